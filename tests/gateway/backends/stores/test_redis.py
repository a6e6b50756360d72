"""The Redis store when Redis restarts, hangs, fills up, wants credentials or fails over."""

import asyncio
import json
from pathlib import Path

import pytest

from flows import Entry, StoreError
from gateway.backends.stores import open_store
from tests.support.ports import free_port
from tests.support.private_ca import private_ca
from tests.support.redis_server import RedisServer, eventually

RELEASES = Path(__file__).parents[3] / "releases"
CA = private_ca()
TLS_CONFIG = (
    "port 0",
    "tls-port {port}",
    "tls-replication yes",
    f"tls-cert-file {CA.server_cert}",
    f"tls-key-file {CA.server_key}",
    f"tls-ca-cert-file {CA.ca_file}",
)
TLS_OPTIONS = f"caFile={CA.ca_file}&certFile={CA.client_cert}&keyFile={CA.client_key}"
TLS_CLIENT = {
    "ssl": True,
    "ssl_ca_certs": CA.ca_file,
    "ssl_certfile": CA.client_cert,
    "ssl_keyfile": CA.client_key,
}
PATIENT = "timeoutSeconds=30"


async def test_keys_are_under_the_prefix_in_the_database_and_all_expire(opened, redis):
    store = opened(f"{redis.url}/5?prefix=app:&{PATIENT}")
    await store.put(Entry("k", b"1", 600))
    await store.claim("k", "me", 600)
    await store.reserve("k", 1, 600, 600)
    client = redis.client(db=5)
    assert {key: client.ttl(key) > 0 for key in client.scan_iter()} == dict.fromkeys(
        [b"app:v:k", b"app:h:k", b"app:c:k"], True
    )


def test_one_store_serves_one_event_loop_after_another(redis):
    """As under Starlette's TestClient, which has a loop for each request."""
    store = open_store(f"{redis.url}?prefix=loops:&{PATIENT}")
    assert [asyncio.run(store.add(Entry("k", b"1", 600))) for _ in range(2)] == [True, False]


async def test_it_fails_while_redis_is_down_and_the_first_call_after_a_restart_succeeds(opened):
    with RedisServer() as server:
        store = opened(f"{server.url}?{PATIENT}")
        await store.reserve("c", 5, 600, 600)
        server.restart()
        await asyncio.sleep(0.05)
        assert (await store.reserve("c", 5, 600, 600))[1].used == 1

        server.stop()
        with pytest.raises(StoreError, match=r"^Redis cannot be reached \(Connection refused\)$"):
            await store.ping()
        server.start()
        assert (await store.reserve("c", 5, 600, 600))[1].used == 1


async def test_a_command_whose_reply_is_lost_is_not_repeated(opened, redis):
    is_losing = False

    async def relay(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", redis.port)
        while command := await reader.read(65536):
            far_writer.write(command)
            reply = await far_reader.read(65536)
            if is_losing and b"EVALSHA" in command:
                break
            writer.write(reply)
        writer.close()
        far_writer.close()

    async with await asyncio.start_server(relay, "127.0.0.1", 0) as server:
        store = opened(f"redis://127.0.0.1:{server.sockets[0].getsockname()[1]}?{PATIENT}")
        await store.reserve("lost", 5, 600, 600)
        is_losing = True
        with pytest.raises(StoreError):
            await store.reserve("lost", 5, 600, 600)
        await store.aclose()
    assert (await opened(f"{redis.url}?{PATIENT}").tally("lost")).used == 2


async def test_a_hang_times_out_and_its_late_reply_reaches_nobody(opened, redis):
    await opened(f"{redis.url}?{PATIENT}").put(Entry("a", b"a", 600), Entry("b", b"b", 600))
    store = opened(f"{redis.url}?timeoutSeconds=0.1")
    await eventually(lambda: store.get("a"))
    with redis.frozen():
        for _ in ("on the open connection", "on a new one"):
            with pytest.raises(StoreError, match="did not answer in time"):
                await store.get("a")

    async def reads_its_own():
        assert await store.get("b") == b"b"
        return True

    await eventually(reads_its_own)


async def test_thousands_share_one_connection_and_cancelled_callers_disturb_nobody(opened):
    with RedisServer() as server:
        store = opened(f"{server.url}?{PATIENT}")
        await store.put(*(Entry(str(n), b"%d" % n, 600) for n in range(2500)))
        with server.frozen():
            reads = [asyncio.create_task(store.get(str(n))) for n in range(2500)]
            await asyncio.sleep(0.01)
            for read in reads[::2]:
                read.cancel()
        assert await asyncio.gather(*reads[1::2]) == [b"%d" % n for n in range(1, 2500, 2)]

        client = server.client()
        assert len(client.client_list()) == 2
        await store.aclose()
        await eventually(lambda: len(client.client_list()) == 1)


async def test_a_full_redis_has_no_room_but_refuses_nothing_else(opened):
    with RedisServer() as server:
        store = opened(f"{server.url}?{PATIENT}")
        await store.require_room()
        assert server.client().keys() == []
        server.client().config_set("maxmemory", 1)

        with pytest.raises(StoreError, match=r"^Redis is full$"):
            await store.require_room()
        await store.put(Entry("k", b"0", 600))
        assert await store.add(Entry("new", b"1", 600))
        for _ in range(2):
            _, tally = await store.reserve("budget", 5, 600, 600)
        await store.settle("budget", tally.window, 1, refund=True)
        assert await store.claim("k", "me", 600) == (b"0", True)
        assert await store.commit("k", "me", [Entry("reply", b"1", 600)], 600)
        await store.ping()


async def test_what_the_release_stored_still_opens(opened, redis):
    """The sample is every key that release 0.1 left after a put, a claim and three reservations."""
    client = redis.client(db=6)
    for key, value in json.loads((RELEASES / "redis-keys-0.1.json").read_text()).items():
        client.hset(key, mapping=value) if isinstance(value, dict) else client.set(key, value)
        client.expire(key, 600)
    store = opened(f"{redis.url}/6?{PATIENT}")

    assert await store.claim("signin:abc.1", "me", 600) == (b"sealed", False)
    assert await store.commit("signin:abc.1", "holder", [], 0)
    assert (await store.reserve("budget:sends:abc", 3, 600, 600))[0] is False
    assert (await store.tally("budget:sends:abc")).used == 3


async def test_a_replica_is_not_ready(opened):
    with RedisServer() as server:
        store = opened(f"{server.url}?{PATIENT}")
        await store.ping()
        server.client().replicaof("127.0.0.1", free_port())
        with pytest.raises(StoreError, match="read-only replica"):
            await store.put(Entry("k", b"1", 600))
        with pytest.raises(StoreError, match="read-only replica"):
            await store.ping()
        with pytest.raises(StoreError, match="read-only replica"):
            await opened(server.url).get("k")


async def test_a_master_that_is_demoted_serves_no_read_on_the_open_connection(opened):
    with RedisServer() as server:
        store = opened(f"{server.url}?{PATIENT}")
        await store.put(Entry("k", b"1", 600))
        server.client().replicaof("127.0.0.1", free_port())
        for _ in range(2):
            with pytest.raises(StoreError, match="read-only replica"):
                await store.get("k")
        server.client().replicaof("NO", "ONE")
        assert await store.get("k") == b"1"


async def test_a_user_without_admin_rights_is_enough_and_refusals_quote_nothing(opened):
    with RedisServer("user app on >p/ss ~stagedoor:* +@all -@dangerous", password="other") as server:
        host = f"127.0.0.1:{server.port}?{PATIENT}"
        assert (await opened(f"redis://app:p%2Fss@{host}").reserve("c", 1, 600, 600))[0]
        await opened(f"{server.url}?{PATIENT}").ping()
        for url, message in (
            (f"redis://app:hunter2@{host}", "Redis refused the user name or password"),
            (f"redis://{host}", "Redis refused the user name or password"),
            (f"redis://app:p%2Fss@{host}&prefix=x", "Redis does not allow this user the command or the key"),
        ):
            with pytest.raises(StoreError, match=f"^{message}$"):
                await opened(url).get("k")


async def test_tls_is_verified_both_ways(opened):
    with RedisServer(*TLS_CONFIG) as server:
        url = f"rediss://127.0.0.1:{server.port}?{PATIENT}"
        store = opened(f"{url}&{TLS_OPTIONS}")
        assert await store.add(Entry("k", b"1", 600))
        for refused, message in (
            (url, "TLS: .*certificate"),
            (f"{url}&{TLS_OPTIONS}".replace("127.0.0.1", "localhost"), "TLS: Hostname mismatch"),
            (f"{url}&caFile={CA.ca_file}", "cannot be reached"),
        ):
            with pytest.raises(StoreError, match=message):
                await opened(refused).ping()
        server.restart()
        await asyncio.sleep(0.05)
        assert await store.add(Entry("k", b"1", 600))


async def test_it_follows_a_failover_by_sentinel_over_tls_with_passwords(opened):
    config = (*TLS_CONFIG, "masterauth data", "repl-diskless-sync-delay 0")
    with (
        RedisServer(*config, password="data") as old,
        RedisServer(*config, f"replicaof 127.0.0.1 {old.port}", password="data") as new,
    ):
        old_client, new_client = old.client(**TLS_CLIENT), new.client(**TLS_CLIENT)
        await eventually(lambda: new_client.info("replication")["master_link_status"] == "up")
        watch = (f"sentinel monitor main 127.0.0.1 {old.port} 1", "sentinel auth-pass main data")
        with RedisServer(*TLS_CONFIG, *watch, password="watch", is_sentinel=True) as sentinel:
            hosts = f"127.0.0.1:{free_port()},127.0.0.1:{sentinel.port}"  # The first one is down.
            url = f"rediss+sentinel://:data@{hosts}/main?sentinelPassword=watch&{TLS_OPTIONS}&{PATIENT}"
            store = opened(url)
            await store.reserve("budget", 5, 600, 600)
            await eventually(lambda: new_client.exists("stagedoor:c:budget"))
            with pytest.raises(StoreError, match="no master of that name"):
                await opened(url.replace("/main", "/other")).ping()

            sentinel_client = sentinel.client(**TLS_CLIENT)
            await eventually(lambda: sentinel_client.execute_command("SENTINEL", "FAILOVER", "main"))
            await eventually(lambda: new_client.info("replication")["role"] == "master")
            new_client.set("stagedoor:v:where", "new")
            await eventually(lambda: store.get("where"))
            # The store moved because Sentinel said so, not because the old master turned it away.
            assert not old_client.exists("stagedoor:v:where")
            old.stop()
            assert (await store.reserve("budget", 5, 600, 600))[1].used == 2

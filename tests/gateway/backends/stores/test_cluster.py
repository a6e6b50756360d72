"""The Redis store on a real cluster. test_contract.py runs every method on one too."""

import asyncio

import pytest

from flows import Entry, StoreError
from tests.support.private_ca import private_ca
from tests.support.redis_server import eventually, redis_cluster

pytestmark = pytest.mark.slow

PATIENT = "timeoutSeconds=30"
KEYS = [f"key{n}" for n in range(30)]
ENTRIES = [Entry(key, key.encode(), 600) for key in KEYS]
VALUES = [entry.value for entry in ENTRIES]


async def test_any_node_leads_to_the_same_keys_spread_over_all(opened, cluster):
    options = f"?prefix=spread:&{PATIENT}"
    await opened(f"redis+cluster://127.0.0.1:{cluster[1].port},127.0.0.1:{cluster[2].port}{options}").put(
        *ENTRIES
    )

    for node in cluster:
        assert await opened(node.url + options).get_many(*KEYS) == VALUES
        assert node.client().keys("spread:*")


async def test_a_tag_in_the_prefix_keeps_the_names_that_a_plain_redis_has(opened, cluster):
    for node in cluster:
        await opened(f"{node.url}?prefix={{one}}:&{PATIENT}").put(Entry("k", b"1", 600))
    assert [key for node in cluster for key in node.client().keys("{one}*")] == [b"{one}:v:k"]


async def test_a_counter_is_followed_while_its_slot_moves(opened, cluster):
    store = opened(f"{cluster[0].url}?prefix=moving:&{PATIENT}")
    await store.reserve("c", 9, 600, 600)
    source, *others = sorted(cluster, key=lambda node: not node.client().keys("moving:*"))
    old, new = source.client(), others[0].client()
    slot, new_id = old.cluster("KEYSLOT", old.keys("moving:*")[0]), new.cluster("MYID")

    new.cluster("SETSLOT", slot, "IMPORTING", old.cluster("MYID"))
    old.cluster("SETSLOT", slot, "MIGRATING", new_id)
    old.migrate("127.0.0.1", others[0].port, old.cluster("GETKEYSINSLOT", slot, 100), 0, 30000)
    assert (await store.reserve("c", 9, 600, 600))[1].used == 2
    for node in (*others, source):
        node.client().cluster("SETSLOT", slot, "NODE", new_id)
    assert (await store.reserve("c", 9, 600, 600))[1].used == 3


async def test_with_the_named_node_killed_the_others_serve_and_its_replica_takes_over(opened):
    """Over TLS and with a password, as managed services have it."""
    ca = private_ca()
    config = (
        *("port 0", "tls-port {port}", "tls-replication yes", "tls-cluster yes", "tls-auth-clients no"),
        *(
            f"tls-cert-file {ca.server_cert}",
            f"tls-key-file {ca.server_key}",
            f"tls-ca-cert-file {ca.ca_file}",
        ),
        *("masterauth secret", "cluster-node-timeout 1000", "cluster-require-full-coverage no"),
    )
    tls = {"ssl": True, "ssl_ca_certs": ca.ca_file}
    with redis_cluster(*config, replicas=1, password="secret", **tls) as nodes:
        store = opened(f"rediss://:secret@127.0.0.1:{nodes[0].port}?caFile={ca.ca_file}&{PATIENT}")
        await store.put(*ENTRIES)
        on_first = nodes[0].client(**tls).dbsize()
        await eventually(lambda: nodes[3].client(**tls).dbsize() == on_first)

        nodes[0].stop()
        reads = await asyncio.gather(*map(store.get, KEYS), return_exceptions=True)

        assert 0 < sum(isinstance(read, StoreError) for read in reads) == on_first < len(KEYS)
        assert all(
            isinstance(read, StoreError) or read == value for read, value in zip(reads, VALUES, strict=True)
        )
        await eventually(lambda: store.get_many(*KEYS))
        assert await store.get_many(*KEYS) == VALUES
        assert all([(await store.reserve(key, 1, 600, 600))[0] for key in KEYS])


async def test_a_silent_node_holds_up_no_other(opened, cluster):
    store = opened(f"{cluster[0].url}?prefix=silent:&{PATIENT}")
    await store.put(*ENTRIES)
    elsewhere = len(KEYS) - len(cluster[0].client().keys("silent:*"))

    with cluster[0].frozen():
        reads = [asyncio.create_task(store.get(key)) for key in KEYS]
        await eventually(lambda: sum(read.done() for read in reads) == elsewhere)
    assert await asyncio.gather(*reads) == VALUES


async def test_a_database_number_is_refused(opened, cluster):
    with pytest.raises(StoreError, match="SELECT is not allowed in cluster mode"):
        await opened(f"{cluster[0].url}/2").ping()

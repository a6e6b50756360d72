"""redis-py's client for one Redis, for Sentinel or for a cluster, and what its errors mean."""

import asyncio
import ssl
from contextlib import AsyncExitStack, suppress
from typing import Any

from redis import exceptions
from redis.asyncio import Redis, RedisCluster, Sentinel
from redis.asyncio.cluster import ClusterNode
from redis.asyncio.retry import Retry
from redis.asyncio.sentinel import MasterNotFoundError
from redis.backoff import NoBackoff

from gateway.backends.outbound import spare_authorities, system_cause
from gateway.backends.stores._url import Login, RedisAddress

Client = Redis | RedisCluster

ERRORS = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
_FAILOVER_CHECK_SECONDS = 0.25

# Redis quotes keys and arguments in its errors, so none of its text is passed on. The first match wins.
_CAUSES: tuple[tuple[Any, str], ...] = (
    (MasterNotFoundError, "has no master of that name that a Sentinel can vouch for"),
    (exceptions.AuthenticationError, "refused the user name or password"),
    (exceptions.NoPermissionError, "does not allow this user the command or the key"),
    (exceptions.BusyLoadingError, "is still loading its data"),
    (exceptions.ReadOnlyError, "is a read-only replica"),
    (exceptions.OutOfMemoryError, "is full"),
    ((exceptions.ClusterDownError, exceptions.SlotNotCoveredError), "has a cluster that is down"),
    (exceptions.ResponseError, "refused a command"),
    (exceptions.InvalidResponse, "gave a reply that is not Redis's protocol"),
    ((exceptions.TimeoutError, TimeoutError), "did not answer in time"),
    (exceptions.RedisClusterException, "did not list the nodes of a working cluster"),
)
_KNOWN_REFUSALS = (
    "MISCONF",
    "NOREPLICAS",
    "WRONGTYPE",
    "BUSY",
    "SELECT is not allowed in cluster mode",
    "DB index is out of range",
)
_IN_A_CLUSTER = (exceptions.ClusterCrossSlotError, exceptions.AskError, exceptions.ClusterDownError)


def describe(error: BaseException) -> str:
    if isinstance(error, exceptions.RedisClusterException) and isinstance(error.__cause__, ERRORS):
        error = error.__cause__
    if "can't run this command" in str(error) or "ACL failure in script" in str(error):
        return "Redis does not allow this user a command that the scripts use"
    cause = next((cause for kind, cause in _CAUSES if isinstance(error, kind)), "cannot be reached")
    detail = next((known for known in _KNOWN_REFUSALS if str(error).startswith(known)), system_cause(error))
    return f"Redis {cause} ({detail})" if detail else f"Redis {cause}"


async def open_client(address: RedisAddress, stack: AsyncExitStack) -> Client:
    """A client that has reached Redis, and that `stack` closes. It repeats no command."""
    options = _options(address, address.login)
    if not address.is_cluster:
        if address.master_name:
            client = _master(address, address.master_name, stack)
        else:
            client = Redis(host=address.hosts[0][0], port=address.hosts[0][1], db=address.database, **options)
        stack.push_async_callback(client.aclose)
        try:
            # These lie in different slots, so a node of a cluster gives itself away, to any user.
            async with asyncio.timeout(address.timeout_seconds):
                await client.delete(f"{address.prefix}ping", f"{address.prefix}pong")
        except _IN_A_CLUSTER:
            await client.aclose()
        else:
            return client
    # This client must see for itself that a node is silent, or it would not look for its successor.
    options["socket_timeout"] = address.timeout_seconds
    cluster = RedisCluster(
        startup_nodes=[ClusterNode(host, port) for host, port in address.hosts],
        dynamic_startup_nodes=False,  # The names in the URL may outlast every address.
        require_full_coverage=False,
        **options,
    )
    stack.push_async_callback(cluster.aclose)
    return await cluster.initialize()


def _master(address: RedisAddress, name: str, stack: AsyncExitStack) -> Redis:
    # Each Sentinel has its share of the time, so that a silent one leaves some for the next.
    share = address.timeout_seconds / len(address.hosts)
    timeouts = {"socket_timeout": share, "socket_connect_timeout": share}
    sentinel = Sentinel(address.hosts, sentinel_kwargs=_options(address, address.sentinel_login) | timeouts)
    stack.push_async_callback(sentinel.aclose)
    client: Redis = sentinel.master_for(name, db=address.database, **_options(address, address.login))

    async def follow_failovers(pool: Any) -> None:
        # redis-py asks only when it connects, but a deposed master may still take writes, and lose them.
        while True:
            await asyncio.sleep(_FAILOVER_CHECK_SECONDS)
            with suppress(*ERRORS):
                await pool.get_master_address()

    stack.callback(asyncio.create_task(follow_failovers(client.connection_pool)).cancel)
    return client


def _options(address: RedisAddress, login: Login) -> dict[str, Any]:
    options = {
        "username": login.username,
        "password": login.password,
        "protocol": 2,
        "driver_info": None,  # It would send CLIENT SETINFO, which the ACL need not allow.
        "retry": Retry(NoBackoff(), 0),
        "socket_connect_timeout": address.timeout_seconds,
        "socket_timeout": None,  # Batches keep time. This would cost a task and a timer for each command.
    }
    if not address.uses_tls:
        return options
    return options | {
        "ssl": True,
        "ssl_cert_reqs": "required",
        "ssl_check_hostname": True,
        "ssl_ca_certs": address.ca_file,
        "ssl_ca_data": spare_authorities(),
        "ssl_certfile": address.cert_file,
        "ssl_keyfile": address.key_file,
        # As for all outbound calls, whatever the version of Python.
        "ssl_include_verify_flags": [ssl.VERIFY_X509_PARTIAL_CHAIN],
        "ssl_exclude_verify_flags": [ssl.VERIFY_X509_STRICT],
    }

"""What the gateway takes apart from load: at rest, for pending and abandoned sign-ins, and for one user."""

import asyncio
import re
import statistics
import tempfile
from pathlib import Path

from bench._am import AUTH_ID_LENGTH, Am
from bench._client import STAGES, BenchError, Client
from bench._processes import MIB, REPOSITORY, running, tasks_of

_AT_ONCE = 32
_SHORT_SIGN_IN_SECONDS = 2
_NEVER_NEEDED = (
    *("gateway.sandbox", "gateway.testing", "respx", "gunicorn"),
    *("sqlalchemy", "alembic", "sqlite3", "aiosqlite", "asyncpg", "psycopg", "psycopg2"),
    *("segno", "pyhanko_certvalidator"),
)


async def _advance_all(server, numbers, stages, earlier=None):
    """Take each of these users through `stages`, and keep their last replies in `earlier` if it is given."""
    waiting = iter(numbers)

    async def work():
        with Client(server.port) as client:
            for number in waiting:
                client.become(number)
                replies = await client.advance(stages, earlier.get(number) if earlier else None)
                if earlier is not None:
                    earlier[number] = replies[-1]

    async with tasks_of(work() for _ in range(_AT_ONCE)) as tasks:
        await asyncio.wait(tasks)


def unneeded(modules, store):
    folders = (REPOSITORY / "gateway/authenticators").glob("[!_]*/__init__.py")
    packages = [*_NEVER_NEEDED, *(f"gateway.authenticators.{path.parent.name}" for path in folders)]
    packages += ["redis"] if store == "memory" else []
    return [name for name in packages if any(re.match(rf"{re.escape(name)}(\.|$)", m) for m in modules)]


async def imports(store):
    """What has been imported by the end of a sign-in, so that lazy imports count too."""
    with tempfile.NamedTemporaryFile() as listing:
        async with Am(0) as am, running(store, am, python=("-m", "bench._watched", listing.name)) as server:
            await _advance_all(server, [0], STAGES)
            await server.stop()
        modules = (await asyncio.to_thread(Path(listing.name).read_text)).split()
    if "flows" not in modules:
        raise BenchError("the gateway did not list its modules when it stopped")
    return {"modules": len(modules), "unneeded": unneeded(modules, store)}


async def at_rest(store, rounds):
    """From the process's start until /readyz passes; RSS then, and idle after a first sign-in."""
    readings = []
    for _ in range(rounds):
        async with Am() as am, running(store, am) as server:
            when_ready = server.rss / MIB
            await _advance_all(server, [0], STAGES)
            readings.append((server.ready_seconds, when_ready, server.rss / MIB))
    ready, when_ready, after_use = zip(*readings, strict=True)
    return {"ready_seconds": ready, "ready_rss_mib": max(when_ready), "used_rss_mib": max(after_use)}


def _stored_bytes(redis):
    keys = list(redis.scan_iter(count=1000))
    lengths = redis.pipeline(transaction=False)
    for key in keys:
        lengths.strlen(key)
    # Counters are not strings: Redis's own figure covers them.
    return sum(map(len, keys)) + sum(n for n in lengths.execute(raise_on_error=False) if isinstance(n, int))


async def pending(store, count):
    """Bytes for each sign-in that waits at secondFactor, and at otp, where two of AM's steps are kept."""

    def reading():
        if server.redis is None:
            return {"gateway RSS": server.rss}
        used = server.redis.info("memory")["used_memory"]
        return {"keys and values": _stored_bytes(server.redis), "Redis's used_memory": used}

    async with Am(0) as am, running(store, am) as server:
        # These stay pending too, and fill the memory that starting up left free.
        await _advance_all(server, range(count, count + max(count // 4, _AT_ONCE)), STAGES[:2])
        before, replies, found = reading(), {}, {}
        for stage in STAGES[:2]:
            await _advance_all(server, range(count), [stage], replies)
            found[stage] = {name: (value - before[name]) / count for name, value in reading().items()}
    return {"count": count, "auth_id_length": AUTH_ID_LENGTH, "bytes": found}


async def abandoned(count):
    """RSS on the memory store after each fifth of the sign-ins is left at secondFactor.

    The first and last readings wait until all have expired.
    The short tree leaves the same record behind in half the calls.
    """
    policy, levels = {"signInSeconds": _SHORT_SIGN_IN_SECONDS}, []
    async with Am(0, has_short_tree=True) as am, running("memory", am, policy=policy) as server:
        at_start = server.rss / MIB
        for fifth in range(5):
            await _advance_all(server, range(count * fifth // 5, count * (fifth + 1) // 5), STAGES[:1])
            if fifth in (0, 4):
                await asyncio.sleep(_SHORT_SIGN_IN_SECONDS + 2)  # The sweep runs once a second.
            levels.append(server.rss / MIB)
    return {"count": count, "start_rss_mib": at_start, "rss_mib": levels}


def critical_path_seconds(spans, end):
    """AM's time along the chain of calls that each waited for the one before, without those beside it."""
    total = 0
    for arrived_at, replied_at in sorted(spans, key=lambda span: span[1], reverse=True):
        if replied_at <= end:
            total, end = total + replied_at - arrived_at, arrived_at
    return total


async def added_time(stack, sign_ins, am_delay=0.02):
    """With one user, the median ms of each request beyond AM's own time. Loopback's delays are in it."""
    added = {stage: [] for stage in STAGES}
    async with Am(am_delay) as am, running(stack, am) as server:
        await _advance_all(server, range(_AT_ONCE), STAGES)
        with Client(server.port) as client:
            for _ in range(sign_ins):
                am.spans = []
                for reply in await client.advance():
                    spans = [span for span in am.spans if span[0] >= reply.sent_at]
                    in_am = critical_path_seconds(spans, reply.received_at)
                    added[reply.stage].append((reply.received_at - reply.sent_at - in_am) * 1e3)
    return {stage: statistics.median(times) for stage, times in added.items()}

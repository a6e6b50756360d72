"""Whole sign-ins by users who each start the next as soon as the last is done.

Work is counted as the sign-ins finished, plus the share of its calls that each one in flight has made. Those
calls do not cost the same, and users tend to move in waves, so a window lasts a whole number of laps (one
sign-in for each user): then both its ends fall at the same point of the wave.
"""

import asyncio
import collections
import contextlib
import math
import random
import time

import psutil

from bench._am import Am
from bench._client import STAGES, Client
from bench._processes import MIB, cpu_seconds, running, tasks_of

_POLL_SECONDS = 0.02
_LONGEST_WARM_UP_SECONDS = 8
_LONGEST_OVERRUN_SECONDS = 30


class Load:
    def __init__(self, am, server, users):
        self._am, self._server, self._users = am, server, users
        self.durations = []
        self.clean_503s = 0
        self.failures = collections.Counter()
        self.peak_rss = 0

    @property
    def work(self):
        return len(self.durations) + sum(self._am.progress.values())

    @contextlib.asynccontextmanager
    async def warmed_up(self, seconds=1):
        with contextlib.ExitStack() as stack:
            clients = [stack.enter_context(Client(self._server.port, n)) for n in range(self._users)]
            # A busy uvloop accepts connections slowly, which would keep most users out of the measurement.
            await asyncio.gather(*(client.get("/healthz") for client in clients))
            pause = seconds / self._users
            async with tasks_of(self._be_user(client, n * pause) for n, client in enumerate(clients)):
                await self.wait(seconds)
                await self.wait(_LONGEST_WARM_UP_SECONDS, lambda: len(self.durations) >= self._users / 4)
                yield

    async def wait(self, seconds, until=lambda: False):
        """Say whether `until` came true in time."""
        deadline = time.perf_counter() + seconds
        while not until():
            if time.perf_counter() >= deadline:
                return False
            await asyncio.sleep(_POLL_SECONDS)
            self._server.require_running()
            self.peak_rss = max(self.peak_rss, self._server.rss)
        return True

    async def _be_user(self, client, start_after):
        await asyncio.sleep(start_after)
        while True:
            self._am.progress[client.user], started_at = 0, time.perf_counter()
            failure = await self._sign_in(client)
            del self._am.progress[client.user]
            if failure is None:
                self.durations.append(time.perf_counter() - started_at)
            else:
                self.failures[failure] += 1
                await asyncio.sleep(1)

    async def _sign_in(self, client):
        """None, or what went wrong."""
        reply = None
        for stage in STAGES:
            move = client.move_after(reply)
            try:
                while (reply := await client.post(move)).status == 503 and reply.code == "exc":
                    self.clean_503s += 1
                    await asyncio.sleep(random.uniform(1, 1.5))  # Retry-After is 1.
            except OSError as error:
                return type(error).__name__
            if not client.has_reached(stage, reply):
                return f"{reply.status} {reply.code or ''}".strip()
        return None


def _percentile_ms(durations, share):
    return sorted(durations)[math.ceil(len(durations) * share) - 1] * 1e3 if durations else None


async def measure(stack, users, seconds, *, warm_up=1, am_delay=0.02, **options):
    """One round on a fresh server. Failures and 503s count from its start, the rest over the window."""
    async with Am(am_delay) as am, running(stack, am, **options) as server:
        load = Load(am, server, users)
        redis = psutil.Process(server.redis.info()["process_id"]) if server.redis else None

        def reading():
            cpu = cpu_seconds(server.process), cpu_seconds(redis) if redis else 0, time.process_time()
            return time.perf_counter(), load.work, am.calls, *cpu

        async with load.warmed_up(warm_up):
            before, finished_before, work_before = reading(), len(load.durations), load.work
            await load.wait(seconds)
            goal = work_before + max(1, math.ceil((load.work - work_before) / users)) * users
            has_whole_laps = await load.wait(_LONGEST_OVERRUN_SECONDS, lambda: load.work >= goal)
            after, durations = reading(), load.durations[finished_before:]
    elapsed, work, calls, cpu, redis_cpu, own_cpu = (b - a for a, b in zip(before, after, strict=True))
    # Where sign-ins fail more often than they finish, a cost for each would mean nothing.
    can_finish = work > 0 and load.failures.total() <= len(load.durations)
    return {
        "cpu_ms": cpu / work * 1e3 if can_finish else None,
        "redis_cpu_ms": redis_cpu / work * 1e3 if can_finish and redis else None,
        "per_second": work / elapsed if can_finish else None,
        "am_calls": calls / work if can_finish else None,
        "p50_ms": _percentile_ms(durations, 0.5),
        "p99_ms": _percentile_ms(durations, 0.99),
        "peak_rss_mib": load.peak_rss / MIB,
        "clean_503s": load.clean_503s,
        "failures": dict(load.failures),
        "window_seconds": elapsed,
        "has_whole_laps": has_whole_laps,
        "server_cores": cpu / elapsed,
        "bench_cores": own_cpu / elapsed,
    }

"""Soak two replicas on Redis while they are killed and AM fails, and count what must never happen.

AM here has no limits and takes any authId again, so only the gateway stands in the way. The exit status is 1
if a count that must be 0 is not, or if the run was too quiet to show anything.
"""

import argparse
import asyncio
import random
import shutil
import sys
import tempfile
import time

from bench._processes import gateway, run, tasks_of
from bench._report import fill_page, hardware, table
from bench.soak._failing_am import FAULTS, FailingAm
from bench.soak._judge import Judge
from bench.soak._users import Users
from tests.support.redis_server import RedisServer

_USUAL_FAULT_SHARE = 0.005
_AM_TIMEOUT_SECONDS = 2  # So that users do not spend the run waiting on hung calls.
_LONGEST_DRAIN_SECONDS = 30


class Soak:
    def __init__(self, options):
        self._options, self._chance = options, random.Random(options.seed)
        self.judge = Judge()
        self.am = FailingAm(self.judge, self._chance)
        self.kills = self.outages = self.cut_off = 0

    async def run(self):
        with RedisServer() as redis, tempfile.TemporaryDirectory(prefix="soak-") as folder:
            async with self.am as am:
                deadline = {"timeoutSeconds": _AM_TIMEOUT_SECONDS}
                async with (
                    gateway(am, folder, redis.url, forgerock=deadline) as first,
                    gateway(am, folder, redis.url, forgerock=deadline) as second,
                ):
                    await self._drive([first, second])

    async def _drive(self, replicas):
        options = self._options
        self.users = Users([replica.port for replica in replicas], self.judge, self._chance)
        ends_at = time.monotonic() + options.minutes * 60

        def should_go_on():
            return time.monotonic() < ends_at and len(self.judge.sign_ins) < options.sign_ins

        async with tasks_of(self.users.keep_signing_in(should_go_on) for _ in range(options.users)) as users:
            async with tasks_of([self._kill(replicas), self._fail(), self._tell()]):
                await asyncio.wait(users, timeout=options.minutes * 60, return_when=asyncio.FIRST_COMPLETED)
            self.am.fault_share = 0
            _, waiting = await asyncio.wait(users, timeout=_LONGEST_DRAIN_SECONDS)
            self.cut_off = len(waiting)

    async def _pause(self):
        await asyncio.sleep(self._options.every * self._chance.uniform(0.5, 1.5))

    async def _kill(self, replicas):
        while True:
            await self._pause()
            replica = self._chance.choice(replicas)
            replica.require_running()  # One that died by itself is a finding.
            replica.kill()
            self.kills += 1
            await replica.start()

    async def _fail(self):
        while True:
            self.am.fault_share, self.am.faults = _USUAL_FAULT_SHARE, FAULTS
            await self._pause()
            self.outages += 1
            self.am.fault_share = self._chance.choice((0.2, 1))
            self.am.faults = [FAULTS[self.outages % len(FAULTS)]]
            await asyncio.sleep(self._chance.uniform(0.2, 1))

    async def _tell(self):
        while True:
            await asyncio.sleep(30)
            violations = sum(self.judge.violations.values())
            print(f"{len(self.judge.sign_ins):,} sign-ins, {violations} violations", file=sys.stderr)

    def counts(self):
        restarts, faults = self.users.restarts, self.am.injected
        known = ["Sign-ins by users who know the passcode", "... that got their tokens"]
        return {
            **self.judge.violations,
            "Sign-ins begun": len(self.judge.sign_ins),
            **{name: self.users.counts[name] for name in known},
            "... that had to start again": restarts.total(),
            **{f"... ... for {cause}": count for cause, count in restarts.most_common()},
            **dict(sorted(self.users.counts.items(), reverse=True)),
            "Users still waiting when the run ended": self.cut_off,
            **self.judge.pressure,
            "Replicas killed": self.kills,
            "Spells in which AM failed a fifth or all of its calls": self.outages,
            "Calls that AM failed": faults.total(),
            **{f"... by {fault}": count for fault, count in sorted(faults.items())},
        }

    def verdict(self):
        """Why the soak failed, or None."""
        if any(self.judge.violations.values()):
            return "FAILED: the first three counts must be 0."
        counts = self.counts()
        needed = [
            "... that got their tokens",
            "Replicas killed",
            "Calls that AM failed",
            *self.judge.pressure,
        ]
        if missing := [name for name in needed if not counts[name]]:
            return f"INCONCLUSIVE: run it for longer, since these are 0: {'; '.join(missing)}."
        return None


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=10, help="how long to run (10)")
    parser.add_argument("--users", type=int, default=64, help="users at once (64)")
    parser.add_argument("--sign-ins", type=int, default=200_000, help="stop after this many (200000)")
    parser.add_argument(
        "--every", type=float, default=15, help="mean seconds between kills, and outages (15)"
    )
    parser.add_argument("--seed", type=int, help="for the choices made; timing still varies")
    parser.add_argument("--docs", action="store_true", help="also put the counts into docs/performance.md")
    options = parser.parse_args()
    if not all(0 < n < 1e9 for n in (options.minutes, options.users, options.sign_ins, options.every)):
        parser.error("--minutes, --users, --sign-ins and --every must be above 0")
    if not shutil.which("redis-server"):
        parser.error("redis-server is not on the PATH")
    machine, soak, started_at = hardware(), Soak(options), time.monotonic()
    try:
        run(soak.run())
    finally:
        if soak.judge.sign_ins:
            rows = [[name, f"{count:,}"] for name, count in soak.counts().items()]
            heads = [f"{options.users} users for {time.monotonic() - started_at:.0f} s", "Count"]
            print(f"{table(heads, rows)}\n\n{machine}")
            if options.docs:
                fill_page({"soak": table(heads, [row for row in rows if not row[0].startswith("... by")])})
    sys.exit(soak.verdict())


if __name__ == "__main__":
    main()

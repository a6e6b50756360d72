"""Soak two replicas on Redis while they are killed and AM and Redis fail, and count what must never happen.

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
from bench.soak._browsers import GRACE_SECONDS, Browsers
from bench.soak._failing_am import FAULTS, NO_ROUTE, FailingAm
from bench.soak._judge import Judge
from bench.soak._users import Users
from tests.support.redis_server import RedisServer

_PUBLISHED = (
    "Refresh tokens that AM rotated",
    "Sign-ins begun",
    "Replicas killed",
    "Times that Redis took no writes",
    "Calls that AM failed",
)
_USUAL_FAULT_SHARE = 0.005
_AM_TIMEOUT_SECONDS = 2  # So that users do not spend the run waiting on hung calls.
_LONGEST_DRAIN_SECONDS = 40
_SAVING_SECONDS = 0.3  # From AM's rotation of a token until a busy replica has stored the new one.
_SESSION = {"cacheSeconds": 2, "renewalGraceSeconds": GRACE_SECONDS, "outageGraceSeconds": 30}
_LONG_OUTAGE_SECONDS = 3 * _SESSION["cacheSeconds"]


class Soak:
    def __init__(self, options):
        self._options, self._chance = options, random.Random(options.seed)
        self.judge = Judge()
        self.am = FailingAm(self.judge, self._chance)
        self.outages = self.long_outages = self.store_faults = self.cut_off = 0
        self._store_fault = 0, 0

    async def run(self):
        with RedisServer() as redis, tempfile.TemporaryDirectory(prefix="soak-") as folder:
            async with self.am as am:
                sections = {"forgerock": {"timeoutSeconds": _AM_TIMEOUT_SECONDS}, "session": _SESSION}
                async with (
                    gateway(am, folder, redis.url, **sections) as first,
                    gateway(am, folder, redis.url, **sections) as second,
                ):
                    await self._drive([first, second], redis)

    async def _drive(self, replicas, redis):
        options = self._options
        ports = [replica.port for replica in replicas]
        self.users = Users(ports, self.judge, self._chance)
        self.browsers = Browsers(self.users, ports, self.judge, self._chance)
        ends_at = time.monotonic() + options.minutes * 60

        def should_go_on():
            return time.monotonic() < ends_at and len(self.judge.sign_ins) < options.sign_ins

        people = [self.users.keep_signing_in(should_go_on) for _ in range(options.users)]
        people += [self.browsers.keep_visiting(should_go_on) for _ in range(options.browsers)]
        faults = [self._kill(replicas), self._fail(replicas), self._refuse_writes(redis)]
        async with tasks_of(people) as users:
            async with tasks_of([*faults, self._tell()]):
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
            now, (began_at, ends_at) = time.monotonic(), self._store_fault
            since = began_at if now < ends_at + _SAVING_SECONDS else now
            self.judge.kills.append((since - _SAVING_SECONDS, now + _SAVING_SECONDS))
            await replica.start()

    async def _fail(self, replicas):
        while True:
            self.am.fault_share, self.am.faults = _USUAL_FAULT_SHARE, FAULTS
            await self._pause()
            if self.long_outages * 3 <= self.outages:
                await self._be_down(replicas)
                continue
            self.outages += 1
            self.am.fault_share = self._chance.choice((0.2, 1))
            self.am.faults = [FAULTS[self.outages % len(FAULTS)]]
            await asyncio.sleep(self._chance.uniform(0.2, 1))

    async def _be_down(self, replicas):
        """For longer than AM's word on a token is trusted, and with a reload in the middle."""
        self.am.fault_share = 1
        self.am.faults = [(NO_ROUTE, ("reset", "before"), ("hang", "before"))[self.long_outages % 3]]
        self.long_outages += 1
        await asyncio.sleep(_LONG_OUTAGE_SECONDS / 2)
        for replica in replicas:
            replica.reload()
        await asyncio.sleep(_LONG_OUTAGE_SECONDS / 2)

    async def _refuse_writes(self, redis):
        """In turn with an error, as a master that has lost its replicas does, and with no answer."""
        with redis.client() as client:
            while True:
                await self._pause()
                self.store_faults += 1
                seconds = self._chance.choice((1, 1, 2.5))  # The last is past the gateway's timeout.
                self._store_fault = time.monotonic(), time.monotonic() + seconds
                if self.store_faults % 2 == 0:
                    client.client_pause(int(seconds * 1000), all=False)
                    continue
                client.config_set("min-replicas-to-write", 1)
                try:
                    await asyncio.sleep(seconds)
                finally:
                    client.config_set("min-replicas-to-write", 0)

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
            **self.judge.lost_rotations,
            "Refresh tokens that AM rotated": self.am.rotations,
            **dict(sorted(self.browsers.counts.items(), reverse=True)),
            "Sign-ins begun": len(self.judge.sign_ins),
            **{name: self.users.counts[name] for name in known},
            "... that had to start again": restarts.total(),
            **{f"... ... for {cause}": count for cause, count in restarts.most_common()},
            **dict(sorted(self.users.counts.items(), reverse=True)),
            "Users still waiting when the run ended": self.cut_off,
            **self.judge.pressure,
            "Replicas killed": len(self.judge.kills),
            "Spells in which AM failed a fifth or all of its calls": self.outages,
            "Times that AM was down past cacheSeconds, with a reload": self.long_outages,
            "Times that Redis took no writes": self.store_faults,
            "Calls that AM failed": faults.total(),
            **{f"... by {fault}": count for fault, count in sorted(faults.items())},
        }

    def verdict(self):
        """Why the soak failed, or None."""
        if any(self.judge.violations.values()):
            return "FAILED: the first seven counts must be 0."
        counts = self.counts()
        needed = [
            "... that got their tokens",
            "Replicas killed",
            "Calls that AM failed",
            "Times that AM was down past cacheSeconds, with a reload",
            "Times that Redis took no writes",
            "Renewals whose reply was lost",
            "Slow requests with cookies from before a renewal",
            "Logouts",
            "Replays of an old refresh token",
            *self.judge.pressure,
        ]
        if missing := [name for name in needed if not counts.get(name)]:
            return f"INCONCLUSIVE: run it for longer, since these are 0: {'; '.join(missing)}."
        return None


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.soak", description=__doc__)
    parser.add_argument("--minutes", type=float, default=10, help="how long to run (10)")
    parser.add_argument("--users", type=int, default=64, help="users at once (64)")
    parser.add_argument("--browsers", type=int, default=200, help="signed-in users beside them (200)")
    parser.add_argument("--sign-ins", type=int, default=200_000, help="stop after this many (200000)")
    parser.add_argument(
        "--every", type=float, default=15, help="mean seconds between kills, and outages (15)"
    )
    parser.add_argument("--seed", type=int, help="for the choices made; timing still varies")
    parser.add_argument("--docs", action="store_true", help="also put the counts into docs/performance.md")
    options = parser.parse_args()
    numbers = (options.minutes, options.users, options.browsers, options.sign_ins, options.every)
    if not all(0 < number < 1e9 for number in numbers):
        parser.error("--minutes, --users, --browsers, --sign-ins and --every must be above 0")
    if not shutil.which("redis-server"):
        parser.error("redis-server is not on the PATH")
    machine, soak, started_at = hardware(), Soak(options), time.monotonic()
    try:
        run(soak.run())
    finally:
        if soak.judge.sign_ins:
            rows = [[name, f"{count:,}"] for name, count in soak.counts().items()]
            seconds = time.monotonic() - started_at
            heads = [f"{options.users} users and {options.browsers} browsers for {seconds:.0f} s", "Count"]
            print(f"{table(heads, rows)}\n\n{machine}")
            if options.docs:
                published = {*soak.judge.violations, *soak.judge.lost_rotations, *_PUBLISHED}
                fill_page({"soak": table(heads, [row for row in rows if row[0] in published])})
    sys.exit(soak.verdict())


if __name__ == "__main__":
    main()

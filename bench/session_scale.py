"""What a check costs as the number of users grows, on two replicas that share a Redis.

    python -m bench.session_scale [--users 1000 10000 100000] [--seconds 30] [--docs]

A user comes back after a pause of random length, and makes one visit: some checks, which alternate between
the replicas. The more users there are, the longer each one's pause, and the more often AM's word has lapsed.

| Case | Checks in a visit | cacheSeconds | Shows |
| --- | --- | --- | --- |
| pages | 8 | 30 | a site's traffic |
| lone | 1 | 3600 | the worst case for a worker's own cache, with AM out of the picture |

Users are put straight into the store by the gateway's own code, since signing 100,000 in takes many minutes.
CPU is that of both replicas, and memory that of the larger. Every check must pass, and name the right user.
"""

import argparse
import asyncio
import contextlib
import json
import random
import secrets
import tempfile
import time

from bench._client import BenchError, Client
from bench._processes import MIB, cpu_seconds, gateway, run
from bench._report import fill_page
from bench.session import UserinfoAm
from flows import Factor, Grant
from forgerock import Login, Tokens
from gateway import create_app
from tests.support.redis_server import RedisServer

CASES = {"pages": (8, 30), "lone": (1, 3600)}
_VISITORS = 128
_SIGNED_IN_SECONDS_AGO = 60
_ID_TOKEN = "x" * 900


class _Visitor(Client):
    async def check(self, number, token):
        cookies = f"access_token={token}; id_token={_ID_TOKEN}; refresh_token={token[::-1]}"
        request = f"GET /session HTTP/1.1\r\nHost: 127.0.0.1\r\nCookie: {cookies}\r\n\r\n"
        reply = await self._send(request.encode())
        if reply.status != 200 or reply.body["userId"] != _name(number):
            raise BenchError(f"a check did not pass: {reply.status} {reply.content[:300]!r}")


def _name(number):
    return f"user{number:07}"


async def _add_users(server, tokens, count):
    """Sign users in, a while ago, until `tokens` has that many access tokens."""
    settings = json.loads((server.folder / "stagedoor.yaml").read_text())
    components = create_app(settings, clock=lambda: time.time() - _SIGNED_IN_SECONDS_AGO).state.components

    def grant(number):
        name, sso, access = _name(number), secrets.token_urlsafe(84), tokens[number]
        issued = Tokens(access, _ID_TOKEN, access[::-1], "openid", 3599, {"sub": name, "sid": sso[:44]})
        login = Login(sso, {"amlbcookie": "01", "iPlanetDirectoryPro": sso})
        return Grant(name, name, ["Consumer"], Factor.OTP, None, issued, login, 0, factors=(Factor.OTP,))

    async with contextlib.aclosing(components):
        while (first := len(tokens)) < count:
            tokens += [secrets.token_urlsafe(20) for _ in range(min(200, count - first))]
            await asyncio.gather(
                *map(components.web().sessions.remember, map(grant, range(first, len(tokens))))
            )


async def _visit_for(seconds, replicas, tokens, checks_in_visit):
    """Returns the number of checks."""
    ends_at = time.monotonic() + seconds

    async def visit():
        checks = 0
        with _Visitor(replicas[0].port) as one, _Visitor(replicas[1].port) as other:
            while not checks or time.monotonic() < ends_at:
                number, first = random.randrange(len(tokens)), random.randrange(2)
                for turn in range(first, first + checks_in_visit):
                    await (one, other)[turn % 2].check(number, tokens[number])
                checks += checks_in_visit
        return checks

    return sum(await asyncio.gather(*(visit() for _ in range(_VISITORS))))


async def measure(sizes, seconds):
    """For each case and number of users, a dictionary of figures."""
    tokens, results = [], {}
    with tempfile.TemporaryDirectory(prefix="bench-") as folder, RedisServer() as redis:
        async with UserinfoAm(0) as am:
            for users in sorted(sizes):
                for case, (checks_in_visit, cache_seconds) in CASES.items():
                    session = {"cacheSeconds": cache_seconds}
                    replicas = [gateway(am, folder, redis.url, session=session) for _ in range(2)]
                    await _add_users(replicas[0], tokens, users)
                    share = 1 if checks_in_visit > 1 else 1 / 3
                    async with replicas[0], replicas[1]:
                        await _visit_for(seconds / 6, replicas, tokens, checks_in_visit)
                        calls, cpu = am.calls, sum(cpu_seconds(each.process) for each in replicas)
                        checks = await _visit_for(seconds * share, replicas, tokens, checks_in_visit)
                        results[case, users] = {
                            "checks": checks,
                            "calls": am.calls - calls,
                            "cpu": (sum(cpu_seconds(each.process) for each in replicas) - cpu) / checks * 1e6,
                            "memory": max(each.rss for each in replicas) / MIB,
                        }
    return results


async def main(users, seconds, docs):
    results = await measure(users, seconds)
    heads = (
        "Case",
        "Users",
        "Checks",
        "Calls to AM",
        "For each check",
        "CPU, µs",
        "Against the fewest",
        "MiB",
    )
    lines = [f"| {' | '.join(heads)} |", "| --- " * len(heads) + "|"]
    for case in CASES:
        for size in sorted(users):
            checks, calls, cpu, memory = results[case, size].values()
            ratio = cpu / results[case, min(users)]["cpu"]
            lines.append(
                f"| {case} | {size:,} | {checks:,} | {calls:,} | {calls / checks:.3f} | {cpu:.1f} "
                f"| {ratio:.2f} | {memory:.0f} |"
            )
    print(table := "\n".join(lines))
    if docs:
        fill_page({"session-scale": table})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--users", type=int, nargs="+", default=[1000, 10_000, 100_000])
    parser.add_argument(
        "--seconds", type=float, default=30, help="for the pages; a third of it for lone checks"
    )
    parser.add_argument("--docs", action="store_true", help="also write the table into docs/performance.md")
    run(main(**vars(parser.parse_args())))

"""What `/session` costs, against a bare ASGI application on uvicorn that answers 200.

    python -m bench.session [--users 1000] [--connections 64] [--seconds 10] [--rounds 3] [--docs] [--profile]

Both get the same requests from wrk, each with one user's cookies. The gateway logs every request, and keeps
its metrics. They take turns in each round, so that both meet the same machine. CPU is that of the server's
process; Redis's own is shown apart.
"""

import argparse
import asyncio
import pstats
import re
import shutil
import signal
import statistics

from bench._am import Am
from bench._client import BenchError, Client
from bench._processes import REPOSITORY, Server, cpu_seconds, run, running
from bench._report import fill_page
from tests.support.ports import free_port

_BARE = "uvicorn --loop uvloop --http httptools --ws none --lifespan off --no-access-log --no-proxy-headers"
_SCRIPT = """
local requests, turn = {}, 0
function init(args)
    for line in io.lines(args[1]) do requests[#requests + 1] = wrk.format("GET", nil, {Cookie = line}) end
end
function request()
    turn = turn % #requests + 1
    return requests[turn]
end
"""


class UserinfoAm(Am):
    def answer(self, path, body, is_admin):
        if path.endswith("/userinfo"):
            self.calls += 1
            return b"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: 2\r\n\r\n{}"
        return super().answer(path, body, is_admin)


async def _sign_in(server, users):
    """Writes what wrk needs into the server's folder."""
    cookies = []

    async def sign_in(numbers):
        with Client(server.port) as client:
            for number in numbers:
                client.become(number)
                final = (await client.advance())[-1]
                cookies.append("; ".join(map("=".join, final.cookies.items())))

    await asyncio.gather(*(sign_in(range(first, users, 16)) for first in range(16)))
    (server.folder / "cookies").write_text("\n".join(cookies))
    (server.folder / "requests.lua").write_text(_SCRIPT)


async def load(server, folder, path, connections, seconds):
    """Returns the CPU microseconds for each request, and the number of requests. Each must get 200."""
    if not (wrk := shutil.which("wrk")):
        raise BenchError("wrk is not installed")
    options = ["-t1", f"-c{connections}", f"-d{seconds}", "--timeout=60", "-s", folder / "requests.lua"]
    before = cpu_seconds(server.process)
    process = await asyncio.create_subprocess_exec(
        wrk,
        *options,
        f"http://127.0.0.1:{server.port}{path}",
        "--",
        folder / "cookies",
        stdout=asyncio.subprocess.PIPE,
    )
    said = (await process.communicate())[0].decode()
    found = re.search(r"([1-9]\d*) requests in", said)
    if not found or "Non-2xx" in said or "Socket errors" in said:
        raise BenchError(f"not every request to {path} passed:\n{said}")
    return (cpu_seconds(server.process) - before) / int(found[1]) * 1e6, int(found[1])


def _redis_seconds(server):
    used = server.redis.info("cpu") if server.redis else {}
    return used.get("used_cpu_sys", 0) + used.get("used_cpu_user", 0)


async def measure(store, *, users, connections, seconds, rounds, path="/session"):
    """For each round, the CPU microseconds that a request costs the bare app, the gateway and Redis."""
    results = []
    async with UserinfoAm(0) as am, running(store, am) as server:
        await _sign_in(server, users)
        port, folder = free_port(), server.folder
        async with Server(
            ["-m", *_BARE.split(), "--port", str(port), "bench.session_bare:app"], port, folder
        ) as bare:
            await load(server, folder, path, connections, 1)
            for _ in range(rounds):
                floor, _ = await load(bare, folder, path, connections, seconds)
                redis_before = _redis_seconds(server)
                cost, requests = await load(server, folder, path, connections, seconds)
                results.append((floor, cost, (_redis_seconds(server) - redis_before) / requests * 1e6))
    return results


async def profile(store, *, users, connections, seconds, path, **_):
    output = REPOSITORY / "build" / f"profile-session-{store}"
    output.parent.mkdir(exist_ok=True)
    async with (
        UserinfoAm(0) as am,
        running(store, am, python=("-m", "bench._watched", str(output))) as server,
    ):
        await _sign_in(server, users)
        await load(server, server.folder, path, connections, 1)
        server.process.send_signal(signal.SIGUSR1)
        _, requests = await load(server, server.folder, path, connections, seconds)
        server.process.send_signal(signal.SIGUSR2)
        await server.stop()
    print(f"## {path} on {store}, {requests} requests")
    pstats.Stats(f"{output}.prof").strip_dirs().sort_stats("tottime").print_stats(40)


async def main(stores, wants_profile, docs, **options):
    if wants_profile:
        for store in stores:
            await profile(store, **options)
        return
    lines = ["| Store | Bare app, µs | Gateway, µs | Ratio | Range | Redis itself, µs |", "| --- " * 6 + "|"]
    for store in stores:
        results = await measure(store, **options)
        floor, cost, redis = map(statistics.median, zip(*results, strict=True))
        ratios = [cost / floor for floor, cost, _ in results]
        ratio = statistics.median(ratios)
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        lines.append(f"| {store} | {floor:.1f} | {cost:.1f} | {ratio:.2f} | {spread} | {redis:.1f} |")
    print(table := "\n".join(lines))
    if docs:
        fill_page({"session": table})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in {"users": 1000, "connections": 64, "seconds": 10, "rounds": 3}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--path", default="/session", help="Caddy asks /session/forward")
    parser.add_argument("--stores", nargs="+", choices=["memory", "redis"], default=["memory", "redis"])
    parser.add_argument("--docs", action="store_true", help="also write the table into docs/performance.md")
    parser.add_argument("--profile", dest="wants_profile", action="store_true", help="run cProfile instead")
    run(main(**vars(parser.parse_args())))

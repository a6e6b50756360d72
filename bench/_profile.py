"""Where the gateway spends its CPU under load."""

import asyncio
import collections
import pstats
import shutil
import signal
import sys
from pathlib import Path

from bench._am import Am
from bench._client import BenchError
from bench._load import Load
from bench._processes import running

_TOP = 45


async def profile(profiler, store, users, seconds, folder):
    output = folder / f"profile-{store}-{users}"
    python = ("-m", "bench._watched", str(output)) if profiler == "cprofile" else ("-m", "gateway")
    async with Am() as am, running(store, am, python=python) as server:
        load = Load(am, server, users)
        async with load.warmed_up():
            print(f"\n## Gateway on {store}, {users} users\n")
            await (_trace if profiler == "cprofile" else _sample)(server, load, seconds, output)
        if load.failures:
            print(f"Failures meanwhile: {dict(load.failures)}")


async def _trace(server, load, seconds, output):
    saved, work_before = Path(f"{output}.prof"), load.work
    server.process.send_signal(signal.SIGUSR1)
    await load.wait(seconds)
    server.process.send_signal(signal.SIGUSR2)
    work = load.work - work_before
    await server.stop()
    rows = [
        (own, total, calls, f"{name} ({'/'.join(Path(file).parts[-2:])}:{line})")
        for (file, line, name), (_, calls, own, total, _) in pstats.Stats(str(saved)).stats.items()
    ]
    print(f"For each of {work:.0f} sign-ins. Times are by the clock, and inflated. Saved as {saved}.")
    for column in (0, 1):
        print(f"\n{'own µs':>9}{'total µs':>10}{'calls':>8}")
        for own, total, calls, name in sorted(rows, key=lambda row: -row[column])[:_TOP]:
            print(f"{own / work * 1e6:9.1f}{total / work * 1e6:10.1f}{calls / work:8.1f}  {name}")


async def _sample(server, load, seconds, output):
    program = shutil.which("py-spy", path=Path(sys.executable).parent) or shutil.which("py-spy")
    if program is None:
        raise BenchError("py-spy is not installed: pip install -e '.[bench]'")
    saved = Path(f"{output}.folded")
    options = ["--pid", server.process.pid, "--duration", max(1, round(seconds)), "--output", saved]
    options += ["--rate", 500, "--format", "raw", "--function", "--nonblocking"]
    pipes = {"stdout": asyncio.subprocess.PIPE, "stderr": asyncio.subprocess.STDOUT}
    spy = await asyncio.create_subprocess_exec(program, "record", *map(str, options), **pipes)
    said, _ = await spy.communicate()
    if spy.returncode:
        raise BenchError(f"py-spy failed; --profile cprofile needs no privileges.\n{said.decode()}")
    own, total = collections.Counter(), collections.Counter()
    for line in (await asyncio.to_thread(saved.read_text)).splitlines():
        stack, _, count = line.rpartition(" ")
        frames = stack.split(";")
        own[frames[-1]] += int(count)
        total.update(dict.fromkeys(frames, int(count)))
    print(f"{own.total()} samples. Time in C counts for its Python caller. Saved as {saved}.")
    for counts in (own, total):
        print(f"\n{'own':>7}{'total':>7}")
        for name, _ in counts.most_common(_TOP):
            print(f"{own[name] / own.total():7.1%}{total[name] / own.total():7.1%}  {name}")

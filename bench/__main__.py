"""Measure the gateway against two yardsticks.

    python -m bench                                  everything
    python -m bench load --users 256 --stacks floor gateway --stores memory
    python -m bench rest imports pending abandoned latency
    python -m bench --profile py-spy --stores memory --seconds 10

It needs the `bench` extra and redis-server. A cost above what the project accepts is reported, and does not
fail the command.
"""

import argparse
import json
import shutil
import sys
import time
from pathlib import Path

from bench import _footprint
from bench._chart import chart
from bench._load import measure
from bench._processes import REPOSITORY, run
from bench._profile import profile
from bench._report import NAMES, fill_page, hardware, report, sections

_PARTS = ("load", "rest", "imports", "pending", "abandoned", "latency")
_STACKS, _STORES = ("floor", "gateway", "original"), ("memory", "redis")
_DOCS_CHART = REPOSITORY / "docs/images/cpu-per-sign-in.svg"
# The original flow's cost grows with its users, and beyond this many none of them would finish.
_ORIGINAL_MOST_USERS = 256


def _positive(kind):
    def number(text):
        if not 0 < kind(text) < float("inf"):
            raise argparse.ArgumentTypeError("must be above 0")
        return kind(text)

    return number


def _options():
    parser = argparse.ArgumentParser(
        prog="python -m bench", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add, count = parser.add_argument, _positive(int)
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(_PARTS)} (all)")
    add("--stacks", nargs="+", choices=_STACKS, default=_STACKS, help="what the load is put on (all)")
    add("--stores", nargs="+", choices=_STORES, default=_STORES, help="the gateway's stores (both)")
    add("--users", nargs="+", type=count, help="users at once (16 256 2560; 256 for a profile)")
    add("--seconds", type=_positive(float), default=2, help="the least length of a window (2)")
    add("--rounds", type=count, default=3, help="rounds, each with fresh processes (3)")
    add("--long-rounds", type=count, default=1, help="the same above 1,024 users, or 64 of the original (1)")
    add("--pending", type=count, default=2000, help="sign-ins to keep pending (2000)")
    add("--abandoned", type=count, default=100_000, help="sign-ins to abandon (100000)")
    add("--am-ms", type=int, choices=(0, 20), default=20, help="for `latency`: AM's delay (20)")
    add("--profile", choices=("py-spy", "cprofile"), help="print the gateway's top functions instead")
    add("--output", type=Path, default=REPOSITORY / "bench/results", help="the folder for results")
    add("--docs", action="store_true", help="also put the tables and the chart into docs/performance.md")
    options = parser.parse_args()
    options.parts = options.parts or _PARTS
    options.users = sorted(set(options.users or ([256] if options.profile else [16, 256, 2560])))
    if unknown := set(options.parts) - set(_PARTS):
        parser.error(f"no part is called {', '.join(sorted(unknown))}; choose from {', '.join(_PARTS)}")
    if options.docs and options.profile:
        parser.error("--docs takes no profile")
    if "redis" in options.stores and not shutil.which("redis-server"):
        parser.error("redis-server is not on the PATH; install it, or pass --stores memory")
    return options


def _say(text):
    print(text, file=sys.stderr, flush=True)


async def _load(options, load):
    wanted = {*options.stacks, *(options.stores if "gateway" in options.stacks else ())}
    stacks = [stack for stack in NAMES if stack in wanted]
    for turn in range(max(options.rounds, options.long_rounds)):
        for users in options.users:
            # Every other round runs backwards, so that drift favours no stack.
            for stack in stacks[:: -1 if turn % 2 else 1]:
                is_long = users > (64 if stack == "original" else 1024)
                if turn >= (options.long_rounds if is_long else options.rounds):
                    continue
                if stack == "original" and users > _ORIGINAL_MOST_USERS:
                    continue
                found = await measure(stack, users, options.seconds)
                load.setdefault(users, {}).setdefault(stack, []).append(found)
                cpu = "cannot finish" if found["cpu_ms"] is None else f"{found['cpu_ms']:.2f} ms"
                _say(f"round {turn + 1}, {users} users, {NAMES[stack]}: {cpu}")


async def _measure(options, results):
    stores = options.stores
    for store in stores:
        # Always first, since it also caches the bytecode.
        found = await _footprint.imports(store)
        if "imports" in options.parts:
            results.setdefault("imports", {})[store] = found
    for part in (part for part in _PARTS if part in options.parts and part != "imports"):
        _say(f"Measuring: {part}")
        match part:
            case "load":
                await _load(options, results.setdefault(part, {}))
            case "rest":
                results[part] = {store: await _footprint.at_rest(store, options.rounds) for store in stores}
            case "pending":
                results[part] = {store: await _footprint.pending(store, options.pending) for store in stores}
            case "abandoned":
                results[part] = await _footprint.abandoned(options.abandoned)
            case "latency":
                stacks, sign_ins = ["floor", *stores], 7 * options.rounds
                results[part] = {
                    stack: await _footprint.added_time(stack, sign_ins, options.am_ms / 1e3)
                    for stack in stacks
                }


def _publish(options, results):
    text, stem = report(results), options.output / time.strftime("%Y%m%d-%H%M%S")
    files = {stem.with_suffix(".json"): json.dumps(results, indent=1), stem.with_suffix(".md"): text + "\n"}
    if results.get("load"):
        files[stem.with_suffix(".svg")] = chart(results["load"])
        if options.docs and results["is_complete"]:
            files[_DOCS_CHART] = chart(results["load"])
    if options.docs and results["is_complete"]:
        fill_page(sections(results))
    for path, content in files.items():
        path.write_text(content, encoding="utf-8")
        _say(f"Wrote {path}")
    print(f"\n{text}")


def main():
    options = _options()
    options.output = options.output.resolve()
    options.output.mkdir(parents=True, exist_ok=True)
    if options.profile:
        for store in options.stores:
            for users in options.users:
                run(profile(options.profile, store, users, options.seconds, options.output))
        return
    results = {"arguments": sys.argv[1:], "hardware": hardware(), "is_complete": False}
    try:
        run(_measure(options, results))
        results["is_complete"] = True
    finally:
        _publish(options, results)  # What was measured before an interruption is kept.


if __name__ == "__main__":
    main()

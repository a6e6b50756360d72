"""Compare the CPU of a sign-in in this tree with that of another commit: python -m bench.compare f841b04

Both run on this environment's libraries, in turns, each round with fresh processes.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile

from bench._load import measure
from bench._processes import REPOSITORY, BenchError, run
from bench._report import hardware, table


async def _rounds(options, store, sources):
    found = {source: [] for source in sources}
    for turn in range(options.rounds):
        for source in sources[:: -1 if turn % 2 else 1]:  # So that drift favours neither.
            result = await measure(store, options.users, options.seconds, source=source)
            if result["failures"] or result["cpu_ms"] is None:
                raise BenchError(f"sign-ins failed in {source}: {result['failures']}")
            found[source].append(result)
    return found.values()


def _row(store, before, after):
    def median(results, name):
        return statistics.median(result[name] for result in results)

    ratios = sorted(new["cpu_ms"] / old["cpu_ms"] for old, new in zip(before, after, strict=True))
    costs = [
        f"{median(each, 'cpu_ms'):.2f} ms, {median(each, 'am_calls'):.1f} calls" for each in (before, after)
    ]
    return [store, *costs, f"{statistics.median(ratios):.3f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"]


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.compare", description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--stores", nargs="+", choices=("memory", "redis"), default=("memory", "redis"))
    parser.add_argument("--users", type=int, default=256, help="users at once (256)")
    parser.add_argument("--seconds", type=float, default=3, help="the least length of a window (3)")
    parser.add_argument("--rounds", type=int, default=4, help="rounds for each store (4)")
    options = parser.parse_args()
    if min(options.users, options.seconds, options.rounds) <= 0:
        parser.error("--users, --seconds and --rounds must be above 0")
    command = ["git", "archive", "--end-of-options", options.commit]
    archive = subprocess.run(command, cwd=REPOSITORY, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"Cannot read the commit {options.commit}.")
    with tempfile.TemporaryDirectory(prefix="bench-") as other:
        subprocess.run(["tar", "-x"], cwd=other, input=archive.stdout, check=True)
        rows = [_row(store, *run(_rounds(options, store, [other, REPOSITORY]))) for store in options.stores]
    print(table(["Store", options.commit, "This tree", "Ratio of CPU (range of rounds)"], rows))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()

"""Play every case within the bounds: `python -m tests.flows.exhaustion`."""

import asyncio
import gc
import logging
import sys
import time
from collections import Counter
from itertools import groupby
from multiprocessing import Pool

from tests.flows.exhaustion.cases import BOUNDS, openings
from tests.flows.exhaustion.playing import explore
from tests.flows.exhaustion.properties import disagreements, faults

_SHOWN = 40
_COMPARED_PARTS = 3  # Check's analysis of a longer journey costs several sign-ins. The sample has some.


def _prepare():
    global _runner  # The gateways outlive a task, so their event loop must too.
    _runner = asyncio.Runner()
    logging.disable()
    gc.set_threshold(50_000)
    sys.modules.setdefault("sniffio", None)  # Else httpx searches the path for it at every call.


async def _explore_all(bound, cases):
    counts, found, started = Counter(), [], time.process_time()
    for opening in cases:
        async for case, played in explore(opening, bound):
            counts.update(played=1, tokens=played.session is not None)
            compared = disagreements(case, played) if len(case.moves) <= _COMPARED_PARTS else ()
            found += [(len(case.moves), f"{case}: {each}") for each in (*faults(case, played), *compared)]
    counts["seconds"] = time.process_time() - started
    return counts, found


def _work(task):
    return _runner.run(_explore_all(*task))


def main():
    # Both users of an opening stay together, since they share check's analyses.
    tasks = [
        (bound, list(cases))
        for bound in sorted(BOUNDS, key=lambda bound: -(len(bound.then) ** bound.depth))
        for _, cases in groupby(openings(bound), key=lambda case: case._replace(user=""))
    ]
    counts, found = Counter(), set()
    with Pool(initializer=_prepare) as pool:
        for more, faulty in pool.imap_unordered(_work, tasks):
            counts.update(more)
            found.update(faulty)
    for _, line in sorted(found)[: None if "--all" in sys.argv else _SHOWN]:
        print(line)  # noqa: T201
    print(  # noqa: T201
        f"{counts['played']} sign-ins, {counts['tokens']} with tokens, {len(found)} faults,"
        f" {counts['seconds']:.0f} seconds of CPU"
    )
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())

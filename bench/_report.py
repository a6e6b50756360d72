"""The results as Markdown, and the targets that they meet or miss."""

import collections
import os
import platform
import re
import statistics
from importlib.metadata import version
from pathlib import Path

import psutil

NAMES = {
    "floor": "Floor",
    "memory": "Stagedoor, memory",
    "redis": "Stagedoor, Redis",
    "original": "Original flow",
}
_MOST_TIMES_FLOOR = {"memory": 2.0, "redis": 2.5}
_GOAL_TIMES_FLOOR = 1.25
_LEVEL_WITHIN = 0.05


def hardware():
    about = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", about.read_text()) if about.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("uvicorn", "uvloop", "aiohttp", "httpx"))
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}. Load average before: {os.getloadavg()[0]:.1f}."
    )


def values(rounds, name):
    return [each[name] for each in rounds if each[name] is not None]


def median(rounds, name):
    found = values(rounds, name)
    return statistics.median(found) if found else None


def cpu_ratios(rounds, others):
    """Round by round, since the machine's speed drifts less within one."""
    pairs = [(ours["cpu_ms"], theirs["cpu_ms"]) for ours, theirs in zip(rounds, others, strict=False)]
    return [ours / theirs for ours, theirs in pairs if ours and theirs]


def _spread(numbers, digits=2):
    if not numbers:
        return "-"
    middle, low, high = (f"{f(numbers):,.{digits}f}" for f in (statistics.median, min, max))
    return f"{middle} ({low} to {high})" if len(numbers) > 1 else middle


def _number(value, digits=0):
    return "-" if value is None else f"{value:,.{digits}f}"


def _failures(rounds):
    counts = sum((collections.Counter(each["failures"]) for each in rounds), collections.Counter())
    return ", ".join(f"{count} of {kind}" for kind, count in counts.items())


def table(heads, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [heads, ["---"] * len(heads), *rows])


def _load_table(load):
    heads = ["Users", "Stack", "CPU per sign-in, ms", "Times the floor", "Redis's CPU, ms", "Sign-ins/s"]
    heads += ["p50, ms", "p99, ms", "Peak RSS, MiB", "AM calls", "Clean 503s", "Other failures"]
    rows = []
    for users, stacks in load.items():
        for stack, rounds in stacks.items():
            cpu = values(rounds, "cpu_ms")
            mark = "" if all(each["has_whole_laps"] for each in rounds) else " †"
            row = [f"{users:,}", NAMES[stack], _spread(cpu) + mark if cpu else "cannot finish"]
            row += [_spread(cpu_ratios(rounds, stacks.get("floor", []))) if stack != "floor" else "1"]
            row += [_number(median(rounds, "redis_cpu_ms"), 2)]
            row += [_number(median(rounds, name)) for name in ("per_second", "p50_ms", "p99_ms")]
            row += [_number(max(values(rounds, "peak_rss_mib"))), _number(median(rounds, "am_calls"), 1)]
            rows.append([*row, _number(sum(values(rounds, "clean_503s"))), _failures(rounds) or "0"])
    busiest = max(median(rounds, "bench_cores") for stacks in load.values() for rounds in stacks.values())
    notes = (
        "Medians of the rounds, with the lowest and highest. 503s and failures are totals, warm-up included. "
        "After a 503 the user waits and repeats the request, which counts in p50 and p99. "
        f"AM and the users together took at most {busiest:.0%} of one core."
    )
    if any("†" in row[2] for row in rows):
        notes += " † Too slow for one sign-in per user in the window: estimated from the calls made."
    return f"{table(heads, rows)}\n\n{notes}"


def _load_targets(load):
    usual, crowded = load.get(256, {}), load.get(2560, {})
    for store, most in _MOST_TIMES_FLOOR.items():
        if store in usual and "floor" in usual:
            ratios = cpu_ratios(usual[store], usual["floor"])
            for kind, limit in (("at most", most), ("the goal,", _GOAL_TIMES_FLOOR)):
                is_met = bool(ratios) and statistics.median(ratios) <= limit
                yield f"CPU at 256 users: {kind} {limit} times the floor ({store})", _spread(ratios), is_met
        if store in crowded and store in usual:
            ratios = cpu_ratios(crowded[store], usual[store])
            is_met = bool(ratios) and statistics.median(ratios) <= 1.25
            yield (
                f"CPU at 2,560 users at most 25% above that at 256 ({store})",
                f"{_spread(ratios)} times",
                is_met,
            )
        if store in crowded:
            failures = _failures(crowded[store])
            yield f"No failure but a clean 503 at 2,560 users ({store})", failures or "none", not failures


def targets(results):
    """Each target that was measured: its text, the figure, and whether it is met."""
    yield from _load_targets(results.get("load", {}))
    for store, rest in results.get("rest", {}).items():
        rss = rest["ready_rss_mib"], rest["used_rss_mib"]
        figure = "{:.0f} MiB when ready, {:.0f} after a sign-in".format(*rss)
        yield f"Under 100 MiB at rest ({store})", figure, max(rss) < 100
        ready = rest["ready_seconds"]
        yield f"Ready within a second ({store})", f"{_spread(ready)} s", statistics.median(ready) <= 1
    for store, found in results.get("imports", {}).items():
        figure = f"{', '.join(found['unneeded']) or 'none'} among {found['modules']} modules"
        yield f"No unused vendor, database or sandbox imported ({store})", figure, not found["unneeded"]
    for store, found in results.get("pending", {}).items():
        for stage, sizes in found["bytes"].items():
            figure = ", ".join(f"{size / 1024:.1f} KiB of {name}" for name, size in sizes.items())
            yield f"At most 8 KiB per sign-in at {stage} ({store})", figure, max(sizes.values()) <= 8192
    if found := results.get("abandoned"):
        levels = found["rss_mib"]
        yield (
            f"Memory after {found['count']:,} abandoned: at most {_LEVEL_WITHIN:.0%} above the first fifth's",
            f"{found['start_rss_mib']:.1f} MiB, then by fifths {', '.join(f'{mib:.1f}' for mib in levels)}",
            levels[-1] <= levels[0] * (1 + _LEVEL_WITHIN),
        )
    for stack, added in results.get("latency", {}).items():
        if stack in _MOST_TIMES_FLOOR:
            figure = f"at most {max(added.values()):.2f} ms"
            yield f"Under 2 ms added to each request ({stack})", figure, max(added.values()) < 2


def report(results):
    sections = [_load_table(results["load"])] if results.get("load") else []
    if latency := results.get("latency"):
        heads = ["Median ms beyond AM's time, one user", "credentials", "otp", "passcode", "saveDevice"]
        rows = [[NAMES[stack], *(f"{ms:.2f}" for ms in added.values())] for stack, added in latency.items()]
        sections.append(table(heads, rows))
    if rows := [
        [text, figure, "met" if is_met else "**missed**"] for text, figure, is_met in targets(results)
    ]:
        sections.append(table(["Target", "Measured", "Result"], rows))
    return "\n\n".join([*sections, results["hardware"]])

"""The results as Markdown, for the terminal and for docs/performance.md."""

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
PAGE = Path(__file__).parents[1] / "docs/performance.md"
_MOST_TIMES_FLOOR = 2.5
_MOST_MIB_AT_REST = 100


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


def _footprint_rows(results):
    for store, rest in results.get("rest", {}).items():
        figure = f"{rest['ready_rss_mib']:.0f} MiB when ready, {rest['used_rss_mib']:.0f} after a sign-in"
        yield f"Memory at rest ({store})", figure
        yield f"Time until ready ({store})", f"{_spread(rest['ready_seconds'])} s"
    for store, found in results.get("imports", {}).items():
        figure = f"{', '.join(found['unneeded']) or 'none'} among {found['modules']} modules"
        yield f"Unused vendors, database or sandbox imported ({store})", figure
    for store, found in results.get("pending", {}).items():
        for stage, sizes in found["bytes"].items():
            figure = ", ".join(f"{size / 1024:.1f} KiB of {name}" for name, size in sizes.items())
            yield f"A sign-in that waits at `{stage}` ({store})", figure
    if found := results.get("abandoned"):
        levels = ", ".join(f"{mib:.1f}" for mib in found["rss_mib"])
        yield f"Memory after each fifth of {found['count']:,} abandoned sign-ins", f"{levels} MiB"


def sections(results):
    """Each table that was measured, by the name that marks its place in the page."""
    found = {"load": _load_table(results["load"])} if results.get("load") else {}
    if rows := list(_footprint_rows(results)):
        found["footprint"] = table(["Measure", "Figure"], rows)
    if latency := results.get("latency"):
        rows = [[NAMES[stack], *(f"{ms:.2f}" for ms in added.values())] for stack, added in latency.items()]
        found["latency"] = table(["Stack", "credentials", "otp", "passcode", "saveDevice"], rows)
    return found | {"hardware": results["hardware"]}


def excesses(results):
    """Where the gateway costs more than the project accepts."""
    usual = results.get("load", {}).get(256, {})
    for store in ("memory", "redis"):
        ratios = cpu_ratios(usual.get(store, []), usual.get("floor", []))
        if ratios and statistics.median(ratios) > _MOST_TIMES_FLOOR:
            yield f"Too costly: over {_MOST_TIMES_FLOOR} times the floor's CPU at 256 users ({store})."
    for store, rest in results.get("rest", {}).items():
        if rest["used_rss_mib"] >= _MOST_MIB_AT_REST:
            yield f"Too large: {_MOST_MIB_AT_REST} MiB or more at rest ({store})."


def report(results):
    return "\n\n".join([*sections(results).values(), *excesses(results)])


def fill_page(texts, page=PAGE):
    """Put each text between the page's `<!-- NAME -->` and `<!-- end -->`."""
    content = page.read_text(encoding="utf-8")
    for name, text in texts.items():
        before, mark, rest = content.partition(f"<!-- {name} -->")
        if not mark:
            raise LookupError(f"{page.name} has no place for {name}")
        content = f"{before}{mark}\n{text}\n\n{rest[rest.index('<!-- end -->') :]}"
    page.write_text(content, encoding="utf-8")

"""An analysis as text for a terminal."""

import textwrap
from collections.abc import Iterator
from typing import Any

from gateway.cli.journeys._analysis import Analysis
from gateway.cli.journeys._callbacks import is_scripted
from gateway.cli.journeys._cautions import Remark
from gateway.cli.journeys._needs import Need, as_yaml, value_at
from gateway.cli.journeys._paths import WeakPath
from gateway.cli.journeys._proofs import deciding
from gateway.documents.display import printable
from gateway.documents.journeys import own_settings

_WIDTH = 110
_MAX_CELL = 48
_MAX_LINES = 200
_MAX_HOPS = 40
_MAX_TEXT = 4000


def report(analysis: Analysis) -> str:
    return "\n".join(_lines(analysis))


def _lines(analysis: Analysis) -> Iterator[str]:
    graph = analysis.graph
    inner = [journey.name for journey in graph.export.used_by(graph.name)[1:]]
    judged = (
        "your configuration"
        if analysis.settings
        else "the settings that it needs, as there is no configuration"
    )
    holds = f" (inner trees: {', '.join(inner)})" if inner else ""
    yield from _wrapped(f"Journey {graph.name}{holds}, judged by {judged}.", "")
    if others := [name for name in graph.export.journeys if name not in (graph.name, *inner)]:
        yield from _wrapped(f"The export also has {', '.join(others)}. Choose one with --journey-name.", "")
    is_unsure = any(row.stage == "?" for row in analysis.rows)
    yield "\nWhat the user sees"
    yield from _table(analysis)
    yield from _remarks(
        "What cannot be served",
        analysis.problems,
        analysis,
        "Nothing that is known." if is_unsure else "Nothing.",
    )
    yield "\nPaths to Success with no second factor"
    yield from _paths(analysis)
    yield from _remarks("Limits and lifetimes that disagree", analysis.disagreements, analysis, "None.")
    if analysis.cautions:
        yield from _remarks("Worth a look", analysis.cautions, analysis, "")
    yield "\nSettings that the journey needs"
    yield from _settings(analysis)


def _table(analysis: Analysis) -> Iterator[str]:
    cells = [("Node", "Stage", "Counts as", "Step")]
    for row in analysis.rows[:_MAX_LINES]:
        name = printable(analysis.graph.label(row.frame))
        name = name if len(name) <= _MAX_CELL else f"...{name[3 - _MAX_CELL :]}"
        cells.append((name, row.stage or "(unseen)", row.factor or "-", printable(row.summary)[:200]))
    widths = [max(len(row[column]) for row in cells) for column in range(3)]
    for each in cells:
        yield "  " + "  ".join(
            [*(cell.ljust(width) for cell, width in zip(each, widths, strict=False)), each[3]]
        )
    yield from _more(len(analysis.rows))


def _remarks(heading: str, remarks: list[Remark], analysis: Analysis, if_none: str) -> Iterator[str]:
    yield f"\n{heading}"
    for frame, text in remarks[:_MAX_LINES]:
        yield from _wrapped(f"{analysis.graph.label(frame) if frame else 'The journey'}: {text}.", "  - ")
    yield from _more(len(remarks)) if remarks else [f"  {if_none}"]


def _paths(analysis: Analysis) -> Iterator[str]:
    weak = analysis.weak
    for number, path in enumerate(weak.shortest, 1):
        yield from _wrapped(f"It rests on {path.rests_on}.{_unseen(analysis, path)}", f"  {number}. ")
        hops = list(_hops(analysis, path))
        hops = hops if len(hops) <= _MAX_HOPS else [*hops[: _MAX_HOPS // 2], "...", *hops[-_MAX_HOPS // 2 :]]
        yield from _wrapped(" > ".join([*hops, "Success"]), " " * len(f"  {number}. "))
    if not weak.is_all:
        yield (
            "  There may be more: the search stops at these."
            if weak.shortest
            else "  The journey is too large to tell."
        )
    elif not weak.shortest:
        yield "  None."
    if weak.has_any_without_device:
        is_allowed = (
            analysis.settings.policy.allow_password_only
            if analysis.settings
            else "policy.allowPasswordOnly" in analysis.needs
        )
        effect = "is on, so the gateway accepts" if is_allowed else "is off, so the gateway refuses"
        yield from _wrapped(
            f"policy.allowPasswordOnly {effect} a sign-in in which it saw no factor and no device print.",
            "  ",
        )


def _hops(analysis: Analysis, path: WeakPath) -> Iterator[str]:
    """An inner tree is named where the path enters it."""
    graph, within = analysis.graph, analysis.graph.name
    for frame, outcome in path.hops:
        name = graph.node((frame,)).name if frame[0] == within else graph.label(frame)
        yield name if outcome == "outcome" else f"{name} [{outcome}]"
        within = frame[0]


def _unseen(analysis: Analysis, path: WeakPath) -> str:
    """Scripts and other vendors' nodes may check something that the graph does not show."""
    unknown = {row.frame for row in analysis.rows if row.stage == "?"}
    nodes = {frame: deciding(analysis.graph.node((frame,))) for frame, _ in path.hops}
    closed = [
        frame
        for frame, node in nodes.items()
        if frame in unknown or (is_scripted(node) and not own_settings(node))
    ]
    return (
        f" It passes {len(closed)} scripted or unknown node{'s' * (len(closed) > 1)}, which may check more."
        if closed
        else ""
    )


def _settings(analysis: Analysis) -> Iterator[str]:
    """As YAML that can be pasted into the configuration."""
    opened: list[str] = []
    for key, need in sorted(analysis.needs.items()):
        *sections, name = key.split(".")
        for depth, section in enumerate(sections):
            if opened[: depth + 1] != sections[: depth + 1]:
                yield f"  {'  ' * depth}{section}:"
        opened, indent = sections, "  " * (len(sections) + 1)
        yield f"{indent}# {need.why}{'' if _is_met(analysis, key, need) else ' NOT YET SET.'}"
        yield f"{indent}{name}: {as_yaml(need.value)}"


def _is_met(analysis: Analysis, key: str, need: Need) -> bool:
    if (settings := analysis.settings) is None:
        return True
    if key == "forgerock.verdictKey":
        return settings.forgerock.verdict_key is not None
    value: Any = value_at(
        {
            "tree": settings.tree,
            "policy": settings.policy,
            "forgerock": settings.forgerock,
            "page": settings.page,
        },
        key,
    )
    return all(each in value for each in need.value) if key == "tree.steps" else bool(value == need.value)


def _wrapped(text: str, prefix: str) -> list[str]:
    wrapper = textwrap.TextWrapper(
        _WIDTH, prefix, " " * len(prefix), break_long_words=False, break_on_hyphens=False
    )
    return wrapper.wrap(printable(text[:_MAX_TEXT]))


def _more(count: int) -> list[str]:
    return [f"  ... and {count - _MAX_LINES} more."] if count > _MAX_LINES else []

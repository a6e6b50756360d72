"""An analysis as text for a terminal."""

import textwrap
from collections.abc import Iterator
from typing import Any

from flows import Verdict
from gateway.cli.journeys._analysis import Analysis
from gateway.cli.journeys._callbacks import is_scripted
from gateway.cli.journeys._flags import Kind
from gateway.cli.journeys._graph import Remark
from gateway.cli.journeys._marks import PROPERTIES
from gateway.cli.journeys._needs import Need, as_yaml, value_at
from gateway.cli.journeys._outcomes import deciding
from gateway.cli.journeys._verdicts import Path
from gateway.documents.display import printable
from gateway.documents.journeys import own_settings

_WIDTH = 110
_MAX_CELL = 48
_MAX_LINES = 200
_MAX_HOPS = 40
_MAX_ENDINGS = 40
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
    if graph.export.other_realms:
        others = list(graph.export.other_realms)
        yield from _wrapped(
            f"It is from the realm {graph.export.realm}. Choose {', '.join(others)} with --realm.", ""
        )
    for name, flaws in list(graph.export.unreadable.items())[:_MAX_ENDINGS]:
        yield from _wrapped(f"{name} was passed over: {flaws[0]}.", "")
    yield "\nWhat the user sees"
    yield from _table(analysis)
    yield from _remarks(
        "What cannot be served",
        analysis.problems,
        analysis,
        "Nothing that is known." if analysis.uncertain else "Nothing.",
    )
    yield "\nWhat each path gets"
    yield from _endings(analysis)
    yield "\nClaims that an application cannot trust"
    yield from _flags(analysis)
    yield "\nPaths to Success with no second factor"
    yield from _paths(analysis)
    yield from _remarks("Limits and lifetimes that disagree", analysis.disagreements, analysis, "None.")
    if analysis.cautions:
        yield from _remarks("Worth a look", analysis.cautions, analysis, "")
    yield "\nSettings that the journey needs"
    yield from _settings(analysis)
    if analysis.marks:
        yield "\nThe realm's Session Property Whitelist Service must list"
        yield from (f"  {PROPERTIES[factor]}" for factor in analysis.marks)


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


def _endings(analysis: Analysis) -> Iterator[str]:
    """Paths that prove the same and get the same are told as one, by the shortest."""
    lines: dict[tuple[str, Verdict], Path] = {}
    for ending, path in sorted(
        analysis.verdicts.endings.items(), key=lambda each: bool(each[0].verdict.refusal)
    ):
        made = " and ".join(sorted(each.what for each in ending.truth.own_making))
        shown = ending.truth.rests_on + (f", with {made} enrolled just now" if made else "")
        lines.setdefault((f"{shown[0].upper()}{shown[1:]}", ending.verdict), path)
    for (shown, verdict), path in list(lines.items())[:_MAX_ENDINGS]:
        yield from _with_path(analysis, f"{shown}: {_fates(analysis, path)[verdict]}.", path, "  - ")
    if len(lines) > _MAX_ENDINGS:
        yield f"  ... and {len(lines) - _MAX_ENDINGS} more."
    elif analysis.is_side_journey:
        yield "  No tokens: the configuration lists it under journeys."
    elif not lines:
        yield "  No path reaches Success through the gateway."


def _fates(analysis: Analysis, path: Path) -> dict[Verdict, str]:
    """Each verdict says what sets it apart from the path's others, or from a step that cannot be served."""
    conduct = analysis.judge.on_path([outcome for _, outcome in path])
    unserved = {row.frame for row in analysis.rows if row.stage == "refused"}
    forks = [
        at
        for at, (frame, _) in enumerate(path)
        if len({each[at] for each in conduct.values()}) > 1
        or (frame in unserved and is_scripted(analysis.graph.node((frame,))))
    ]
    hedge = "" if analysis.uncertain.isdisjoint(frame for frame, _ in path) else "probably "
    fates = {}
    for verdict, each in conduct.items():
        when = " and ".join(f"{analysis.graph.label(path[at][0])} {each[at]}" for at in forks)
        fates[verdict] = hedge + _told(verdict) + f", if {when}" * bool(when)
    return fates


def _told(verdict: Verdict) -> str:
    if verdict.refusal:
        return f"refused, as {verdict.refusal.value}"
    factors = f"the factor{'s' * (len(verdict.factors) > 1)} {', '.join(verdict.factors)}"
    unconfirmed = f" ({', '.join(verdict.unconfirmed)} unconfirmed)" if verdict.unconfirmed else ""
    return f"accepted, with {factors if verdict.factors else 'no factor'}{unconfirmed}"


def _flags(analysis: Analysis) -> Iterator[str]:
    for flag in analysis.flags[:_MAX_LINES]:
        end = "..." if flag.kind is Kind.ENROLMENT else "Success"
        yield from _with_path(analysis, f"{flag.text}.{_unseen(analysis, flag.hops)}", flag.hops, "  - ", end)
    yield from _more(len(analysis.flags))
    if (covered := analysis.verdicts.missteps_covered) is None:
        yield from [] if analysis.flags else ["  None."]
    elif covered < 0:
        yield "  The journey is too large to tell."
    else:
        text = f"There are too many paths. All with up to {covered} wrong or declined answers were checked."
        yield from _wrapped(text, "  ")


def _paths(analysis: Analysis) -> Iterator[str]:
    weak = analysis.weak
    for number, path in enumerate(weak.shortest, 1):
        told = "" if analysis.is_side_journey else "; or ".join(_fates(analysis, path.hops).values())
        fate = f"It is {told}." if told else "The gateway gives no tokens on it."
        text = f"It rests on {path.rests_on}.{_unseen(analysis, path.hops)} {fate}"
        yield from _with_path(analysis, text, path.hops, f"  {number}. ")
    if not weak.is_all:
        yield (
            "  There may be more: the search stops at these."
            if weak.shortest
            else "  The journey is too large to tell."
        )
    elif not weak.shortest:
        yield "  None."
    if weak.shortest and analysis.has_path_without_factor:
        yield "  policy.allowPasswordOnly is off. Turning it on would let in those who pass no factor."


def _with_path(analysis: Analysis, text: str, path: Path, prefix: str, end: str = "Success") -> Iterator[str]:
    yield from _wrapped(text, prefix)
    hops = list(_hops(analysis, path))
    hops = hops if len(hops) <= _MAX_HOPS else [*hops[: _MAX_HOPS // 2], "...", *hops[-_MAX_HOPS // 2 :]]
    yield from _wrapped(" > ".join([*hops, end]), " " * len(prefix))


def _hops(analysis: Analysis, path: Path) -> Iterator[str]:
    """An inner tree is named where the path enters it."""
    graph, within = analysis.graph, analysis.graph.name
    for frame, outcome in path:
        name = graph.node((frame,)).name if frame[0] == within else graph.label(frame)
        yield name if outcome == "outcome" else f"{name} [{outcome}]"
        within = frame[0]


def _unseen(analysis: Analysis, path: Path) -> str:
    """Scripts and other vendors' nodes may check something that the graph does not show."""
    unknown = {row.frame for row in analysis.rows if row.stage == "?"}
    nodes = {frame: deciding(analysis.graph.node((frame,))) for frame, _ in path}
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

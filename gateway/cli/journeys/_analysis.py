"""All that `check --journey` finds, as data."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from flows import Policy, StepView
from gateway.app.settings import Settings
from gateway.cli.journeys._callbacks import is_scripted
from gateway.cli.journeys._cautions import (
    ASKS_AGAIN,
    Remark,
    cautions,
    disagreements,
    follows_a_script,
    structural_problems,
)
from gateway.cli.journeys._graph import Frame, Graph
from gateway.cli.journeys._limits import limits_of
from gateway.cli.journeys._marks import marked_factors
from gateway.cli.journeys._needs import Need, Needs, as_models, needs_of_limits, needs_to_recognise
from gateway.cli.journeys._paths import WeakPaths, weak_paths
from gateway.cli.journeys._steps import Steps, Walk
from gateway.cli.journeys._truth import Facts
from gateway.documents import DocumentError, Mistake
from gateway.documents.display import printable
from gateway.documents.journeys import Export, own_settings, read_export

_MAX_NODES = 2000
_UNCOUNTED = (
    "on some path the second proof is one that the gateway does not count, such as a mailed link or a form. "
    "It refuses those users until policy.allowPasswordOnly is set"
)


class Row(NamedTuple):
    frame: Frame
    stage: str | None
    """None for a step that the user does not see."""
    summary: str
    factor: str | None = None


@dataclass(frozen=True)
class Analysis:
    graph: Graph
    settings: Settings | None
    rows: list[Row]
    problems: list[Remark]
    """What cannot be served."""
    weak: WeakPaths
    disagreements: list[Remark]
    cautions: list[Remark]
    needs: Needs
    has_uncounted_path: bool
    """Whether the gateway refuses some path unless `policy.allowPasswordOnly` is set."""


def analyse_file(
    path: Path, name: str | None, usual: str | None, settings: Settings | None = None
) -> Analysis:
    """The journey `name`, or else `usual` if the export has it, or else its first. Raises `DocumentError`."""
    export = read_export(path, name or usual)
    if name and name not in export.journeys:
        listed = printable(", ".join(export.journeys))[:1000]
        raise DocumentError([Mistake(str(path), None, "", f"has no journey {name!r}. It has: {listed}")])
    return analyse(export, name or (usual if usual and usual in export.journeys else export.main), settings)


def analyse(export: Export, name: str, settings: Settings | None = None) -> Analysis:
    """Judge a journey by these settings or, with none, by those that it needs."""
    if sum(len(journey.nodes) for journey in export.used_by(name)) > _MAX_NODES:
        problem = f"the journey is too large: with its inner trees it has more than {_MAX_NODES} nodes"
        raise DocumentError([Mistake(None, None, "", problem)])
    graph = Graph(export, name)
    steps = Steps(graph)
    needs = needs_to_recognise(graph, steps)
    fitted = steps.walk(*as_models(needs))
    facts = Facts(graph, fitted.views)
    proofs = facts.proofs
    assumed = [
        Remark(frame, f"its outcome {outcome} is taken for proof of {proof.what}. Check its script")
        for (frame, outcome), proof in proofs.items()
        if proof.is_guess
    ]
    if marked_factors(export.used_by(name)):
        needs["tree.proof"] = Need("session", "The journey has marks, so AM can say which factors passed.")
    limits = limits_of(graph, list(fitted.places.values()), proofs)
    needs |= needs_of_limits(limits)
    weak = weak_paths(graph, facts)
    sees_factor = any(view.factor for views in fitted.views.values() for view in views)
    if not sees_factor or (fitted.is_whole and fitted.reaches_success and not fitted.counts_a_factor):
        why = "The gateway sees no second factor in this journey, so nobody could sign in without this."
        needs["policy.allowPasswordOnly"] = Need(True, why)
    tree, policy = (settings.tree, settings.policy) if settings else as_models(needs)
    walk = steps.walk(tree, policy) if settings else fitted
    if walk.may_end_uncounted and not (weak.has_any_without_device or policy.allow_password_only):
        assumed.append(Remark(None, _UNCOUNTED))
    return Analysis(
        graph,
        settings,
        list(dict.fromkeys(_rows(graph, steps, walk))),
        list(
            dict.fromkeys(
                [*structural_problems(graph, steps, walk, settings), *_unserved(graph, walk, policy, needs)]
            )
        ),
        weak,
        list(disagreements(graph, limits, policy)),
        list(dict.fromkeys([*assumed, *cautions(graph, steps, walk, settings)])),
        needs,
        weak.has_any_without_device or walk.may_end_uncounted,
    )


def _first_readings(views: list[StepView]) -> list[StepView]:
    """A loop comes back to the credentials after a wrong password, which says nothing new about that step."""
    return [view for view in views if not view.is_asked_again] or views[:1]


def _rows(graph: Graph, steps: Steps, walk: Walk) -> Iterator[Row]:
    for frame, place in walk.places.items():
        node = graph.node(place)
        if steps.of(frame) is None:
            yield Row(
                frame,
                "?",
                "unknown: its script is not in the export" if is_scripted(node) else f"unknown: {node.type}",
            )
        # A company's script shows only which callbacks it builds, on whichever of its branches.
        is_guess = is_scripted(node) and not own_settings(node)
        for view in _first_readings(walk.views[frame]):
            summary = f"probably {view.summary}" if is_guess else view.summary
            if (view.problem and view.setting != "policy") or view.is_asked_again:
                yield Row(frame, "refused", summary)
            elif view.stage or not is_guess:
                yield Row(frame, view.stage and view.stage.value, summary, view.factor and view.factor.value)


def _unserved(graph: Graph, walk: Walk, policy: Policy, needs: Needs) -> Iterator[Remark]:
    for frame, views in walk.views.items():
        for view in _first_readings(views):
            if view.is_asked_again:
                yield from [] if follows_a_script(graph, frame) else [Remark(frame, ASKS_AGAIN)]
            elif view.problem and view.setting != "policy":  # The gateway steers round a factor that is off.
                advice = f". See {view.setting}" if view.setting and view.setting not in view.problem else ""
                yield Remark(frame, f"{view.problem}{advice}")
    if "policy.allowPasswordOnly" in needs and not policy.allow_password_only:
        yield Remark(
            None,
            "with no second factor in sight, every sign-in is refused until policy.allowPasswordOnly is set",
        )

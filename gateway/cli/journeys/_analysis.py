"""All that `check --journey` finds, as data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from flows import Factor, Policy, Stage, StepView, TreeNames
from gateway.app.settings import Settings
from gateway.cli.journeys._callbacks import (
    UNKNOWN_TEXT,
    is_scripted,
    is_uncertain,
    speaks_of_a_code,
    typed_prompts,
    unknown_in,
)
from gateway.cli.journeys._cautions import (
    ASKS_AGAIN,
    cautions,
    disagreements,
    follows_a_script,
    structural_problems,
)
from gateway.cli.journeys._flags import Flag, flags_in, lacks_a_factor, wrongly_refused
from gateway.cli.journeys._graph import Frame, Graph, Remark
from gateway.cli.journeys._limits import limits_of
from gateway.cli.journeys._marks import mark_problems, marked_factors, missing_marks
from gateway.cli.journeys._needs import Need, Needs, as_models, as_yaml, needs_of_limits, needs_to_recognise
from gateway.cli.journeys._paths import WeakPaths, weak_paths
from gateway.cli.journeys._steps import Steps, Walk, Walker, is_steered
from gateway.cli.journeys._truth import Facts
from gateway.cli.journeys._verdicts import Judge, Verdicts
from gateway.documents import DocumentError, Mistake, closest
from gateway.documents.display import printable
from gateway.documents.journeys import Export, is_same_realm, own_settings, read_export
from gateway.sandbox.journeys import bundled_journeys

_MAX_NODES = 2000
_PASSWORD_ONLY = "policy.allowPasswordOnly"  # noqa: S105
_SWITCHES: dict[Factor | None, str] = {Factor.OTP: "policy.otp.channels", Factor.KBA: "policy.useKBA"}
_UNCOUNTED = (
    "on some path the second proof is one that the gateway does not count, such as a mailed link or a form. "
    f"It refuses those users until {_PASSWORD_ONLY} is set"
)
_MAY_BE_A_FACTOR = (
    "it may be a second factor, but the gateway counts none in this journey. If it is one, run stagedoor "
    f"tree mark --at FACTOR=NODE:OUTCOME. If not, set {_PASSWORD_ONLY}"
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
    verdicts: Verdicts
    flags: list[Flag]
    has_path_without_factor: bool
    """Whether AM lets through, with no factor, somebody whom the gateway then refuses."""
    judge: Judge
    is_side_journey: bool
    uncertain: set[Frame]
    """The nodes whose steps are known too little for a sure verdict on a path through them."""

    @property
    def marks(self) -> list[Factor]:
        return marked_factors(self.graph.export.used_by(self.graph.name))

    def verdicts_on(
        self, hops: Sequence[tuple[str, str]], *, has_print: bool = True
    ) -> set[tuple[bool, tuple[Factor, ...]]]:
        """Whether a path of node ids and outcomes gets tokens, and with which factors.

        There can be several answers, since a path does not say whether another name was typed on it.
        """
        journeys = self.graph.export.journeys
        entered = {
            node.id
            for each in journeys.values()
            for node in each.nodes.values()
            if node.inner_journey in journeys
        }
        endings = self.judge.on_path(
            [outcome for node, outcome in hops if node not in entered], has_print=has_print
        )
        return {(each.refusal is None, each.factors) for each in endings} or {(False, ())}


class Choice(NamedTuple):
    """Which of an export's journeys is meant."""

    name: str | None = None
    realm: str | None = None
    usual_name: str | None = None
    usual_realm: str | None = None
    """These two are the configuration's, which count only if the export has them."""


def read_journeys(path: Path, choice: Choice) -> tuple[Export, list[str]]:
    """The export, and the journeys in it that may be meant, the likeliest first. Raises `DocumentError`."""
    export = _bundled(path) or read_export(
        path, choice.name or choice.usual_name, choice.realm or choice.usual_realm
    )
    problem = None
    if choice.realm and export.realm and not is_same_realm(export.realm, choice.realm):
        problem = f"has no realm {choice.realm!r}. It has: {', '.join([export.realm, *export.other_realms])}"
    elif choice.name and choice.name not in export.journeys:
        problem = f"has no journey {choice.name!r}. It has: {', '.join(export.journeys)}"
    if problem:
        raise DocumentError([Mistake(str(path), None, "", printable(problem)[:1000])])
    named = [name for name in (choice.name, choice.usual_name) if name and name in export.journeys]
    return export, named[:1] or export.candidates


def _bundled(path: Path) -> Export | None:
    name, bundled = str(path), bundled_journeys()
    if name in bundled and not path.is_file():
        return Export({name: bundled[name]})
    if name.isidentifier() and not path.exists():
        meant = closest(name, bundled)
        advice = f"Did you mean {meant}?" if meant else f"Those are {', '.join(bundled)}"
        raise DocumentError([Mistake(name, None, "", f"is neither a file nor a bundled journey. {advice}")])
    return None


def analyse(export: Export, name: str, settings: Settings | None = None) -> Analysis:
    """Judge a journey by these settings or, with none, by those that it needs."""
    if sum(len(journey.nodes) for journey in export.used_by(name)) > _MAX_NODES:
        problem = f"the journey is too large: with its inner trees it has more than {_MAX_NODES} nodes"
        raise DocumentError([Mistake(None, None, "", problem)])
    graph = Graph(export, name)
    is_side = settings is not None and name in {*settings.journeys.values()} - {
        settings.forgerock.auth_index_value
    }
    steps = Steps(graph, settings.tree if settings else None, is_side_journey=is_side)
    needs = needs_to_recognise(graph, steps)
    if is_side:
        needs = {key: need for key, need in needs.items() if key in ("tree.allowForms", "tree.steps")}
    fitted = steps.walk(*as_models(needs))
    walk = steps.walk(settings.tree, settings.policy) if settings else fitted
    facts = Facts(
        graph,
        {
            frame: walk.views.get(frame, []) + fitted.views.get(frame, [])
            for frame in walk.views | fitted.views
        },
    )
    limits = limits_of(graph, list(fitted.places.values()), facts.proofs)
    needs |= needs_of_limits(limits)
    demands_a_factor = facts.demands_a_factor
    sees_no_factor = not (is_side or demands_a_factor or facts.has_a_factor or _shows_a_factor(walk, fitted))
    possible_factors = list(_possible_factors(graph, fitted)) if sees_no_factor else []
    if sees_no_factor and fitted.is_whole and not possible_factors:
        why = "The gateway sees no second factor in this journey, so nobody could sign in without this."
        needs[_PASSWORD_ONLY] = Need(True, why)
    tree, policy = (settings.tree, settings.policy) if settings else as_models(needs)
    judge = Judge(Walker(steps, tree, policy), facts, _without_means(settings))
    verdicts, weak, uses_marks = judge.all_paths(), weak_paths(graph, facts), tree.proof == "session"
    walk = replace(walk, is_whole=walk.is_whole and verdicts.missteps_covered != -1)
    rows = list(dict.fromkeys(_rows(graph, walk)))
    problems = [
        *structural_problems(graph, steps, walk, settings),
        *_unserved(graph, walk, tree),
        *mark_problems(graph, facts.proofs, tree),
    ]
    uncertain = {row.frame for row in rows if row.stage == "?"} | {
        frame
        for frame, place in walk.places.items()
        if is_uncertain(graph.node(place), steps.of(frame) or [])
    }
    doubts: list[Remark] = []
    if is_side:
        verdicts.endings.clear()
    else:
        problems += missing_marks(graph, facts.proofs) if uses_marks else ()
        for remark, is_sure in wrongly_refused(facts, judge, verdicts, uncertain, uses_marks=uses_marks):
            (problems if is_sure else doubts).append(remark)
        if not policy.allow_password_only:
            problems += [Remark(frame, _MAY_BE_A_FACTOR) for frame in possible_factors]
        problems += _all_refused(verdicts, needs, policy, is_explained=bool(problems or doubts))
    refused = [ending for ending in verdicts.endings if lacks_a_factor(ending)]
    assumed = [
        Remark(frame, f"its outcome {outcome} is taken for proof of {proof.what}. Check its script")
        for (frame, outcome), proof in facts.proofs.items()
        if proof.is_guess
    ]
    if not demands_a_factor and any(each.truth.is_strong and not each.truth.passed for each in refused):
        assumed.append(Remark(None, _UNCOUNTED))
    return Analysis(
        graph,
        settings,
        rows,
        list(dict.fromkeys(problems)),
        weak,
        list(disagreements(graph, limits, policy)),
        list(dict.fromkeys([*doubts, *assumed, *cautions(graph, steps, walk, settings)])),
        needs,
        verdicts,
        flags_in(verdicts, uses_marks=uses_marks),
        bool(refused) and not demands_a_factor,
        judge,
        is_side,
        uncertain,
    )


def _shows_a_factor(*walks: Walk) -> bool:
    views = [view for walk in walks for each in walk.views.values() for view in each]
    return any(view.offers or view.factor not in (None, Factor.TRUSTED_DEVICE) for view in views)


def _possible_factors(graph: Graph, walk: Walk) -> Iterator[Frame]:
    """The nodes that may check a factor for all that the export shows."""
    for frame, place in walk.places.items():
        node = graph.node(place)
        is_login = any(view.stage is Stage.CREDENTIALS for view in walk.views[frame])
        prompts = [prompt for each in (node, *node.children) for prompt in typed_prompts(each)]
        after = [graph.node(to) for _, to in graph.edges(place) if not graph.is_end(to)]
        deciders = [node, *filter(is_scripted, after)]
        is_checked = any(len(each.outcomes) > 1 for each in deciders) or any(map(speaks_of_a_code, prompts))
        if any(unknown_in(node, graph.export.journeys[frame[0]])) or (
            prompts and is_checked and not is_login
        ):
            yield frame


def _without_means(settings: Settings | None) -> Iterator[Factor]:
    if settings and not settings.authenticators:
        yield Factor.APPROVAL
    if settings and not any(token.purpose == "aggregator" for token in settings.super_tokens):
        yield Factor.AGGREGATOR


def _all_refused(verdicts: Verdicts, needs: Needs, policy: Policy, *, is_explained: bool) -> Iterator[Remark]:
    gets_tokens = any(ending.verdict.refusal is None for ending in verdicts.endings)
    if _PASSWORD_ONLY in needs and not policy.allow_password_only and not gets_tokens:
        yield Remark(
            None, f"with no second factor in sight, every sign-in is refused until {_PASSWORD_ONLY} is set"
        )
    elif not (gets_tokens or is_explained):
        why = next((f", as {e.verdict.refusal.value}" for e in verdicts.endings if e.verdict.refusal), "")
        yield Remark(None, f"no path gets tokens with these settings{why}")


def _first_readings(views: list[StepView]) -> list[StepView]:
    """A loop comes back to the credentials after a wrong password, which says nothing new about that step."""
    return [view for view in views if not view.is_asked_again] or views[:1]


def _rows(graph: Graph, walk: Walk) -> Iterator[Row]:
    for frame, place in walk.places.items():
        node = graph.node(place)
        for why in unknown_in(node, graph.export.journeys[frame[0]]):
            yield Row(frame, "?", f"unknown: {why}")
        # A company's script shows only which callbacks it builds, on whichever of its branches.
        is_guess = is_scripted(node) and not own_settings(node)
        for view in _first_readings(walk.views[frame]):
            summary = f"probably {view.summary}" if is_guess else view.summary
            if _is_unserved(view) or view.is_asked_again:
                yield Row(frame, "refused", summary)
            elif view.stage or not is_guess:
                yield Row(frame, view.stage and view.stage.value, summary, view.factor and view.factor.value)


def _unserved(graph: Graph, walk: Walk, tree: TreeNames) -> Iterator[Remark]:
    for frame, views in walk.views.items():
        for view in _first_readings(views):
            if view.is_asked_again:
                yield from [] if follows_a_script(graph, frame) else [Remark(frame, ASKS_AGAIN)]
            elif _is_unserved(view):
                hedge = "probably " * (UNKNOWN_TEXT in str(view.problem))
                yield Remark(frame, f"{hedge}{view.problem}{_advice(view)}")
        if frame in walk.late_credentials and not tree.allow_forms:
            yield Remark(frame, "a name or a password after another step is a form. See tree.allowForms")


def _is_unserved(view: StepView) -> bool:
    """Among the contract's steps, the gateway steers round a factor that is off."""
    return view.problem is not None and not (view.setting == "policy" and is_steered(view))


def _advice(view: StepView) -> str:
    setting = _SWITCHES.get(view.factor) if view.setting == "policy" else view.setting
    advice = f". See {setting}" if setting and setting not in str(view.problem) else ""
    if view.hint and view.stage is None and UNKNOWN_TEXT not in view.hint.values():
        if speaks_of_a_code(view.hint.get("prompt", "")):
            advice += f". If it takes a passcode, add {as_yaml(view.hint | {'is': 'passcode'})} to tree.steps"
        else:
            advice += f". If a user is meant to answer it, add {as_yaml(view.hint)} to tree.steps"
    return advice

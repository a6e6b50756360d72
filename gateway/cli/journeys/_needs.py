"""The settings that a journey needs."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from flows import Factor, Policy, Purpose, Stage, StepView, TreeNames
from gateway.app.settings import PLACEHOLDER
from gateway.cli.journeys._callbacks import (
    PROTECT_SIGNALS,
    TEXT_TYPES,
    UNKNOWN_TEXT,
    asks_for_passcode,
    is_protect,
    is_scripted,
)
from gateway.cli.journeys._graph import Graph, Hop
from gateway.cli.journeys._limits import Limit
from gateway.cli.journeys._marks import marked_factors
from gateway.cli.journeys._outcomes import deciding
from gateway.cli.journeys._proofs import has_app_prompt_only
from gateway.cli.journeys._steps import Steps, Walk
from gateway.documents.journeys import as_sections, own_settings, written_for

_REFERENCE = re.compile(r"\$\{\s*(?:env|file)\s*:", re.IGNORECASE)
_WAITS = ("PollingWaitNode", "PushWaitNode")


class Need(NamedTuple):
    value: Any
    why: str


Needs = dict[str, Need]
"""By the setting's dotted key."""


def as_yaml(value: object) -> str:
    """On one line. An export's text must not become a reference to a file or a variable."""
    if isinstance(value, str):
        text = _REFERENCE.sub(r"$\g<0>", value)
        return json.dumps(text, ensure_ascii=not text.isprintable())
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {as_yaml(each)}" for key, each in value.items()) + "}"
    return f"[{', '.join(map(as_yaml, value))}]" if isinstance(value, list) else json.dumps(value)


def as_models(needs: Needs) -> tuple[TreeNames, Policy]:
    sections = as_sections({key: need.value for key, need in needs.items()})
    return TreeNames.model_validate(sections.get("tree", {})), Policy.model_validate(
        sections.get("policy", {})
    )


def needs_to_recognise(graph: Graph, steps: Steps) -> Needs:
    """The names and rules by which the gateway tells this journey's steps, and whether some are forms."""
    needs = {"forgerock.authIndexValue": Need(graph.name, "The journey's name.")}
    for key, value in written_for(graph.export, graph.name).items():
        _add(needs, key, value, "As the journey has it.")
    kinds = {
        own_settings(node).get("kind")
        for each in graph.export.used_by(graph.name)
        for node in each.reachable()
    }
    if "verdict" in kinds or "forgerock.passwordlessTree" in needs:
        why = "The journey accepts only signed verdicts. Give AM the same key."
        needs["forgerock.verdictKey"] = Need(f"{PLACEHOLDER}-to-the-verdict-key-that-AM-has", why)
    if marked_factors(graph.export.used_by(graph.name)):
        needs["tree.proof"] = Need("session", "The journey has marks, so AM can say which factors passed.")
    forms = {"tree.allowForms": Need(True, "Some steps can be shown only as forms.")}
    rules = {str(rule): rule for rule in _rules(graph, steps, steps.walk(*as_models(needs | forms)))}
    _add(needs, "tree.steps", list(rules.values()), "Steps that cannot be told by their shape.")
    walk, without_forms = steps.walk(*as_models(needs | forms)), steps.walk(*as_models(needs))
    views = [view for each in walk.views.values() for view in each]
    # Some steps, such as a lone hidden value, are passed by with forms on and refused without.
    is_refused = any(
        view.needs_forms and not view.is_asked_again for each in without_forms.views.values() for view in each
    )
    if is_refused or walk.late_credentials or any(map(_gains_by_forms, views)):
        needs |= forms
        if walk.opens_otherwise:
            needs["page.beginWith"] = Need(
                "start", "The journey does not open with a name and a password alone."
            )
    if any(Factor.NPPI in (view.factor, *view.offers) for view in views):
        needs["policy.useNPPI"] = Need(
            True, "The journey checks personal details. This needs people.baseURL."
        )
    return needs


def _gains_by_forms(view: StepView) -> bool:
    """Whether it is a form or has one beside it, or offers a way on that is an action."""
    if view.parsed is None or view.is_asked_again:
        return False
    step, labels = view.parsed, list(view.other_labels)
    for buttons in step.all_of(Purpose.BUTTONS):
        pressed = (step.onward.get(buttons), step.back.get(buttons))
        labels += [label for index, label in enumerate(buttons.labels) if index not in pressed]
    is_beside_passkey = view.stage is Stage.PASSKEY and step.needs_form
    return (
        view.needs_forms
        or is_beside_passkey
        or Purpose.PROVIDERS in view.asks
        or bool(set(labels) - {"Cancel"})
    )


def needs_of_limits(limits: list[Limit]) -> Needs:
    """Only the journey's stricter limits are taken over, and lifetimes that fit in a sign-in."""
    needs: Needs = {}
    for key in dict.fromkeys(limit.key for limit in limits):
        same = [limit for limit in limits if limit.key == key]
        # One count serves every code of a sign-in, and a path may have several codes.
        combine: Callable[[list[float]], float] = (
            min if key.endswith("Seconds") else sum if key.endswith("Attempts") else max
        )
        value, unit = combine([limit.value for limit in same]), same[0].unit
        if value < default_of(key) or (key.endswith("timeoutSeconds") and value < 300):
            unit = "guesses" if unit == "guess" and value > 1 else unit
            _add(needs, key, int(value), f"The journey allows {value:g} {unit}.")
    return needs


def default_of(key: str) -> Any:
    return value_at({"tree": TreeNames(), "policy": Policy()}, key)


def value_at(sections: Mapping[str, Any], key: str) -> Any:
    """A setting as a file would spell it, or None for one outside these sections."""
    first, *rest = key.split(".")
    value = (
        sections[first].model_dump(mode="json", by_alias=True, exclude_none=True)
        if first in sections
        else None
    )
    for name in rest:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def _add(needs: Needs, key: str, value: object, why: str) -> None:
    """A default needs no mention, and a value that the configuration would refuse gets none."""
    default = default_of(key)
    if value == default or (isinstance(value, str) and value.casefold() == str(default).casefold()):
        return
    try:
        as_models({key: Need(value, why)})
    except ValueError:
        return
    needs.setdefault(key, Need(value, why))


def _rules(graph: Graph, steps: Steps, walk: Walk) -> Iterator[dict[str, str]]:
    """Never one that hands a script's text input to the client as a form: it might be a verdict."""
    are_waits_pushes = all(_is_push_if_a_wait(steps, walk, frame) for frame in walk.places)
    yield from _rules_for_protect(steps, walk)
    for frame, place in walk.places.items():
        node, journey = graph.node(place), graph.export.journeys[frame[0]]
        stage = node.settings.get("stage") if node.children else None
        sent = [callback for step in steps.of(frame) or [] for callback in step["callbacks"]]
        views = [view for view in walk.views[frame] if not view.is_asked_again]
        for view in (view for view in views if view.factor is None or has_app_prompt_only(node, views)):
            if view.hint and view.hint.get("is") == "relay" and not is_scripted(deciding(node)):
                yield dict(view.hint)
            elif deciding(node).type in _WAITS and are_waits_pushes:
                yield {"callback": "PollingWaitCallback", "is": "push"}
            elif deciding(node).type == "KbaVerifyNode" and isinstance(stage, str) and stage:
                yield {"stage": stage, "is": "question"}
            elif asks_for_passcode(deciding(node), journey):
                prompts = [each["output"][0]["value"] for each in sent if each["type"] in TEXT_TYPES]
                if len(prompts) == 1 and prompts[0].casefold() not in (UNKNOWN_TEXT, "password", "user name"):
                    yield {"prompt": prompts[0], "is": "passcode"}


def _rules_for_protect(steps: Steps, walk: Walk) -> Iterator[dict[str, str]]:
    """Its hidden value is otherwise sent back empty, and the collector needs the settings in its metadata."""
    sent = [each for frame in walk.places for step in steps.of(frame) or [] for each in step["callbacks"]]
    metadata = [is_protect(each) for each in sent if each["type"] == "MetadataCallback"]
    if metadata and all(metadata):  # The rule would take a passkey's metadata too.
        yield {"callback": "MetadataCallback", "is": "relay"}
    if any(each["type"] == "HiddenValueCallback" and is_protect(each) for each in sent):
        yield {"id": PROTECT_SIGNALS, "is": "relay"}


def _is_push_if_a_wait(steps: Steps, walk: Walk, frame: tuple[str, str]) -> bool:
    """A rule for waits fits them all, and one that is no push must not count as a second factor."""
    graph, place = steps.graph, walk.places[frame]
    node = deciding(graph.node(place))
    if node.type not in _WAITS:
        return not (node.script and "PollingWaitCallback" in node.script.callbacks)

    def leaves_the_wait(hop: Hop) -> bool:
        if hop[0] == frame:
            return hop[1] != "DONE"
        # A script may build callbacks that it sends only on an error. A new push is not this wait's.
        after = graph.node((hop[0],))
        is_sender = after.type == "PushAuthenticationSenderNode"
        return is_sender or (bool(walk.views.get(hop[0])) and not is_scripted(after))

    reached = graph.reachable(without=leaves_the_wait, starts=[place])
    return any(
        not graph.is_end(each) and graph.node(each).type == "PushResultVerifierNode" for each in reached
    )

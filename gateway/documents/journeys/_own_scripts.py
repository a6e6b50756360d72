"""Reading back what `stagedoor tree export` wrote at the head of each script."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from gateway.documents.journeys._model import Export, Node, Script

SCRIPT_MARK = "// Stagedoor script:"
_HEAD = re.compile(rf"{SCRIPT_MARK} (\w+)\r?\n(?://.*\n|\s)*+var SETTINGS = ")
_FACTORS = ("otp", "kba", "nppi", "external", "aggregator")
_PROMPTS = {"metadata": "metadata", "delivery": "otpDelivery", "question": "question"}
_KEYS = {
    "backLabel": "tree.backLabel",
    "channels": "policy.otp.channels",
    "region": "policy.phoneRegion",
    "ttlSeconds": "policy.otp.ttlSeconds",
}


def is_own_script(script: Script | None) -> bool:
    return script is not None and script.source.startswith(SCRIPT_MARK)


def own_settings(node: Node) -> dict[str, Any]:
    """The script's SETTINGS, with its `kind`. Empty for any other node."""
    if (
        node.type != "ScriptedDecisionNode"
        or node.script is None
        or not (head := _HEAD.match(node.script.source))
    ):
        return {}
    try:
        return {**json.JSONDecoder().raw_decode(node.script.source, head.end())[0], "kind": head[1]}
    except (ValueError, TypeError, RecursionError):
        return {}


def written_for(export: Export, name: str) -> dict[str, Any]:
    """The gateway's settings, by dotted key, that a journey was fitted to, as far as it shows them."""
    found: dict[str, Any] = {}
    used = export.used_by(name)
    for journey in used:
        for node in journey.reachable():
            found |= dict(_settings_at(node, journey.nodes))
    names = {journey.name for journey in used}
    for other in export.journeys.values():
        owns = [own for own in map(own_settings, other.reachable()) if own]
        if other.name not in names and [(own["kind"], own.get("backLabel")) for own in owns] == [
            ("verdict", None)
        ]:
            found["forgerock.passwordlessTree"] = other.name
    return found


def _settings_at(node: Node, nodes: Mapping[str, Node]) -> Iterator[tuple[str, Any]]:
    own = own_settings(node)
    factor = own.get("factor") if own.get("factor") in _FACTORS else None
    if (
        prompt := f"{factor}Verdict"
        if own.get("kind") == "verdict" and factor
        else _PROMPTS.get(own.get("kind", ""))
    ):
        yield f"tree.{prompt}Prompt", own.get("prompt")
    yield from ((key, own[name]) for name, key in _KEYS.items() if name in own)
    if factor in _FACTORS[:3]:
        yield f"policy.{factor}.maxAttempts", own.get("maxAttempts")
    limit = nodes.get(node.connections.get("accepted", "")) if own.get("kind") == "delivery" else None
    if limit and "retryLimit" in limit.settings:
        yield "policy.otp.maxSends", limit.settings["retryLimit"]
    for label, target in node.connections.items() if node.type == "ChoiceCollectorNode" else ():
        if target in nodes and (chosen := own_settings(nodes[target]).get("factor")) in _FACTORS:
            yield f"tree.{chosen}Label", label
        elif target in nodes and nodes[target].type == "DeviceSaveNode" and len(node.connections) == 2:
            yield "tree.yesLabel", label
            yield "tree.noLabel", next(other for other in node.connections if other != label)


def as_sections(values: Mapping[str, Any]) -> dict[str, Any]:
    """From dotted keys to the sections of a configuration."""
    sections: dict[str, Any] = {}
    for key, value in values.items():
        *path, last = key.split(".")
        section = sections
        for name in path:
            section = section.setdefault(name, {})
        section[last] = value
    return sections

"""What AM refuses in a tree, a node or a script. frodo checks none of it."""

import base64
import re
from collections.abc import Collection, Mapping
from typing import Any

from starlette.responses import JSONResponse

from gateway.documents.journeys import FAILURE, SUCCESS
from gateway.sandbox._am.realm_config._store import UUID, Resource, node_resource
from gateway.sandbox._serving import refusal
from gateway.sandbox._simulator import RefusalError
from gateway.sandbox.journeys import NODE_TYPES

_TREE_KEYS = (
    *("description", "enabled", "entryNodeId", "identityResource", "innerTreeOnly"),
    *("mustRun", "noSession", "nodes", "staticNodes", "uiConfig"),
)
_SCRIPT_NAME_FORBIDS = re.compile(r'["+,<=>\\/;\x00]')
_DECISION_CONTEXTS = {"AUTHENTICATION_TREE_DECISION_NODE", "SCRIPTED_DECISION_NODE"}


def checked_script(script_id: str, body: Resource, scripts: Mapping[str, Resource]) -> Resource:
    name, version = body.get("name"), body.get("evaluatorVersion", "1.0")
    if not isinstance(name, str) or not name or _SCRIPT_NAME_FORBIDS.search(name):
        raise refusal(400, "The script's name is missing, or has a character that is not allowed")
    if body.get("language") not in ("JAVASCRIPT", "GROOVY") or version not in ("1.0", "2.0"):
        raise refusal(400, "Scripting language not supported")
    if not isinstance(body.get("context"), str):
        raise refusal(400, "Script type not recognised")
    try:
        base64.b64decode(body["script"], validate=True).decode()
    except (KeyError, TypeError, ValueError):
        raise refusal(400, "The script must be UTF-8 text in base64") from None
    if any(key != script_id and each["name"] == name for key, each in scripts.items()):
        raise refusal(409, f"Script with name {name} already exist in realm")
    if scripts.get(script_id, {}).get("evaluatorVersion", version) != version:
        raise refusal(400, "The script's engine cannot be changed")
    kept: Resource = {
        key: body[key] for key in ("name", "script", "language", "context", "description") if key in body
    }
    return {"_id": script_id, **kept, "evaluatorVersion": version}


def checked_node(
    kind: str, node_id: str, body: Resource, nodes: Mapping[str, Resource], scripts: Mapping[str, Resource]
) -> Resource:
    """The node as AM would store it, with its defaults and outcomes."""
    if kind not in NODE_TYPES:
        raise refusal(404, "Not Found")
    if not UUID.fullmatch(node_id):
        raise refusal(400, "Invalid UUID string")
    defaults = NODE_TYPES[kind].settings
    _require_known(body, defaults, also=("_type", "_outcomes"))
    given = {key: value for key, value in body.items() if key in defaults and value is not None}
    for key, value in given.items():
        if not _is_like(value, defaults[key]):
            raise _invalid(key)
    settings = {**defaults, **given}
    if (
        kind == "ScriptedDecisionNode"
        and scripts.get(str(settings["script"]), {}).get("context") not in _DECISION_CONTEXTS
    ):
        raise _invalid("Script")
    if kind != "PageNode":
        return node_resource(node_id, kind, settings, NODE_TYPES[kind].outcomes_of(settings))
    children = [
        _existing(each, isinstance(each, dict) and each.get("_id"), nodes) for each in settings["nodes"]
    ]
    if any(len(child["_outcomes"]) > 1 for child in children[:-1]):
        raise _invalid("Nodes")
    return node_resource(node_id, kind, settings, _outcomes(children[-1]) if children else ())


def checked_tree(name: str, body: Resource, nodes: Mapping[str, Resource]) -> Resource:
    _require_known(body, _TREE_KEYS)
    placed = body.get("nodes")
    if not isinstance(placed, dict):
        raise _invalid("Nodes")
    targets = [*placed, SUCCESS, FAILURE]
    if body.get("entryNodeId") not in targets:
        raise refusal(400, "Node with ID entryNodeId must exist in the tree.")
    for node_id, place in placed.items():
        outcomes, connections = _outcomes(_existing(place, node_id, nodes)), place.get("connections", {})
        if not isinstance(connections, dict) or not all(
            outcome in outcomes and target in targets for outcome, target in connections.items()
        ):
            raise _invalid("Nodes")
    return {"enabled": True, **{key: body[key] for key in _TREE_KEYS if key in body}, "_id": name}


def _existing(entry: Any, node_id: object, nodes: Mapping[str, Resource]) -> Resource:
    node = nodes.get(str(node_id))
    if node is None or not isinstance(entry, dict) or entry.get("nodeType") != node["_type"]["_id"]:
        raise _invalid("Nodes")
    return node


def _outcomes(node: Resource) -> tuple[str, ...]:
    return tuple(each["id"] for each in node["_outcomes"])


def _is_like(value: object, default: object) -> bool:
    """Whether a setting has the JSON type of its default. AM reads a number from text, and the reverse."""
    for kinds in (bool, (list, tuple), dict):
        if isinstance(default, kinds):
            return isinstance(value, kinds)
    if isinstance(default, int):
        return re.fullmatch(r"-?\d{1,18}(\.\d+)?", str(value)) is not None
    return default is None or isinstance(value, str | int | float)


def _require_known(body: Resource, valid: Collection[str], also: tuple[str, ...] = ()) -> None:
    if any(key not in valid and key not in ("_id", *also) for key in body):
        reply = {"code": 400, "reason": "Bad Request", "message": "Invalid attribute specified."}
        raise RefusalError(JSONResponse(reply | {"detail": {"validAttributes": sorted(valid)}}, 400))


def _invalid(attribute: str) -> RefusalError:
    return refusal(400, f"Data validation failed for the attribute, {attribute}")

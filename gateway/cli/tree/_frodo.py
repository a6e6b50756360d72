"""Writing a journey in frodo's export format."""

import uuid
from collections.abc import Mapping
from typing import Any

from gateway.documents.journeys import FAILURE, SUCCESS

_NAMESPACE = uuid.UUID("6f1d5a0e-7c1b-4f55-9a53-0d3c2b8e41a7")
_COLUMN_WIDTH = 280
_ROW_HEIGHT = 210

Cell = tuple[float, float]
"""A column and a row in AM's editor."""


class JourneyWriter:
    """Ids follow from the nodes' display names, so that a second import replaces the first."""

    def __init__(
        self, name: str, description: str, *, evaluator_version: str, context: str, realm: str
    ) -> None:
        self._name = name
        self._description = description
        self._evaluator_version = evaluator_version
        self._context = context
        self._realm = realm
        self._placed: dict[str, dict[str, Any]] = {}
        self._parts: dict[str, dict[str, Any]] = {"nodes": {}, "innerNodes": {}, "scripts": {}}

    def node(self, name: str, kind: str, cell: Cell, to: str | Mapping[str, str], **settings: Any) -> str:
        """Add a node. `to` names where each outcome leads, or the only one."""
        targets = {"outcome": to} if isinstance(to, str) else to
        self._parts["nodes"][self._id(name)] = self._settings(name, kind, settings) | {
            "_outcomes": [{"id": outcome, "displayName": outcome} for outcome in targets]
        }
        connections = {outcome: self._id(target) for outcome, target in targets.items()}
        place = {"displayName": name, "nodeType": kind, "connections": connections}
        self._placed[self._id(name)] = place | _position(cell)
        return name

    def child(self, name: str, kind: str, **settings: Any) -> dict[str, str]:
        """Add a node that stands inside a Page node, and give its entry for that node's list."""
        self._parts["innerNodes"][self._id(name)] = self._settings(name, kind, settings)
        return {"_id": self._id(name), "nodeType": kind, "displayName": name}

    def script(
        self, name: str, source: str, cell: Cell, to: Mapping[str, str], secrets: tuple[str, ...] = ()
    ) -> str:
        """Add a Scripted Decision node that reads these secret values of the journey's state."""
        # A script's engine cannot be changed, so each engine's scripts have ids and names of their own.
        title = f"{self._name} - {name}" + ("" if self._evaluator_version == "1.0" else " - next generation")
        script_id = self._id(f"script {title}")
        self._parts["scripts"][script_id] = {
            "_id": script_id,
            "name": title,
            "description": "Written by stagedoor tree export",
            "default": False,
            "language": "JAVASCRIPT",
            "context": self._context,
            "evaluatorVersion": self._evaluator_version,
            "script": source.split("\n"),
        }
        settings = {"script": script_id, "outcomes": list(to), "inputs": ["*", *secrets], "outputs": ["*"]}
        return self.node(name, "ScriptedDecisionNode", cell, to, **settings)

    def finish(self, entry: str, success: Cell, failure: Cell, **settings: Any) -> dict[str, Any]:
        fixed = {"startNode": _position((0, 0)), SUCCESS: _position(success), FAILURE: _position(failure)}
        tree = {
            "_id": self._name,
            "description": self._description,
            "enabled": True,
            "entryNodeId": self._id(entry),
            "nodes": self._placed,
            "staticNodes": fixed,
            "uiConfig": {},
        }
        unused = ("emailTemplates", "socialIdentityProviders", "saml2Entities", "circlesOfTrust")
        return {"tree": tree | settings, **self._parts, "themes": [], **{key: {} for key in unused}}

    def _settings(self, name: str, kind: str, settings: Mapping[str, Any]) -> dict[str, Any]:
        return {"_id": self._id(name), "_type": {"_id": kind, "collection": True}, **settings}

    def _id(self, name: str) -> str:
        if name in (SUCCESS, FAILURE):
            return name
        return str(uuid.uuid5(_NAMESPACE, f"{self._realm}\n{self._name}\n{name}"))


def _position(cell: Cell) -> dict[str, int]:
    return {"x": round(50 + cell[0] * _COLUMN_WIDTH), "y": round(50 + cell[1] * _ROW_HEIGHT)}

"""The realm's trees, nodes and scripts as AM's REST layer holds them, and the journeys that they make."""

import base64
import re
import uuid
from collections.abc import Iterator
from typing import Any

from gateway.documents.journeys import Journey, Node, parse_export
from gateway.sandbox._context import SandboxContext

Resource = dict[str, Any]
UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


class ConfigStore:
    """What was PUT lies over the journeys that the sandbox was started with."""

    def __init__(self, sandbox: SandboxContext) -> None:
        self._sandbox = sandbox
        self._trees: dict[str, Resource] = {}
        self._nodes: dict[str, Resource] = {}
        self._scripts: dict[str, Resource] = {}

    @property
    def size(self) -> int:
        return len(self._trees) + len(self._nodes) + len(self._scripts)

    def trees(self) -> dict[str, Resource]:
        return {name: self._trees.get(name) or _tree(each) for name, each in self._sandbox.journeys.items()}

    def nodes(self) -> dict[str, Resource]:
        return {_id(node.id): _node(node) for node in self._running_nodes()} | self._nodes

    def scripts(self) -> dict[str, Resource]:
        running = {node.script.id: node.script for node in self._running_nodes() if node.script}
        return {
            key: {
                "_id": key,
                "name": script.name,
                "script": base64.b64encode(script.source.encode(errors="replace")).decode(),
                "language": "JAVASCRIPT",
                "context": script.context or "AUTHENTICATION_TREE_DECISION_NODE",
                "evaluatorVersion": script.evaluator_version,
                # Stands in for a body that was taken out of the export.
                **({} if script.source else {"x-callbacks": list(script.callbacks)}),
            }
            for key, script in running.items()
        } | self._scripts

    def put_tree(self, tree: Resource) -> None:
        """Raises `DocumentError`, and changes nothing, if the tree is no graph."""
        self._run({tree["_id"]: tree}, self.nodes(), self.scripts())
        self._trees[tree["_id"]] = tree

    def put_node(self, node: Resource) -> None:
        self._run(self._trees_with({node["_id"]}), self.nodes() | {node["_id"]: node}, self.scripts())
        self._nodes[node["_id"]] = node

    def put_script(self, script: Resource) -> None:
        users = {
            _id(node.id) for node in self._running_nodes() if node.settings.get("script") == script["_id"]
        }
        self._run(self._trees_with(users), self.nodes(), self.scripts() | {script["_id"]: script})
        self._scripts[script["_id"]] = script

    def _trees_with(self, node_ids: set[str]) -> dict[str, Resource]:
        """As in AM, a change to a node or a script counts at once in each tree that has it."""
        journeys = self._sandbox.journeys
        return {
            name: self._trees.get(name) or _tree(journey)
            for name, journey in journeys.items()
            if any(_id(node.id) in node_ids for node in journey.all_nodes())
        }

    def _run(
        self, trees: dict[str, Resource], nodes: dict[str, Resource], scripts: dict[str, Resource]
    ) -> None:
        parts = {"nodes": nodes, "innerNodes": nodes, "scripts": scripts}
        if trees:
            export = parse_export({"trees": {name: {"tree": tree, **parts} for name, tree in trees.items()}})
            self._sandbox.journeys.update(export.journeys)

    def _running_nodes(self) -> Iterator[Node]:
        for journey in self._sandbox.journeys.values():
            yield from journey.all_nodes()


def _id(node_id: str) -> str:
    """The sandbox's own journeys have names where AM has UUIDs."""
    return node_id if UUID.fullmatch(node_id) else str(uuid.uuid5(uuid.NAMESPACE_OID, node_id))


def _tree(journey: Journey) -> Resource:
    nodes = {
        _id(node.id): _entry(node) | {"connections": {key: _id(to) for key, to in node.connections.items()}}
        for node in journey.nodes.values()
    }
    flags = {"enabled": journey.enabled, "innerTreeOnly": journey.inner_only}
    return {
        **journey.settings,
        "_id": journey.name,
        "entryNodeId": _id(journey.entry),
        "nodes": nodes,
        **flags,
    }


def _entry(node: Node) -> Resource:
    return {"displayName": node.name, "nodeType": node.type}


def _node(node: Node) -> Resource:
    children = (
        {"nodes": [_entry(each) | {"_id": _id(each.id)} for each in node.children]} if node.children else {}
    )
    return node_resource(_id(node.id), node.type, {**node.settings, **children}, node.outcomes)


def node_resource(node_id: str, kind: str, settings: Resource, outcomes: tuple[str, ...]) -> Resource:
    listed = [{"id": outcome, "displayName": outcome} for outcome in outcomes]
    return {
        "_id": node_id,
        **settings,
        "_type": {"_id": kind, "name": kind, "collection": True},
        "_outcomes": listed,
    }

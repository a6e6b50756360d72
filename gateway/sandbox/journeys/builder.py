"""Writes a journey in Python, for those that the sandbox ships."""

from typing import Any

from gateway.documents.journeys import FAILURE, SUCCESS, Journey, Node

_ENDS = {"success": SUCCESS, "failure": FAILURE}


class Builder:
    """The first node added is the entry. A node leads to others by name, or to `success` or `failure`."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._nodes: dict[str, Node] = {}
        self._marks: dict[str, Node] = {}

    def add(self, name: str, node_type: str, leads_to: str | dict[str, str], /, **settings: Any) -> None:
        """`leads_to` is the next node, or the next for each outcome. The type may leave out `Node`."""
        self._add(name, f"{node_type}Node", leads_to, settings, ())

    def decide(self, name: str, node_type: str, yes: str, no: str, /, **settings: Any) -> None:
        self.add(name, node_type, {"true": yes, "false": no}, **settings)

    def mark(self, factor: str, then: str = "success") -> str:
        """Add the node that says in the session that this factor has passed, and give its name."""
        name = f"{factor} passed, on to {then}"
        self.add(name, "SetSessionProperties", then, properties={f"stagedoor.factor.{factor}": "true"})
        # Set aside, since a mark is made before the node that leads to it, which may be the entry.
        self._marks[self._id(name)] = self._nodes.pop(self._id(name))
        return name

    def page(
        self,
        name: str,
        children: dict[str, dict[str, Any]],
        leads_to: str | dict[str, str],
        /,
        **settings: Any,
    ) -> None:
        """`children` has each child's type with its settings."""
        nodes = [Node(self._id(f"{name}/{kind}"), f"{kind}Node", kind, own) for kind, own in children.items()]
        self._add(name, "PageNode", leads_to, settings, tuple(nodes))

    def build(self, *, inner_only: bool = False) -> Journey:
        return Journey(self._name, next(iter(self._nodes)), self._nodes | self._marks, inner_only=inner_only)

    def _add(
        self,
        name: str,
        node_type: str,
        leads_to: str | dict[str, str],
        settings: dict[str, Any],
        children: tuple[Node, ...],
    ) -> None:
        targets = {"outcome": leads_to} if isinstance(leads_to, str) else leads_to
        connections = {outcome: self._id(target) for outcome, target in targets.items()}
        self._nodes[self._id(name)] = Node(self._id(name), node_type, name, settings, connections, children)

    def _id(self, name: str) -> str:
        return _ENDS.get(name, f"{self._name}/{name}")

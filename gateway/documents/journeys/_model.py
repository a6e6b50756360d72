"""A journey as a graph of nodes, whichever tool exported it."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

# Every AM gives its two last nodes these ids.
SUCCESS = "70e691a5-1e33-4ac3-a356-e7b6d60d92e0"
FAILURE = "e301438c-0bd0-429c-ab0c-66126501069a"
_PLACEHOLDER = re.compile(r"&\{[^|]*(?:\|(.*))?\}", re.DOTALL)


@dataclass(frozen=True)
class Script:
    id: str
    name: str
    source: str = field(default="", repr=False)
    """The body as plain text, whatever its encoding in the file."""
    evaluator_version: str = "1.0"
    """`1.0` for AM's legacy script engine, `2.0` for the next-generation one."""
    context: str = ""
    callbacks: tuple[str, ...] = ()
    """The callback classes that the body builds on any of its branches, as far as its text shows."""


@dataclass(frozen=True)
class Node:
    id: str
    type: str
    name: str
    """The label in AM's editor."""
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False)
    connections: Mapping[str, str] = field(default_factory=dict)
    """The next node's id for each outcome. A Page node's child has none."""
    children: tuple["Node", ...] = ()
    """What a Page node holds."""
    script: Script | None = None
    declared_outcomes: tuple[str, ...] = ()
    """The outcomes that the export lists, connected or not."""

    def setting(self, name: str, default: Any = None) -> Any:
        """A placeholder such as `{"$int": "&{esv.retries|3}"}` gives its own default, or else `default`.

        The tenant's value is not in the export.
        """
        kind, value = "$string", self.settings.get(name)
        if isinstance(value, Mapping) and len(value) == 1 and next(iter(value)).startswith("$"):
            ((kind, value),) = value.items()
        if not (found := isinstance(value, str) and _PLACEHOLDER.fullmatch(value)):
            return default if value is None else value
        if found[1] is not None and kind in {"$array", "$object"}:
            with suppress(ValueError, RecursionError):
                return json.loads(found[1])
        elif found[1] is not None:
            return found[1].split(",") if kind == "$list" else found[1]
        return default

    def has_unknown(self, name: str) -> bool:
        """Whether the setting is a placeholder with no default of its own."""
        return self.settings.get(name) is not None and self.setting(name) is None

    @property
    def outcomes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.connections, *self.declared_outcomes]))

    @property
    def inner_journey(self) -> str | None:
        """The journey that an Inner Tree Evaluator runs."""
        return str(self.setting("tree", "")) if self.type == "InnerTreeEvaluatorNode" else None


@dataclass(frozen=True)
class Journey:
    name: str
    entry: str
    nodes: Mapping[str, Node]
    enabled: bool = True
    inner_only: bool = False
    providers: tuple[str, ...] = ()
    """The social identity providers that were exported with it."""
    settings: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """The tree's other keys, such as `noSession`."""

    @property
    def inner_journeys(self) -> list[str]:
        """The names of those that its reachable nodes run."""
        return list(dict.fromkeys(node.inner_journey for node in self.reachable() if node.inner_journey))

    def reachable(self) -> list[Node]:
        """The nodes that some path from the entry leads to, nearest first, without Page nodes' children."""
        order, seen = [self.entry], {self.entry}
        for node_id in order:
            targets = self.nodes[node_id].connections.values() if node_id in self.nodes else ()
            order += [target for target in dict.fromkeys(targets) if target not in seen]
            seen.update(targets)
        return [self.nodes[node_id] for node_id in order if node_id in self.nodes]

    def all_nodes(self) -> Iterator[Node]:
        """Every node, reachable or not, with Page nodes' children."""
        for node in self.nodes.values():
            yield from (node, *node.children)


@dataclass(frozen=True)
class Export:
    journeys: Mapping[str, Journey]

    @property
    def main(self) -> str:
        """The journey to run: the first that is enabled and that no other one holds as an inner tree."""
        inner = {node.inner_journey for each in self.journeys.values() for node in each.nodes.values()}
        ranked = sorted(
            self.journeys.values(), key=lambda each: (each.inner_only, not each.enabled, each.name in inner)
        )
        return ranked[0].name

    def used_by(self, name: str) -> list[Journey]:
        """That journey and its inner trees at any depth, as far as the export has them."""
        used = {name: self.journeys[name]}
        for journey in (queue := list(used.values())):
            for inner in journey.inner_journeys:
                if inner in self.journeys and inner not in used:
                    used[inner] = self.journeys[inner]
                    queue.append(used[inner])
        return queue

"""A journey as a graph of nodes, whichever tool exported it."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from gateway.documents._document import Mistake

# Every AM gives its two last nodes these ids.
SUCCESS = "70e691a5-1e33-4ac3-a356-e7b6d60d92e0"
FAILURE = "e301438c-0bd0-429c-ab0c-66126501069a"
USUAL_JOURNEY = "Login"
"""What a stock realm calls the journey that signs its users in."""
PASSWORD_CHECKS = {"DataStoreDecisionNode", "IdentityStoreDecisionNode", "LdapDecisionNode"}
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
    language: str = "JAVASCRIPT"
    code: str = field(default="", repr=False, compare=False)
    """What to read for a guess at what it does: the body with no comments, and its libraries' functions."""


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
    exported_outcomes: Mapping[str, str] = field(default_factory=dict, repr=False)
    """What a Page node of version 2.0 calls each outcome in the file: its child's id, a dash and the name."""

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

    def decided_by(self, outcome: str) -> tuple["Node", str]:
        """Which node gives this outcome, and its own name for it. In a Page node that is a child."""
        exported = self.exported_outcomes.get(outcome, "")
        for child in self.children:
            if exported.startswith(f"{child.id}-"):
                return child, exported.removeprefix(f"{child.id}-")
        return (self.children[-1] if self.children else self), outcome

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
    libraries: Mapping[str, Script] = field(default_factory=dict, repr=False)
    """The library scripts that were exported with it, by the name that `require` takes."""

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
    unreadable: Mapping[str, Sequence[Mistake]] = field(default_factory=dict)
    """The drafts and damaged journeys beside those."""
    realm: str = ""
    """As the export spells it, such as `root-alpha`. Empty if it does not say."""
    other_realms: tuple[str, ...] = ()

    @property
    def main(self) -> str:
        """The journey to run."""
        return self.candidates[0]

    @property
    def candidates(self) -> list[str]:
        """The journeys that are most likely to be the one that signs users in. There is at least one."""
        inner = {node.inner_journey for each in self.journeys.values() for node in each.nodes.values()}
        tests: list[Callable[[Journey], bool]] = [
            lambda each: bool(each.nodes) and not each.inner_only,
            lambda each: each.enabled,
            lambda each: each.name not in inner or (each.name == USUAL_JOURNEY and self._is_a_realm(inner)),
            lambda each: each.name == USUAL_JOURNEY,
            lambda each: not PASSWORD_CHECKS.isdisjoint(self._types_in(each.name)),
            # Such a journey changes the password of a user who has signed in already.
            lambda each: "SessionDataNode" not in self._types_in(each.name),
        ]
        found = list(self.journeys.values())
        for test in tests:
            found = list(filter(test, found)) or found
        return [each.name for each in found]

    def _is_a_realm(self, inner: set[str | None]) -> bool:
        return len(self.journeys.keys() - inner) > 1

    def _types_in(self, name: str) -> set[str]:
        return {node.type for journey in self.used_by(name) for node in journey.all_nodes()}

    def used_by(self, name: str) -> list[Journey]:
        """That journey and its inner trees at any depth, as far as the export has them."""
        used = {name: self.journeys[name]}
        for journey in (queue := list(used.values())):
            for inner in journey.inner_journeys:
                if inner in self.journeys and inner not in used:
                    used[inner] = self.journeys[inner]
                    queue.append(used[inner])
        return queue

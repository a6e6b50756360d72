"""frodo's format, into which the other tools' files are joined too."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.alias_generators import to_camel

from gateway.documents._document import DocumentError, Mistake
from gateway.documents.journeys._layouts import Realm, realms_in, refuse
from gateway.documents.journeys._model import (
    FAILURE,
    PASSWORD_CHECKS,
    SUCCESS,
    USUAL_JOURNEY,
    Export,
    Journey,
    Node,
    Script,
)
from gateway.documents.journeys._scripts import callbacks_in, code_of, script_source

NOT_AN_EXPORT = "is not a journey export"
_MISTAKES_SHOWN = 10
_EXPECTED = {"missing": "is missing", "string_type": "must be text", "list_type": "must be a list"}


class _Model(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, data: Any) -> Any:
        return _set_values(data) if isinstance(data, dict) else data


class _Vertex(_Model):
    node_type: str
    display_name: str = ""
    connections: dict[str, str | None] = {}


class _Child(_Vertex):
    id: str = Field(alias="_id")


class _Outcome(_Model):
    id: str


class _Structure(_Model):
    """The part of a node's settings that shapes the graph."""

    nodes: list[_Child] = []
    outcomes: list[str] = []
    listed: list[_Outcome] = Field([], alias="_outcomes")


class _Tree(_Model):
    model_config = ConfigDict(extra="allow")

    id: str = Field("", alias="_id")
    entry_node_id: str
    nodes: dict[str, _Vertex] = {}
    enabled: bool = True
    inner_tree_only: bool = False


class _Script(_Model):
    name: str = ""
    script: str | list[str] = ""
    evaluator_version: str = "1.0"
    context: str = ""
    language: str = "JAVASCRIPT"
    callbacks: list[str] = Field([], alias="x-callbacks")
    """Stands in for a body that was taken out before the export was shared."""


class _Journey(_Model):
    tree: _Tree
    nodes: dict[str, dict[str, Any]] = {}
    inner_nodes: dict[str, dict[str, Any]] = {}
    innernodes: dict[str, dict[str, Any]] = {}
    """Early versions of frodo spelt it so."""
    scripts: dict[str, _Script] = {}
    social_identity_providers: dict[str, Any] = {}


def parse_export(data: object, file: str | None = None) -> Export:
    """The journeys in parsed JSON. Raises a `DocumentError` that names each flaw's place."""
    return parse_realm(choose_realm(realms_of(data, file)), file)


def realms_of(data: object, file: str | None) -> list[Realm]:
    if not (realms := realms_in(data, Path(file) if file else None)):
        if isinstance(data, dict) and (data.get("trees") == {} or isinstance(data.get("realm"), dict)):
            refuse(file, "holds no journey")
        refuse(file, f'{NOT_AN_EXPORT}: it has no "tree" or "trees". `frodo journey export` writes one')
    return realms


def is_same_realm(first: str, second: str) -> bool:
    """The tools spell `/a/b` as `root-a-b`, and `/` as `root`."""
    plain = {re.sub(r"^root(-|$)", "", name.strip("/").replace("/", "-")) for name in (first, second)}
    return len(plain) == 1


def choose_realm(realms: Sequence[Realm], wanted: str | None = None, name: str | None = None) -> Realm:
    """The one named, or else one that has the journey, the usual one, or one that checks a password.

    The root realm is for administrators, and so comes after any other that signs users in.
    """

    def rank(realm: Realm) -> tuple[bool, ...]:
        has_wanted = wanted in realm.trees
        has_login = has_wanted or USUAL_JOURNEY in realm.trees
        return (
            name is not None and not is_same_realm(realm.name, name),
            not has_wanted,
            not (has_login or any(map(_checks_a_password, realm.trees.values()))),
            is_same_realm(realm.name, "/"),
            not has_login,
        )

    return min(realms, key=rank)


def _checks_a_password(journey: Any) -> bool:
    with suppress(TypeError, KeyError, AttributeError):  # Its flaws are reported if its realm is chosen.
        return any(node["nodeType"] in PASSWORD_CHECKS for node in journey["tree"]["nodes"].values())
    return False


def parse_realm(
    realm: Realm, file: str | None, wanted: str | None = None, named: Sequence[str] = ()
) -> Export:
    """A flaw is raised only if it is in the journey that would be run. `named` leaves out all others but
    their inner trees.
    """
    journeys, unreadable = {}, {} if named else dict(realm.unreadable)
    shared = _shared_scripts(realm.scripts)
    for name in (names := list(named or realm.trees)):
        reader = _Reader(shared)
        journey = None if name in realm.unreadable else reader.read(realm.trees[name], name)
        prefix = [*(("realm", realm.name) if realm.name and not realm.folder else ()), "trees", name]
        place = str(realm.files.get(name, file)) if realm.folder and name not in named else file
        flaws = [Mistake(place, None, _key([*prefix, *path]), problem) for path, problem in reader.flaws]
        if journey is None or flaws:
            unreadable[name] = flaws[:_MISTAKES_SHOWN] or realm.unreadable[name]
            continue
        journeys[name] = journey
        known = realm.trees.keys() | realm.unreadable.keys()
        names += [inner for inner in journey.inner_journeys if inner in known and inner not in names]
    export = Export(journeys, unreadable, realm.name)
    if wanted not in journeys:
        # Passed over in silence, a damaged journey would leave one of its inner trees to be taken for it.
        drafts = {name for name in unreadable if _is_draft(realm.trees.get(name))}
        first = next((name for name in (*names, *unreadable) if name not in drafts), next(iter(drafts), ""))
        meant = wanted if wanted in unreadable else USUAL_JOURNEY if USUAL_JOURNEY in names else first
        if meant in unreadable or not journeys:
            raise DocumentError(unreadable.get(meant or "") or unreadable[first])
    return export


def _is_draft(journey: object) -> bool:
    tree = journey.get("tree") if isinstance(journey, dict) else None
    return isinstance(tree, dict) and not tree.get("nodes")


def _shared_scripts(exported: Mapping[str, Any]) -> dict[str, Script]:
    scripts = {}
    for key, each in exported.items():
        with suppress(ValidationError):  # A node that uses it is reported as lacking its script.
            scripts[key] = _script(key, _Script.model_validate(each))
    return scripts


class _Reader:
    """Reads one journey, noting each flaw with its place."""

    def __init__(self, scripts: Mapping[str, Script]) -> None:
        self.flaws: list[tuple[tuple[object, ...], str]] = []
        self._scripts = dict(scripts)
        self._children: dict[str, dict[str, Any]] = {}
        self._libraries: dict[str, Script] = {}

    def read(self, data: Any, name: str) -> Journey | None:
        if _is_draft(data) and data["tree"].get("entryNodeId") not in (SUCCESS, FAILURE):
            self.flaws.append((("tree", "nodes"), "is empty: this journey is a draft"))
            return None
        try:
            exported = _Journey.model_validate(data)
        except ValidationError as error:
            self._note(error)
            return None
        tree = exported.tree
        self._scripts |= {key: _script(key, each) for key, each in exported.scripts.items()}
        self._libraries = {each.name: each for each in self._scripts.values() if each.context == "LIBRARY"}
        self._children = exported.innernodes | exported.inner_nodes
        known = {*tree.nodes, SUCCESS, FAILURE}
        if not name:
            self.flaws.append((("tree", "_id"), "is missing"))
        if tree.entry_node_id not in known:
            self.flaws.append((("tree", "entryNodeId"), "names no node of this journey"))
        journey = Journey(
            name,
            tree.entry_node_id,
            {
                key: self._node(key, each, exported.nodes.get(key, {}), "nodes")
                for key, each in tree.nodes.items()
            },
            tree.enabled,
            tree.inner_tree_only,
            tuple(exported.social_identity_providers),
            tree.model_extra or {},
            self._libraries,
        )
        self.flaws += [
            (("tree", "nodes", node.id, "connections", outcome), "leads to no node of this journey")
            for node in journey.reachable()
            for outcome, target in node.connections.items()
            if target not in known
        ]
        return journey

    def _node(self, key: str, vertex: _Vertex, exported: dict[str, Any], section: str) -> Node:
        is_page = vertex.node_type == "PageNode"
        # Another type of node may have a setting of one of these names, with any meaning.
        own_keys = {"PageNode": "nodes", "ScriptedDecisionNode": "outcomes"}.get(vertex.node_type)
        try:
            structure = _Structure.model_validate({k: exported.get(k) for k in ("_outcomes", own_keys or "")})
        except ValidationError as error:
            self._note(error, section, key)
            structure = _Structure.model_validate({})
        if is_page and section != "nodes":
            self.flaws.append(((section, key), "is a Page node inside a Page node, which AM does not allow"))
            structure.nodes = []
        children = [
            self._node(child.id, child, self._children.get(child.id, {}), "innerNodes")
            for child in structure.nodes
        ]
        outcomes = structure.outcomes or [each.id for each in structure.listed]
        plain = _plain_outcomes([*vertex.connections, *outcomes], children)
        return Node(
            key,
            vertex.node_type,
            vertex.display_name or vertex.node_type,
            {name: value for name, value in _set_values(exported).items() if not name.startswith("_")},
            {plain.get(outcome, outcome): target for outcome, target in vertex.connections.items() if target},
            tuple(children),
            self._script_of(str(exported.get("script"))),
            tuple(plain.get(outcome, outcome) for outcome in outcomes),
            {short: long for long, short in plain.items()},
        )

    def _script_of(self, key: str) -> Script | None:
        script = self._scripts.get(key)
        if script and not script.code:
            code = code_of(script.source, {name: each.source for name, each in self._libraries.items()})
            script = replace(script, code=code, callbacks=script.callbacks or callbacks_in(code))
            self._scripts[key] = script
        return script

    def _note(self, error: ValidationError, *place: str) -> None:
        for each in error.errors(include_input=False):
            fallback = "must be an object" if each["type"] in {"dict_type", "model_type"} else each["msg"]
            self.flaws.append(((*place, *each["loc"]), _EXPECTED.get(each["type"], fallback)))


def _plain_outcomes(outcomes: list[str], children: list[Node]) -> dict[str, str]:
    """From version 2.0 a Page node puts its child's id before each outcome. Of two alike, the last child's
    loses that prefix.
    """
    plain: dict[str, str] = {}
    for child in reversed(children):
        for outcome in outcomes:
            short = outcome.removeprefix(f"{child.id}-")
            if short != outcome and outcome not in plain:
                plain[outcome] = outcome if short in plain.values() else short
    return plain


def _script(key: str, exported: _Script) -> Script:
    return Script(
        key,
        exported.name or key,
        script_source(exported.script),
        exported.evaluator_version,
        exported.context,
        tuple(exported.callbacks),
        exported.language,
    )


def _set_values(data: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if value is not None}


def _key(path: list[object]) -> str:
    return ".".join(repr(str(part)[:60])[1:-1] for part in path)

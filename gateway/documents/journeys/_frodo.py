"""The format of `frodo journey export`: one journey, or several under `trees`."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.alias_generators import to_camel

from gateway.documents._document import DocumentError, Mistake
from gateway.documents.journeys._model import FAILURE, SUCCESS, Export, Journey, Node, Script
from gateway.documents.journeys._scripts import callbacks_in, script_source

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
    connections: dict[str, str] = {}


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
    nodes: dict[str, _Vertex]
    enabled: bool = True
    inner_tree_only: bool = False


class _Script(_Model):
    name: str = ""
    script: str | list[str] = ""
    evaluator_version: str = "1.0"
    context: str = ""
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
    if not isinstance(data, dict) or not isinstance(data.get("trees", data.get("tree")), dict):
        problem = 'is not a journey export: it has no "tree" or "trees". `frodo journey export` writes one'
        raise DocumentError([Mistake(file, None, "", problem)])
    is_several = "trees" in data
    if is_several and not data["trees"]:
        raise DocumentError([Mistake(file, None, "trees", "holds no journey")])
    journeys, flaws = {}, []
    for name, each in data["trees"].items() if is_several else [("", data)]:
        reader = _Reader()
        if journey := reader.read(each, name):
            journeys[journey.name] = journey
        prefix = ["trees", name] if is_several else []
        flaws += [Mistake(file, None, _key([*prefix, *path]), problem) for path, problem in reader.flaws]
    if flaws:
        raise DocumentError(flaws[:_MISTAKES_SHOWN])
    return Export(journeys)


class _Reader:
    """Reads one journey, noting each flaw with its place."""

    def __init__(self) -> None:
        self.flaws: list[tuple[tuple[object, ...], str]] = []
        self._scripts: dict[str, Script] = {}
        self._children: dict[str, dict[str, Any]] = {}

    def read(self, data: object, name: str) -> Journey | None:
        try:
            exported = _Journey.model_validate(data)
        except ValidationError as error:
            self._note(error)
            return None
        tree = exported.tree
        self._scripts = {key: _script(key, each) for key, each in exported.scripts.items()}
        self._children = exported.innernodes | exported.inner_nodes
        known = {*tree.nodes, SUCCESS, FAILURE}
        if not (name or tree.id):
            self.flaws.append((("tree", "_id"), "is missing"))
        if tree.entry_node_id not in known:
            self.flaws.append((("tree", "entryNodeId"), "names no node of this journey"))
        nodes = {}
        for key, vertex in tree.nodes.items():
            nodes[key] = self._node(key, vertex, exported.nodes.get(key, {}), "nodes")
            self.flaws += [
                (("tree", "nodes", key, "connections", outcome), "leads to no node of this journey")
                for outcome, target in vertex.connections.items()
                if target not in known
            ]
        providers = tuple(exported.social_identity_providers)
        flags, others = (tree.enabled, tree.inner_tree_only), tree.model_extra or {}
        return Journey(name or tree.id, tree.entry_node_id, nodes, *flags, providers, others)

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
        for child in children:  # Newer tenants list a Page node's outcome under its child's id.
            outcomes = [outcome.removeprefix(f"{child.id}-") for outcome in outcomes]
        return Node(
            key,
            vertex.node_type,
            vertex.display_name or vertex.node_type,
            {name: value for name, value in _set_values(exported).items() if not name.startswith("_")},
            vertex.connections,
            tuple(children),
            self._scripts.get(str(exported.get("script"))),
            tuple(outcomes),
        )

    def _note(self, error: ValidationError, *place: str) -> None:
        for each in error.errors(include_input=False):
            fallback = "must be an object" if each["type"] in {"dict_type", "model_type"} else each["msg"]
            self.flaws.append(((*place, *each["loc"]), _EXPECTED.get(each["type"], fallback)))


def _script(key: str, exported: _Script) -> Script:
    source = script_source(exported.script)
    callbacks = tuple(exported.callbacks) or callbacks_in(source)
    return Script(key, exported.name or key, source, exported.evaluator_version, exported.context, callbacks)


def _set_values(data: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if value is not None}


def _key(path: list[object]) -> str:
    return ".".join(repr(str(part)[:60])[1:-1] for part in path)

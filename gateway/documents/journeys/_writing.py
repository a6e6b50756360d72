"""Adding nodes to an export, in the form that its tool wrote and will read back."""

import json
import os
import re
from pathlib import Path
from typing import NamedTuple

from gateway.documents._text import read_text
from gateway.documents.journeys._json import MAX_MEBIBYTES, read_json
from gateway.documents.journeys._layouts import Json, Layout, Realm, realms_in
from gateway.documents.journeys._model import Node

# From a node's corner to a free spot beside it in AM's editor.
_OFFSET = {"x": 120, "y": -70}


class Insertion(NamedTuple):
    """A node with one outcome, to stand on the connection that leaves `after` by `outcome`."""

    journey: str
    after: Node
    outcome: str
    node: Node


class Rewrite:
    """The files that some insertions change or add. Nothing is written."""

    def __init__(self) -> None:
        self._data: dict[Path, Json] = {}
        self._styles: dict[Path, Path] = {}

    def insert(self, realm: Realm, insertion: Insertion) -> None:
        file = Path(os.path.abspath(realm.files[insertion.journey]))
        if file not in self._data:
            self._add(file, read_json(file), file)
        data = self._data[file]
        if realm.layout is Layout.FRODO:
            parts = [part for part in realms_in(data) if insertion.journey in part.trees]
            journey = min(parts, key=lambda part: part.name != realm.name).trees[insertion.journey]
            journey["nodes"] = journey.get("nodes") or {}
            journey["nodes"][insertion.node.id] = _connect(journey["tree"], insertion)
            return
        node = _connect(data if realm.layout is Layout.MANAGER else data["data"], insertion)
        if realm.layout is Layout.MANAGER:
            name = re.sub(r"[^\w .-]", "_", insertion.node.name)
            self._add(file.parent / "nodes" / f"{name} - {node['_id']}.json", node, file)
        elif realm.layout is Layout.AMSTER:
            kind = insertion.node.type.removesuffix("Node")
            about = data["metadata"] | {"entityType": kind, "entityId": node["_id"]}
            self._add(file.parents[1] / kind / f"{node['_id']}.json", {"metadata": about, "data": node}, file)
        else:
            self._add_file_based(file, data["metadata"], insertion.node)

    def texts(self) -> dict[Path, str]:
        return {file: _in_the_style_of(self._styles[file], data) for file, data in self._data.items()}

    def _add(self, file: Path, data: Json, style: Path) -> None:
        self._data[file], self._styles[file] = data, style

    def _add_file_based(self, tree: Path, about: Json, node: Node) -> None:
        """Each file is an entry in AM's directory, where a realm's first node of a type needs a parent."""
        home = tree.parents[4] / node.type.lower() / "1.0/organizationconfig"
        realm = re.split(r"(?i),ou=authenticationTreesService,", str(about["uid"]))[-1]
        parent = f"ou=default,ou=OrganizationConfig,ou=1.0,ou={node.type},{realm}"

        def entry(key: str, uid: str, service: str | None, settings: Json) -> Json:
            kind = {"_id": node.type, "name": node.type, "collection": False}
            own = {"entityType": node.type, "entityId": key, "uid": uid, "sunServiceID": service}
            own_about = about | own | {"ou": [key.rpartition("/")[2]]}
            return {"metadata": own_about, "data": {"_id": key, "_type": kind, **settings}}

        instance = entry(f"default/{node.id}", f"ou={node.id},{parent}", "instance", dict(node.settings))
        self._add(home / f"default/{node.id}.json", instance, tree)
        if not os.path.exists(home / "default.json"):
            self._add(home / "default.json", entry("default", parent, None, {}), tree)


def _connect(tree: Json, insertion: Insertion) -> Json:
    """Put the node in the tree, and give its settings as AM's API has them."""
    _, after, outcome, node = insertion
    before = tree["nodes"][after.id]
    vertex: Json = {"connections": dict(node.connections), "displayName": node.name, "nodeType": node.type}
    kind: Json = {"_id": node.type, "collection": True}
    if before.get("version"):  # From AM 8.1.
        vertex["version"] = kind["version"] = "1.0"
    for axis, offset in _OFFSET.items():
        if isinstance(before.get(axis), int | float):
            vertex[axis] = max(before[axis] + offset, 10)
    before["connections"][after.exported_outcomes.get(outcome, outcome)] = node.id
    tree["nodes"][node.id] = vertex
    outcomes = [{"displayName": name.title(), "id": name} for name in node.connections]
    return {"_id": node.id, "_outcomes": outcomes, "_type": kind, **node.settings}


def _in_the_style_of(file: Path, data: Json) -> str:
    """So that a comparison of the two files shows the new nodes alone."""
    text = read_text(file, max_mebibytes=MAX_MEBIBYTES)
    indent = re.match(r"\s*\{ *\n([ \t]*)", text)
    colon = found[1] if (found := re.match(r'\s*\{\s*"[^"]*"( ?: ?)', text)) else ": "
    comma = "," if indent or colon == ":" else ", "
    written = json.dumps(
        data,
        indent=indent[1] if indent else None,
        separators=(comma, colon),
        ensure_ascii=text.isascii(),
    )
    # Half a surrogate pair has no UTF-8, and Python's escape for it is JSON's too.
    return written.encode(errors="backslashreplace").decode() + "\n" * text.endswith("\n")

"""Exports that are folders of files: amster's, fr-config-manager's, and frodo's separate ones."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from gateway.documents._document import DocumentError, Mistake
from gateway.documents._text import read_text
from gateway.documents.journeys._json import read_json

_MAX_FILES = 20_000
_MAX_MEBIBYTES = 128
_AMSTER_TREES = "AuthTree"
_MANAGER_TREES = "journeys"
_FRODO_SUFFIX = ".journey.json"
# From an export's top to a realm's trees is never further than this, as in am/realms/root-alpha/AuthTree.
_MAX_DEPTH = 5

Json = dict[str, Any]


@dataclass
class _Realm:
    """These tools keep each tree, node and script in a file of its own, which refer to each other by id."""

    trees: dict[str, Json] = field(default_factory=dict)
    nodes: dict[str, Json] = field(default_factory=dict)
    scripts: dict[str, Json] = field(default_factory=dict)

    def add(self, resource: object) -> None:
        if not isinstance(resource, dict) or not isinstance(key := resource.get("_id"), str):
            return
        if "entryNodeId" in resource:
            self.trees[key] = resource
        elif "language" in resource and "script" in resource:
            self.scripts[key] = resource
        else:
            self.nodes[key] = resource

    def journey(self, name: str) -> Json:
        """In frodo's format."""
        placed = self.trees[name].get("nodes")
        nodes = self._found(placed if isinstance(placed, dict) else [], self.nodes)
        pages = [node["nodes"] for node in nodes.values() if isinstance(node.get("nodes"), list)]
        inner = self._found(
            [each.get("_id") for page in pages for each in page if isinstance(each, dict)], self.nodes
        )
        scripts = self._found([node.get("script") for node in (nodes | inner).values()], self.scripts)
        return {"tree": self.trees[name], "nodes": nodes, "innerNodes": inner, "scripts": scripts}

    @staticmethod
    def _found(keys: Any, resources: dict[str, Json]) -> dict[str, Json]:
        return {key: resources[key] for key in keys if isinstance(key, str) and key in resources}


def journeys_in_folder(folder: Path) -> dict[str, Json]:
    """The journeys of the one realm in or below a folder, each in frodo's format."""
    realms = _realms_below(folder)
    if len(realms) > 1:
        listed = ", ".join(str(each) for each in sorted(realms)[:10])
        _refuse(folder, f"holds several realms. Give one of: {listed}")
    if not realms:
        _refuse(
            folder,
            f"is not a journey export: it has no {_AMSTER_TREES} folder (amster), {_MANAGER_TREES} folder "
            f"(fr-config-manager) or *{_FRODO_SUFFIX} file (frodo)",
        )
    [(realm, tools)] = realms.items()
    found = (
        _frodo(realm)
        if "frodo" in tools
        else _joined(_amster(realm) if "amster" in tools else _manager(realm))
    )
    if not found:
        _refuse(folder, "holds no journey")
    return found


def journeys_around(file: Path, data: object) -> tuple[str, dict[str, Json]] | None:
    """For the file of one tree from amster or fr-config-manager: its name, and the journeys of its realm."""
    entity = _amster_entity(data)
    tree = data if entity is None else entity
    if not isinstance(tree, dict) or "entryNodeId" not in tree or not isinstance(tree.get("_id"), str):
        return None
    folder = Path(os.path.abspath(file)).parent
    if entity is not None:
        realm = _amster(folder.parent) if folder.name == _AMSTER_TREES else _Realm()
    elif folder.parent.name == _MANAGER_TREES:
        realm = _manager(folder.parent.parent)
    else:
        realm = _Realm()
        for each in _json_files(folder / "nodes"):
            realm.add(read_json(each))
    realm.add(tree)
    if tree.get("nodes") and not realm.journey(tree["_id"])["nodes"]:
        _refuse(
            file, "holds a tree without its nodes' settings. Leave it in the folder that it was exported to"
        )
    return tree["_id"], _joined(realm)


def frodo_sibling(file: Path, name: str) -> object:
    """An inner tree that frodo wrote beside its outer one, or None."""
    sibling = file.parent / f"{name}{_FRODO_SUFFIX}"
    is_there = sibling.parent == file.parent and os.path.isfile(sibling)
    return _frodo_trees(read_json(sibling)).get(name) if is_there else None


def _realms_below(folder: Path) -> dict[Path, set[str]]:
    folder = Path(os.path.normpath(folder))
    whole = Path(os.path.abspath(folder))
    if whole.name in (_AMSTER_TREES, _MANAGER_TREES) and not any(folder.glob(f"*{_FRODO_SUFFIX}")):
        return {whole.parent: {"amster" if whole.name == _AMSTER_TREES else "manager"}}
    realms = defaultdict(set)
    for parent, folders, files in _walk(folder):
        if len(parent.relative_to(folder).parts) >= _MAX_DEPTH:
            folders.clear()
        if any(name.endswith(_FRODO_SUFFIX) for name in files):
            realms[parent].add("frodo")
        elif parent != folder and parent.name in (_AMSTER_TREES, _MANAGER_TREES):
            realms[parent.parent].add("amster" if parent.name == _AMSTER_TREES else "manager")
    return realms


def _amster(folder: Path) -> _Realm:
    realm = _Realm()
    for file in _json_files(folder):
        realm.add(_amster_entity(read_json(file)))
    return realm


def _amster_entity(data: object) -> Json | None:
    if (
        not isinstance(data, dict)
        or not isinstance(data.get("metadata"), dict)
        or not isinstance(data.get("data"), dict)
    ):
        return None
    return {
        "_id": data["metadata"].get("entityId"),
        **{k: v for k, v in data["data"].items() if v is not None},
    }


def _manager(folder: Path) -> _Realm:
    realm, scripts = _Realm(), folder / "scripts"
    for file in (*_json_files(folder / _MANAGER_TREES), *_json_files(scripts / "scripts-config")):
        realm.add(read_json(file))
    used = {node.get("script") for node in realm.nodes.values() if isinstance(node.get("script"), str)}
    for key, script in realm.scripts.items():
        if isinstance(script["script"], dict):
            name = str(script["script"].get("file")).replace("\0", "")
            body = Path(os.path.realpath(scripts / name))
            # The export names the file, and must not be able to name one elsewhere.
            is_there = key in used and body.is_relative_to(os.path.realpath(scripts)) and os.path.isfile(body)
            script["script"] = read_text(body).split("\n") if is_there else ""
    return realm


def _frodo(folder: Path) -> dict[str, Json]:
    files = [
        each for each in _json_files(folder) if each.parent == folder and each.name.endswith(_FRODO_SUFFIX)
    ]
    return {name: journey for file in files for name, journey in _frodo_trees(read_json(file)).items()}


def _frodo_trees(data: object) -> dict[str, Json]:
    if isinstance(data, dict) and isinstance(data.get("tree"), dict):
        return {str(data["tree"].get("_id")): data}
    trees = data.get("trees") if isinstance(data, dict) else None
    return trees if isinstance(trees, dict) else {}


def _joined(realm: _Realm) -> dict[str, Json]:
    return {name: realm.journey(name) for name in realm.trees}


def _json_files(folder: Path) -> list[Path]:
    found = [parent / name for parent, _, names in _walk(folder) for name in names if name.endswith(".json")]
    files = [each for each in found if os.path.isfile(each) and not each.name.startswith(".")]
    if sum(each.stat().st_size for each in files) > _MAX_MEBIBYTES << 20:
        _refuse(folder, f"is too large: it holds more than {_MAX_MEBIBYTES} MiB of JSON")
    return sorted(files)


def _walk(folder: Path) -> Iterator[tuple[Path, list[str], list[str]]]:
    seen = 0
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".") and name != "node_modules"]
        seen += len(folders) + len(files)
        if seen > _MAX_FILES:
            _refuse(folder, f"is too large: it holds more than {_MAX_FILES} files. Give one realm's folder")
        yield Path(parent), folders, files


def _refuse(path: Path, problem: str) -> NoReturn:
    raise DocumentError([Mistake(str(path), None, "", problem)])

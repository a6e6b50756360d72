"""How each tool lays a realm's journeys out in files, and how those are joined into frodo's format."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any, NoReturn

from gateway.documents._document import DocumentError, Mistake
from gateway.documents._text import read_text
from gateway.documents.journeys._json import read_json

_MAX_FILES = 20_000
_MAX_MEBIBYTES = 128
FRODO_SUFFIX = ".journey.json"

Json = dict[str, Any]


class Layout(Enum):
    """By the folder in which a realm keeps its trees."""

    FRODO = "journey"
    AMSTER = "AuthTree"
    MANAGER = "journeys"
    FILE_BASED = "authenticationtreesservice"


@dataclass
class Realm:
    name: str
    """As the tool spells it, such as `root-alpha`. Empty if the export does not say."""
    layout: Layout = Layout.FRODO
    folder: Path | None = None
    trees: dict[str, Json] = field(default_factory=dict)
    """Each journey in frodo's format."""
    files: dict[str, Path] = field(default_factory=dict)
    """Where each tree is kept."""
    scripts: dict[str, Json] = field(default_factory=dict)
    """Those that are kept apart from the journeys."""
    unreadable: dict[str, list[Mistake]] = field(default_factory=dict)
    """The journeys that a damaged file takes with it."""


def realms_in(data: object, file: Path | None = None) -> list[Realm]:
    """Those in one of frodo's files: a journey, several, or a whole configuration. They share its objects."""
    if not isinstance(data, dict):
        return []
    by_name = data["realm"] if isinstance(data.get("realm"), dict) else {}
    realms = []
    for name, part in (("", data), *by_name.items()):
        trees = part.get("trees") if isinstance(part, dict) else None
        if part is data and "trees" not in data and isinstance(data.get("tree"), dict):
            trees = {str(data["tree"].get("_id") or ""): data}
        if isinstance(trees, dict) and trees:
            files = dict.fromkeys(trees, file) if file else {}
            realms.append(Realm(name, trees=trees, files=files, scripts=_scripts_in(part)))
    return realms


def read_realm(folder: Path, layout: Layout) -> Realm:
    if layout is Layout.FRODO:
        return _frodo(folder)
    roots = [folder]
    if layout is Layout.MANAGER:
        roots = [folder / layout.value, folder / "scripts/scripts-config"]
    elif layout is Layout.FILE_BASED:
        roots = [folder.with_name("root") / "scriptingservice/1.0/globalconfig/default/globalscripts", folder]
    return joined(folder, layout, [file for root in roots for file in json_files(root)])


def joined(folder: Path, layout: Layout, files: Iterable[Path]) -> Realm:
    """These tools keep each tree, node and script in a file of its own, which refer to each other by id."""
    realm = Realm(Path(os.path.abspath(folder)).name, layout, folder)
    nodes: dict[str, Json] = {}
    damage: list[Mistake] = []
    for file in files:
        try:
            resource = resource_in(read_json(file))
        except DocumentError as error:
            damage += error.mistakes
            if _holds_a_tree(file, layout):
                realm.unreadable[file.stem] = list(error.mistakes)
            continue
        if resource is None:
            continue
        key = resource["_id"]
        if "entryNodeId" in resource:
            realm.trees[key], realm.files[key] = {"tree": resource}, file
        elif "language" in resource and "script" in resource:
            home = folder / "scripts" if layout is Layout.MANAGER else file.parent
            realm.scripts[key] = _with_body(resource, home)
        else:
            nodes[key] = resource
    for name, journey in realm.trees.items():
        placed = _keys(journey["tree"].get("nodes"))
        journey["nodes"] = {key: nodes[key] for key in placed if key in nodes}
        children = [key for node in journey["nodes"].values() for key in _keys(node.get("nodes"))]
        journey["innerNodes"] = {key: nodes[key] for key in children if key in nodes}
        if damage and not nodes.keys() >= {*placed, *children}:
            realm.unreadable[name] = damage
    return realm


def resource_in(data: object) -> Json | None:
    """A tree, node or script as AM's API has it, whether or not it is wrapped in `metadata` and `data`."""
    if not isinstance(data, dict):
        return None
    if not (isinstance(data.get("metadata"), dict) and isinstance(data.get("data"), dict)):
        return data if isinstance(data.get("_id"), str) else None
    resource = {key: value for key, value in data["data"].items() if value is not None}
    if not isinstance(key := resource.get("_id", data["metadata"].get("entityId")), str):
        return None
    if "uid" in data["metadata"]:  # File-based configuration, whose ids are paths in AM's directory.
        key = key.rpartition("/")[2]
        if isinstance(resource.get("nodes"), list):
            resource["nodes"] = list(map(_page_child, resource["nodes"]))
    return resource | {"_id": key}


def _page_child(entry: object) -> object:
    if not isinstance(entry, str):
        return entry
    return dict(zip(("_id", "nodeType", "displayName"), entry.split(":", 2), strict=False))


def _keys(nodes: object) -> list[str]:
    if isinstance(nodes, list):
        return [str(each.get("_id")) for each in nodes if isinstance(each, dict)]
    return list(nodes) if isinstance(nodes, dict) else []


def _holds_a_tree(file: Path, layout: Layout) -> bool:
    if layout is Layout.MANAGER:
        return file.parent.parent.name == str(layout.value)
    return layout.value in file.parts[-5:] and file.parent.name in (layout.value, "default")


def _frodo(folder: Path) -> Realm:
    """An export of the whole configuration has the scripts in a folder beside the journeys."""
    whole = Path(os.path.abspath(folder))
    is_in_realm = whole.name == Layout.FRODO.value
    realm = Realm(whole.parent.name if is_in_realm else whole.name, folder=folder)
    for file in _files_in(folder, lambda name: name.endswith(FRODO_SUFFIX)):
        try:
            for part in realms_in(read_json(file), file):
                # Of two copies, the one in the journey's own file counts.
                for name in part.trees:
                    if name not in realm.trees or file.name == f"{name}{FRODO_SUFFIX}":
                        realm.trees[name], realm.files[name] = part.trees[name], file
        except DocumentError as error:
            realm.unreadable[file.name.removesuffix(FRODO_SUFFIX)] = list(error.mistakes)
    for home in (folder, whole.with_name("script")) if is_in_realm else (folder,):
        for file in _files_in(home, lambda name: name.endswith(".script.json")):
            try:
                scripts = _scripts_in(read_json(file))
            except DocumentError:
                continue  # A node that uses it is reported as lacking its script.
            realm.scripts |= {key: _with_body(script, home) for key, script in scripts.items()}
    return realm


def _scripts_in(data: object) -> dict[str, Json]:
    scripts = data.get("script") if isinstance(data, dict) else None
    listed = scripts.items() if isinstance(scripts, dict) else ()
    return {key: script for key, script in listed if isinstance(script, dict)}


def _with_body(script: Json, home: Path) -> Json:
    """Each tool has its own way to say that the body is in another file."""
    body = script.get("script")
    if isinstance(body, dict):
        body = body.get("$base64:encode", body)
        if isinstance(body, str):
            return script | {"script": body.split("\n")}
        name = body.get("file", body.get("$inline")) if isinstance(body, dict) else None
    elif isinstance(body, str) and body.startswith("file://"):
        name = re.split(r"[/\\]", body)[-1]
    else:
        return script
    file = Path(os.path.realpath(home / str(name).replace("\0", "").encode(errors="replace").decode()))
    # The export names the file, and must not be able to name one elsewhere.
    is_there = file.is_relative_to(os.path.realpath(home)) and os.path.isfile(file)
    try:
        return script | {"script": read_text(file).split("\n") if is_there else ""}
    except DocumentError:
        return script | {"script": ""}


def _files_in(folder: Path, is_wanted: Callable[[str], bool]) -> list[Path]:
    _, _, names = next(walk(folder), (folder, [], []))
    return _within_bounds(folder, [folder / name for name in names if is_wanted(name)])


def json_files(folder: Path) -> list[Path]:
    found = [parent / name for parent, _, names in walk(folder) for name in names if name.endswith(".json")]
    return _within_bounds(folder, found)


def _within_bounds(folder: Path, found: list[Path]) -> list[Path]:
    files = [each for each in found if os.path.isfile(each) and not each.name.startswith(".")]
    if sum(each.stat().st_size for each in files) > _MAX_MEBIBYTES << 20:
        refuse(folder, f"is too large: it holds more than {_MAX_MEBIBYTES} MiB of JSON")
    return sorted(files)


def walk(folder: Path) -> Iterator[tuple[Path, list[str], list[str]]]:
    seen = 0
    for parent, folders, files in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name != "node_modules")
        seen += len(folders) + len(files)
        if seen > _MAX_FILES:
            refuse(folder, f"is too large: it holds more than {_MAX_FILES} files. Give one realm's folder")
        yield Path(parent), folders, files


def refuse(path: Path | str | None, problem: str) -> NoReturn:
    raise DocumentError([Mistake(None if path is None else str(path), None, "", problem)])

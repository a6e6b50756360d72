"""From a file or a folder to the export in it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gateway.documents._document import DocumentError
from gateway.documents.journeys._frodo import NOT_AN_EXPORT, choose_realm, parse_realm, realms_of
from gateway.documents.journeys._json import read_json
from gateway.documents.journeys._layouts import (
    FRODO_SUFFIX,
    Layout,
    Realm,
    joined,
    json_files,
    read_realm,
    refuse,
    resource_in,
    walk,
)
from gateway.documents.journeys._model import Export

# As far as ForgeOps' docker/am/config-profiles/cdk/config/services/realm/root/authenticationtreesservice.
_MAX_DEPTH = 9
_BY_FOLDER = {layout.value: layout for layout in Layout if layout is not Layout.FRODO}


class Source(NamedTuple):
    """What a path holds, as yet unchecked."""

    realms: list[Realm]
    named: tuple[str, ...] = ()
    """The journeys that the path itself stands for, where their realm was read from around it."""


def read_export(path: str | os.PathLike[str], wanted: str | None = None, realm: str | None = None) -> Export:
    """Read what frodo, Amster, fr-config-manager or AM's file-based configuration wrote.

    `wanted` and `realm` say which journey matters, where there are several. A `DocumentError` says why it
    cannot be used. Flaws in the others are kept in `Export.unreadable`.
    """
    source = read_source(path)
    chosen = choose_realm(source.realms, wanted, realm)
    export = parse_realm(chosen, os.fspath(path), wanted, source.named)
    return replace(export, other_realms=tuple(each.name for each in source.realms if each is not chosen))


def read_source(path: str | os.PathLike[str]) -> Source:
    file = Path(path)
    if os.path.isdir(file / "nodes"):  # fr-config-manager's folder for one journey, by whatever name.
        trees = list(file.glob("*.json"))
        trees = [each for each in trees if each.stem == Path(os.path.abspath(path)).name] or trees
        file = trees[0] if len(trees) == 1 else file
    if os.path.isdir(file):
        return Source(_realms_below(file))
    data = read_json(path if file == Path(path) else file)
    if (tree := resource_in(data)) and "entryNodeId" in tree:
        return Source([_realm_around(file, tree["_id"], is_wrapped="metadata" in data)], (tree["_id"],))
    realms = realms_of(data, os.fspath(path))
    if len(realms) > 1 or realms[0].name:
        return Source(realms)
    # frodo may have written its inner trees beside it, and its scripts in the next folder.
    try:
        [own], around = realms, read_realm(file.parent, Layout.FRODO)
    except DocumentError:
        return Source(realms)  # A folder that is too large to be an export is only where the file lies.
    around.unreadable = {name: flaws for name, flaws in around.unreadable.items() if name not in own.trees}
    around.trees, around.files = around.trees | own.trees, around.files | own.files
    return Source([replace(around, name="", scripts=around.scripts | own.scripts)], tuple(own.trees))


def _realm_around(file: Path, name: str, *, is_wrapped: bool) -> Realm:
    """For the file of one tree, whose nodes are in other files."""
    whole = Path(os.path.abspath(file))
    home = next((each for each in whole.parents[:4] if each.name in _BY_FOLDER), None)
    realm = read_realm(home.parent, _BY_FOLDER[home.name]) if home else None
    if realm is None or name not in realm.trees:
        beside = [] if is_wrapped else json_files(whole.parent / "nodes")
        realm = joined(whole.parent, Layout.AMSTER if is_wrapped else Layout.MANAGER, [*beside, whole])
    journey = realm.trees[name]
    if journey["tree"].get("nodes") and not journey["nodes"] and name not in realm.unreadable:
        refuse(
            file, "holds a tree without its nodes' settings. Leave it in the folder that it was exported to"
        )
    return realm


def _realms_below(folder: Path) -> list[Realm]:
    realms = [read_realm(home, layout) for home, layout in _homes(Path(os.path.normpath(folder))).items()]
    realms = [realm for realm in realms if realm.trees or realm.unreadable]
    if not realms:
        refuse(
            folder,
            f"{NOT_AN_EXPORT}: it has no journey in a *{FRODO_SUFFIX} file (frodo), or in a folder named "
            "AuthTree (Amster), journeys (fr-config-manager) or authenticationtreesservice (AM's own files)",
        )
    if len({realm.name for realm in realms}) < len(realms):
        listed = ", ".join(str(realm.folder) for realm in realms[:10])
        refuse(folder, f"holds several realms of one name. Give one of: {listed}")
    return realms


def _homes(folder: Path) -> dict[Path, Layout]:
    whole = Path(os.path.abspath(folder))
    if not any(folder.glob(f"*{FRODO_SUFFIX}")):
        for each in (whole, *whole.parents[:3]):
            layout = _BY_FOLDER.get(each.name)
            if layout and (each is whole or layout is Layout.FILE_BASED):
                return {each.parent: layout}
    homes = {}
    for parent, folders, files in walk(folder):
        if any(name.endswith(FRODO_SUFFIX) for name in files):
            homes[parent] = Layout.FRODO
        elif parent != folder and parent.name in _BY_FOLDER:
            homes[parent.parent] = _BY_FOLDER[parent.name]
        if len(parent.relative_to(folder).parts) >= _MAX_DEPTH:
            folders.clear()
    return homes

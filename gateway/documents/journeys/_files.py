"""From a file or a folder to the export in it."""

import os
from pathlib import Path
from typing import Any

from gateway.documents.journeys._folders import frodo_sibling, journeys_around, journeys_in_folder
from gateway.documents.journeys._frodo import parse_export
from gateway.documents.journeys._json import read_json
from gateway.documents.journeys._model import Export


def read_export(path: str | os.PathLike[str], wanted: str | None = None) -> Export:
    """Read what frodo, amster or fr-config-manager wrote. A `DocumentError` says why it cannot be used.

    Of a folder that has the journey `wanted`, only that one and its inner trees need be sound.
    """
    file = os.fspath(path)
    own_tree = Path(file, f"{Path(os.path.abspath(file)).name}.json")
    if os.path.isfile(own_tree) and os.path.isdir(own_tree.with_name("nodes")):
        file = os.fspath(own_tree)  # fr-config-manager's folder for one journey.
    if os.path.isdir(file):
        trees = journeys_in_folder(Path(file))
        return (
            _only(wanted, trees, file) if wanted and wanted in trees else parse_export({"trees": trees}, file)
        )
    data = read_json(file)
    if around := journeys_around(Path(file), data):
        return _only(*around, file)
    export = parse_export(data, file)
    journeys = dict(export.journeys)
    for journey in (queue := list(journeys.values())):
        for name in journey.inner_journeys:
            if name not in journeys and (sibling := frodo_sibling(Path(file), name)):
                journeys |= parse_export({"trees": {name: sibling}}, file).journeys
                queue.append(journeys[name])
    return Export(journeys)


def _only(name: str, trees: dict[str, Any], file: str) -> Export:
    """That journey and its inner trees."""
    journeys = {}
    for each in (names := [name]):
        journeys[each] = parse_export({"trees": {each: trees[each]}}, file).journeys[each]
        names += [inner for inner in journeys[each].inner_journeys if inner in trees and inner not in names]
    return Export(journeys)

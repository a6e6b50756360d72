"""The ways to name a journey for the sandbox."""

from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from gateway.documents import DocumentError, Mistake, closest
from gateway.documents.journeys import Export, parse_export, read_export
from gateway.sandbox.journeys import bundled_journeys

_OneSource = str | PathLike[str] | Export | Mapping[str, Any]
JourneySource = _OneSource | Sequence[_OneSource]
"""A file, the name of a bundled journey, an export that has been read or parsed, or several of those."""


def load_exports(source: JourneySource, wanted: str | None = None) -> list[Export]:
    """Raises a `DocumentError` that says why one cannot be used. `wanted` chooses among a file's realms."""
    if isinstance(source, Export):
        return [source]
    if isinstance(source, Mapping):
        return [parse_export(dict(source))]
    if not isinstance(source, str | PathLike):
        return [export for each in source for export in load_exports(each, wanted)]
    name, bundled = fspath(source), bundled_journeys()
    if name in bundled and not Path(name).is_file():
        return [Export({name: bundled[name]})]
    if name.isidentifier() and not Path(name).exists():
        meant = closest(name, bundled)
        advice = f"Did you mean {meant}?" if meant else f"Those are {', '.join(bundled)}"
        raise DocumentError([Mistake(name, None, "", f"is neither a file nor a bundled journey. {advice}")])
    return [read_export(name, wanted)]

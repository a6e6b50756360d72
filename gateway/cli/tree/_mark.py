"""`stagedoor tree mark`: a company's export, with a mark after each factor."""

import os
import shlex
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from flows import Factor, TreeNames
from gateway.cli._errors import fail
from gateway.cli.journeys import MARK_PROPERTIES, OF_FACTOR, Marking, is_opaque, marked_factors, plan_marks
from gateway.documents.display import printable
from gateway.documents.journeys import (
    Export,
    Rewrite,
    is_same_realm,
    parse_realm,
    read_source,
)


class Place(NamedTuple):
    """Where `--at` puts a mark."""

    factor: Factor
    node: str
    outcome: str

    @classmethod
    def parse(cls, text: str) -> "Place":
        factor, _, rest = text.partition("=")
        node, _, outcome = rest.rpartition(":")
        if not (factor in OF_FACTOR and node and outcome):
            fail(f"--at takes FACTOR=NODE:OUTCOME, where FACTOR is one of {', '.join(OF_FACTOR)}")
        return cls(Factor(factor), node, outcome)


class Marked(NamedTuple):
    files: dict[Path, str]
    """The text of each file that changes or is new, by its absolute path in the export."""
    parts: list[tuple[Export, Marking]]


def mark_export(
    path: Path, names: TreeNames, places: Sequence[Place], journey: str | None, realm: str | None
) -> Marked:
    """Raises `DocumentError`."""
    source, rewrite = read_source(path), Rewrite()
    realms = [
        each for each in source.realms if realm is None or not each.name or is_same_realm(each.name, realm)
    ]
    if not realms:
        fail(
            printable(
                f"{path} has no realm {realm}. It has: {', '.join(each.name for each in source.realms)}"
            )
        )
    realms = [each for each in realms if journey is None or journey in each.trees | each.unreadable]
    if not realms:
        fail(printable(f"{path} has no journey {journey!r}"))
    exports = [
        parse_realm(each, str(path), journey, (journey,) if journey else source.named) for each in realms
    ]
    parts = []
    for place in places:
        if not any(_hops(export, place) for export in exports):
            fail(
                printable(
                    f"--at: no script or vendor's node {place.node!r} has the outcome {place.outcome!r}"
                )
            )
    for each, export in zip(realms, exports, strict=True):
        stated = {hop: place.factor for place in places for hop in _hops(export, place)}
        marking = plan_marks(export, names, stated)
        for mark in marking.marks:
            rewrite.insert(each, mark.insertion)
        parts.append((replace(export, realm=export.realm if len(realms) > 1 else ""), marking))
    return Marked(rewrite.texts(), parts)


def _hops(export: Export, place: Place) -> list[tuple[tuple[str, str], str]]:
    hops = [
        ((journey.name, node.id), place.outcome)
        for journey in export.journeys.values()
        for node in journey.reachable()
        if place.node in (node.id, node.name)
        and place.outcome in node.connections
        and is_opaque(node.decided_by(place.outcome)[0])
    ]
    if len({node for (_, node), _ in hops}) > 1:
        listed = ", ".join(f"{node} in {name}" for (name, node), _ in hops)
        fail(printable(f"--at: several nodes are called {place.node!r}. Give the id of one: {listed}"))
    return hops


def write_marked(path: Path, target: Path, files: dict[Path, str], *, force: bool) -> None:
    """A file becomes a file, and a folder a folder. Raises `OSError`."""
    home = Path(os.path.abspath(path))
    if outside := [file for file in files if not file.is_relative_to(home)]:
        folder = os.path.commonpath([home.parent, *(file.parent for file in outside)])
        fail(f"the marks belong in other files than {path}. Give the folder that has them all: {folder}")
    is_in_place = target.exists() and target.samefile(path)
    if path.is_dir():
        if not is_in_place:
            _copy_folder(path, target)
        # New nodes first, so that no tree is left naming one that could not be written.
        for file, text in sorted(files.items(), key=lambda each: each[0].exists()):
            _replace(target / file.relative_to(home), text.encode(), file if file.exists() else None)
        return
    if target.exists() and not target.is_file():
        fail(f"{target} is not a regular file")
    content = files[home].encode() if files else path.read_bytes()
    if target.exists() and not (is_in_place or force or target.read_bytes() == content):
        fail(f"{target} already exists. Choose another name, or add --force")
    _replace(target.resolve(), content, path)


def _copy_folder(path: Path, target: Path) -> None:
    if target.resolve().is_relative_to(path.resolve()):
        fail(f"{target} is inside {path}. Choose a place outside it, or {path} itself")
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        fail(f"{target} already exists. The marked copy of a folder needs a new or empty one")
    shutil.copytree(path, target, symlinks=True, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".git"))
    for folder, _, _ in os.walk(target):
        Path(folder).chmod(Path(folder).stat().st_mode | 0o200)


def _replace(target: Path, content: bytes, original: Path | None) -> None:
    """An export can hold secrets, so its copy is no more readable than it. A failed write changes nothing."""
    if original is None:
        target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        fresh = Path(folder, target.name)
        fresh.write_bytes(content)
        if original:
            fresh.chmod(original.stat().st_mode & 0o666 | 0o200)
        fresh.replace(target)


def summary(marked: Marked, target: Path) -> Iterator[str]:
    marks = [mark for _, marking in marked.parts for mark in marking.marks]
    yield f"Wrote {target}, with {len(marks) or 'no'} new mark{'s' * (len(marks) != 1)}."
    for export, marking in marked.parts:
        yield from (f"  {printable(line)[:400]}" for line in _details(export, marking))
    present = {factor for export, _ in marked.parts for factor in marked_factors(export.journeys.values())}
    factors = [factor for factor in OF_FACTOR if factor in present or any(m.factor is factor for m in marks)]
    if not factors:
        yield "It has no factor that Stagedoor can mark, so leave tree.proof as it is."
        return
    yield "\nLeft to do, in this order:"
    yield "  1. Add these to the realm's Session Property Whitelist Service (sessionPropertyWhitelist):"
    yield from (f"       {MARK_PROPERTIES[factor]}" for factor in factors)
    yield "  2. Import it with the tool that exported it."
    yield "  3. Set tree.proof: session in the gateway's configuration, and check the two together:"
    yield f"       stagedoor check --journey {shlex.quote(str(target))}"


def _details(export: Export, marking: Marking) -> Iterator[str]:
    realm = f"{export.realm} / " if export.realm else ""
    for factor, (journey, after, outcome, _), is_guess in marking.marks:
        doubt = ". Check that its script takes that outcome only for a right answer" * is_guess
        yield f"{factor}: after {realm}{journey} / {after.name} [{outcome}]{doubt}"
    for journey, node, factor in marking.undecided:
        yield (
            f"NOT MARKED: {realm}{journey} / {node.name} seems to ask for {OF_FACTOR[factor].what}. "
            f"Say which factor it is, and where a right answer leads: --at '{factor}=NODE:OUTCOME'"
        )
    for name, flaws in export.unreadable.items():
        yield f"NOT MARKED: {realm}{name} cannot be read: {flaws[0]}"
    used = {name for journey in export.journeys.values() for name in journey.inner_journeys}
    for name in sorted(used - export.journeys.keys() - export.unreadable.keys()):
        yield f"NOT MARKED: the inner tree {realm}{name} is not in the export"

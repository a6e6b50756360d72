"""`stagedoor init`."""

import os
import shlex
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli._config import usual_config
from gateway.cli._errors import fail


def init(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Where to write. Default: stagedoor.yaml.")
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="The same.")] = None,
    from_mule: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Convert these Mule properties, YAML or .properties. Repeat it for several files, in the"
            " order in which Mule loads them: the first to set a property wins.",
        ),
    ] = None,
    journey: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Add the settings that this export needs. It takes what check --journey does.",
        ),
    ] = None,
    tree: Annotated[
        str | None,
        typer.Option(
            "--journey-name", metavar="NAME", help="With --journey: which of the export's journeys."
        ),
    ] = None,
    realm: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --journey: which of the export's realms.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file, and so its secret.")] = False,
) -> None:
    """Write a commented configuration with a fresh secret."""
    from gateway.cli._starter import left_to_do, starter
    from gateway.cli.mule import NOT_IN_PROPERTIES, convert_mule
    from gateway.documents import DocumentError

    if file and output and file != output:
        raise typer.BadParameter("give FILE or --output, not both")
    if journey is None and (tree is not None or realm is not None):
        raise typer.BadParameter("--realm or --journey-name needs --journey")
    target = file or output or usual_config()
    try:
        values, notes = convert_mule(from_mule) if from_mule else ({}, [])
        choice = (tree, realm, values.get("forgerock.authIndexValue"), values.get("forgerock.realm"))
        needed, findings = _from_journey(journey, *choice) if journey else ({}, [])
    except DocumentError as error:
        fail(*error.mistakes)
    try:
        if target.exists() and any(map(target.samefile, [*(from_mule or []), *filter(None, [journey])])):
            fail(f"{target} is the file being converted: choose another output")
        if target.exists() and not target.is_file():
            fail(f"{target} is not a regular file")
        _write_privately(target, starter(values, needed), replace=force)
    except FileExistsError:
        fail(f"{target} already exists. Choose another name, or replace it and its secret with --force")
    except OSError as error:
        fail(f"{target} cannot be written: {error.strerror}")

    typer.echo(f"Wrote {target}, readable by you alone.")
    typer.echo('In a container, run as yourself: docker run --user "$(id -u):$(id -g)"')
    for heading, lines in (
        ("From the conversion", notes),
        ("What the Mule flow had and this file lacks", NOT_IN_PROPERTIES if from_mule else ()),
        ("From the journey", findings),
        ("Still to fill in", left_to_do(target)),
    ):
        if lines:
            typer.echo("\n  ".join([f"\n{heading}:", *lines]))
    typer.echo(f"\nNext: stagedoor check --config {shlex.quote(str(target))}")


def _from_journey(path: Path, *choice: str | None) -> tuple[dict[str, tuple[str, str]], list[str]]:
    """The starter's further entries, and what to tell the operator."""
    from gateway.cli.journeys import MARK_PROPERTIES, Choice, analyse, as_yaml, read_journeys
    from gateway.documents.display import printable

    export, names = read_journeys(path, Choice(*choice))
    if len(names) > 1:
        listed = printable(", ".join(names))[:1000]
        fail(f"{path} has several journeys that may sign users in. Choose one with --journey-name: {listed}")
    analysis = analyse(export, names[0])
    entries = {key: (need.why, as_yaml(need.value)) for key, need in analysis.needs.items()}
    notes = [f"{key}: {printable(value)[:200]}" for key, (_, value) in entries.items()]
    if "policy.allowPasswordOnly" in entries:
        notes.append("The gateway sees no second factor in it, so a password alone will sign a user in.")
    elif analysis.has_path_without_factor:
        entries["policy.allowPasswordOnly"] = (
            "Some paths have no second factor. true lets those users in.",
            "false",
        )
        notes.append("Some of its paths have no second factor. See policy.allowPasswordOnly.")
    if export.other_realms:
        notes.append(printable(f"It is from the realm {export.realm}. Choose another with --realm."))
    if analysis.marks:
        listed = ", ".join(MARK_PROPERTIES[factor] for factor in analysis.marks)
        notes.append(f"The realm's Session Property Whitelist Service must list {listed}.")
    if analysis.flags:
        notes.append("On some of its paths, an application cannot trust the factor that it is told.")
    if analysis.problems:
        notes.append("Some of it cannot be served.")
    return entries, [*notes, f"For the whole report: stagedoor check --journey {shlex.quote(str(path))}"]


def _write_privately(target: Path, text: str, *, replace: bool) -> None:
    if not replace:
        with open(os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(text.encode())
        return
    # A new file moved into place: the old one may be readable by others, and must survive a failed write.
    target = target.resolve()
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        _write_privately(Path(folder, target.name), text, replace=False)
        Path(folder, target.name).replace(target)

"""`stagedoor check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gateway.app.settings import Settings


def check(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The configuration file.")] = Path(
        "stagedoor.yaml"
    ),
    live: Annotated[bool, typer.Option("--live", help="Also try AM and every other service named.")] = False,
    user: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="With --live: ask for this user's password, and walk the tree."),
    ] = None,
) -> None:
    """List every mistake in a configuration file.

    The exit status is 1 if there is one, or if a live check fails. Warnings alone leave it 0. No secret is
    printed.
    """
    if user is not None and not (live and user.strip() and user.isprintable()):
        raise typer.BadParameter("--user needs --live, and a name with no control character")

    from gateway.app.settings import SettingsError, load_with_document, unfilled, warnings

    try:
        settings, document = load_with_document(config)
        if placeholders := unfilled(settings, document):
            raise SettingsError(placeholders)
    except SettingsError as error:
        for mistake in error.mistakes:
            typer.echo(f"error: {mistake}", err=True)
        typer.echo(f"{config} cannot be used: {_count(len(error.mistakes), 'mistake')}.", err=True)
        raise typer.Exit(1) from None
    doubts = warnings(settings, document)
    for doubt in doubts:
        typer.echo(f"warning: {doubt}", err=True)
    typer.echo(
        f"{config} is valid, with {_count(len(doubts), 'warning')}." if doubts else f"{config} is valid."
    )
    if live:
        _check_live(settings, user and user.strip())


def _check_live(settings: "Settings", name: str | None) -> None:
    import asyncio
    import logging
    from collections import Counter

    from gateway.cli.diagnosis import TrialUser, Verdict, diagnose
    from gateway.cli.terminal import Console

    console, user = Console(), None
    if name:
        try:
            user = TrialUser(name, console.ask(f"Password for {name}", is_secret=True))
        except (EOFError, UnicodeError):
            user = None
        if user is None or not user.password:
            raise typer.BadParameter("--user needs a password, typed or piped in as a line of UTF-8")
    # The findings say all that the log would, and have been cleaned for a terminal.
    logging.disable()
    try:
        findings = asyncio.run(diagnose(settings, user, lambda finding: console.say(str(finding))))
    finally:
        logging.disable(logging.NOTSET)
    counts = Counter(finding.verdict for finding in findings)
    console.say(
        f"{counts[Verdict.OK]} ok, {_count(counts[Verdict.WARNING], 'warning')}, "
        f"{counts[Verdict.FAILED]} failed, {counts[Verdict.NOT_TRIED]} not tried."
    )
    if counts[Verdict.FAILED]:
        raise typer.Exit(1)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"

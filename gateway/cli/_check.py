"""`stagedoor check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli._config import config_option, usual_config

if TYPE_CHECKING:
    from gateway.app.settings import Settings


def check(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="The same as --config.")] = None,
    config: Annotated[Path | None, config_option()] = None,
    live: Annotated[bool, typer.Option("--live", help="Also try AM and every other service named.")] = False,
    user: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="With --live: ask for this user's password, and walk the tree. Further answers, such as a"
            " passcode, may be typed or piped in after it.",
        ),
    ] = None,
    journey: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Say how the gateway would serve this export: a file or a folder from frodo, Amster,"
            " fr-config-manager or AM's file-based configuration, or a bundled journey's name. It needs"
            " no configuration.",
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
    mermaid: Annotated[
        bool,
        typer.Option("--mermaid", help="With --journey: print a Mermaid flowchart in place of the report."),
    ] = False,
) -> None:
    """List every mistake in a configuration file, and in how it fits a journey.

    The exit status is 1 if there is one, if a live check fails, or if a step of the journey cannot be served.
    Warnings alone leave it 0. No secret is printed.
    """
    if user is not None and not (live and user.strip() and user.isprintable()):
        raise typer.BadParameter("--user needs --live, and a name with no control character")
    if journey is None and (tree is not None or realm is not None or mermaid):
        raise typer.BadParameter("--realm, --journey-name and --mermaid need --journey")
    if mermaid and live:
        raise typer.BadParameter("give --mermaid or --live, not both")

    if file and config and file != config:
        raise typer.BadParameter("give FILE or --config, not both")

    settings, is_sound, path = None, True, file or config or usual_config()
    if file or config or live or journey is None or path.exists():
        settings, is_sound = _check_file(path, is_quiet=mermaid)
    is_served = journey is None or _check_journey(journey, tree, realm, settings, as_mermaid=mermaid)
    if live and settings and is_sound:
        _check_live(settings, user and user.strip(), reads_journey=journey is None)
    if not (is_sound and is_served):
        raise typer.Exit(1)


def _check_file(config: Path, *, is_quiet: bool) -> tuple["Settings", bool]:
    """The settings, and whether they are fit for use. A starter that is not filled in still has a policy."""
    from gateway.app.settings import SettingsError, load_with_document, unfilled, warnings

    settings = None
    try:
        settings, document = load_with_document(config)
        if placeholders := unfilled(settings, document):
            raise SettingsError(placeholders)
    except SettingsError as error:
        for mistake in error.mistakes:
            typer.echo(f"error: {mistake}", err=True)
        typer.echo(f"{config} cannot be used: {_count(len(error.mistakes), 'mistake')}.", err=True)
        if settings is None:
            raise typer.Exit(1) from None
        return settings, False
    doubts = warnings(settings, document)
    for doubt in doubts:
        typer.echo(f"warning: {doubt}", err=True)
    with_doubts = f", with {_count(len(doubts), 'warning')}" if doubts else ""
    typer.echo(f"{config} is valid{with_doubts}.", err=is_quiet)
    return settings, True


def _check_journey(
    path: Path, name: str | None, realm: str | None, settings: "Settings | None", *, as_mermaid: bool
) -> bool:
    from gateway.cli.journeys import Choice, analyse, mermaid, read_journeys, report
    from gateway.documents import DocumentError

    try:
        usual = (settings.forgerock.auth_index_value, settings.forgerock.realm) if settings else ()
        export, names = read_journeys(path, Choice(name, realm, *usual))
        analysis = analyse(export, names[0], settings)
    except DocumentError as error:
        for mistake in error.mistakes:
            typer.echo(f"error: {mistake}", err=True)
        return False
    typer.echo(mermaid(analysis) if as_mermaid else report(analysis))
    return as_mermaid or not analysis.problems


def _check_live(settings: "Settings", name: str | None, *, reads_journey: bool) -> None:
    import asyncio
    import logging
    from collections import Counter

    from gateway.cli.diagnosis import TrialUser, Verdict, diagnose, finish_sign_in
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
        show_journey = typer.echo if reads_journey else None
        findings, walk = asyncio.run(
            diagnose(settings, user, lambda found: console.say(str(found)), show_journey)
        )
    finally:
        logging.disable(logging.NOTSET)
    if user and walk:
        findings += finish_sign_in(settings, user, walk, console)
    counts = Counter(finding.verdict for finding in findings)
    console.say(
        f"{counts[Verdict.OK]} ok, {_count(counts[Verdict.WARNING], 'warning')}, "
        f"{counts[Verdict.FAILED]} failed, {counts[Verdict.NOT_TRIED]} not tried."
    )
    if counts[Verdict.FAILED]:
        raise typer.Exit(1)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"

"""`stagedoor check`."""

from pathlib import Path
from typing import Annotated

import typer


def check(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The configuration file.")] = Path(
        "stagedoor.yaml"
    ),
) -> None:
    """List every mistake in a configuration file.

    The exit status is 1 if there is one. Warnings alone leave it 0. No secret is printed.
    """
    from gateway.settings import SettingsError, load_with_document, warnings

    try:
        settings, document = load_with_document(config)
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


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"

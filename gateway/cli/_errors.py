"""How a command gives up."""

from typing import NoReturn

import typer


def fail(*problems: object) -> NoReturn:
    for problem in problems:
        typer.echo(f"error: {problem}", err=True)
    raise typer.Exit(1)

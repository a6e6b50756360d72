"""The `stagedoor` command. Each sub-command imports what it needs when it runs, so that all start fast."""

from typing import Annotated

import typer

from gateway.cli._check import check
from gateway.cli._demo import demo
from gateway.cli._help_desk import status, unlock
from gateway.cli._init import init
from gateway.cli._login import login
from gateway.cli._logout import logout
from gateway.cli._replay import replay
from gateway.cli._sandbox import sandbox
from gateway.cli._serve import serve
from gateway.cli.tree import tree_commands

app = typer.Typer(
    help="One small staged JSON endpoint in front of ForgeRock AM.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    # Rich tracebacks print local variables, and those hold secrets.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (demo, init, check, serve, sandbox, login, status, unlock, logout, replay):
    app.command()(_command)
app.add_typer(tree_commands, name="tree")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"stagedoor {version('stagedoor')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    app(prog_name="stagedoor")

"""The `stagedoor` command. Each sub-command imports what it needs when it runs, so that all start fast."""

import typer

from gateway.cli._check import check
from gateway.cli._demo import demo
from gateway.cli._init import init
from gateway.cli._login import login
from gateway.cli._replay import replay
from gateway.cli._sandbox import sandbox
from gateway.cli._serve import serve

app = typer.Typer(
    help="One small staged JSON endpoint in front of ForgeRock AM.",
    no_args_is_help=True,
    add_completion=False,
    # Rich tracebacks print local variables, and those hold secrets.
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(demo)
app.command()(init)
app.command()(check)


@app.callback()
def _options() -> None:
    pass


app.command()(serve)
app.command()(sandbox)
app.command()(login)
app.command()(replay)


def main() -> None:
    app(prog_name="stagedoor")

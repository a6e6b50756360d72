"""`stagedoor tree`."""

import textwrap
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli._errors import fail

tree_commands = typer.Typer(
    help="The journey that AM runs for the gateway.", no_args_is_help=True, rich_markup_mode=None
)

_USUAL_CONFIG = Path("stagedoor.yaml")


class Engine(StrEnum):
    LEGACY = "legacy"
    NEXT_GENERATION = "next-generation"


@tree_commands.command()
def export(
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The configuration to fit. Default: stagedoor.yaml, if there is one."
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
    engine: Annotated[
        Engine, typer.Option(help="AM's script engine. next-generation needs AM 7.4 or later.")
    ] = Engine.LEGACY,
    cloud: Annotated[
        bool,
        typer.Option("--cloud", help="Use Identity Cloud's nodes, as forgerock.serviceAccount also does."),
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Replace a file that this command did not write.")
    ] = False,
) -> None:
    """Write the gateway's journey in frodo's format, and list what is left to do. It holds no secret."""
    import json
    from dataclasses import replace

    from gateway.app.settings import SettingsError, load_settings
    from gateway.cli.tree._contract import ExportError, Plan, build_export
    from gateway.cli.tree._next_steps import next_steps

    config = config or (_USUAL_CONFIG if _USUAL_CONFIG.exists() else None)
    try:
        settings = load_settings(config) if config else None
        plan = Plan.of(settings) if settings else Plan()
        plan = replace(
            plan, is_cloud=plan.is_cloud or cloud, is_next_generation=engine is Engine.NEXT_GENERATION
        )
        journeys = build_export(plan)
    except SettingsError as error:
        fail(*error.mistakes)
    except ExportError as error:
        fail(error)
    text = json.dumps(journeys, indent=2) + "\n"
    if output is None or str(output) == "-":
        output = None
        typer.echo(text, nl=False)
    else:
        _write(output, text, force=force)
    fitted = f"fitted to {config}" if config else "with every factor and the default settings"
    lines = [
        f"Wrote {' and '.join(journeys['trees'])}{f' to {output}' if output else ''}, {fitted}.",
        "",
        "Left to do:",
    ]
    steps = next_steps(plan, settings, str(output or "FILE"))
    lines += [_numbered(number, step) for number, step in enumerate(steps, 1)]
    lines += [
        "",
        "No PingAM has imported this journey yet, only Stagedoor's sandbox. Try it in a test realm first.",
    ]
    typer.echo("\n".join(lines), err=output is None)


def _numbered(number: int, step: str) -> str:
    """A command is never wrapped, so that it can be copied."""
    text, _, command = step.partition("\n")
    lines = textwrap.wrap(text, 95, break_long_words=False, break_on_hyphens=False)
    return f"{number:3}. " + "\n     ".join([*lines, f"  {command}"] if command else lines)


def _write(target: Path, text: str, *, force: bool) -> None:
    try:
        if target.is_file() and not force:
            with target.open("rb") as file:
                start = file.read(100)
            if start and b"stagedoor tree export" not in start:
                fail(f"{target} exists and is not an earlier export. Choose another name, or add --force")
        target.write_text(text, "utf-8")
    except OSError as error:
        fail(f"{target} cannot be written: {error.strerror}")

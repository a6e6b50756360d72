"""`stagedoor tree`."""

import textwrap
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli._config import config_option, settings_from, usual_config
from gateway.cli._errors import fail

tree_commands = typer.Typer(
    help="The journey that AM runs for the gateway.", no_args_is_help=True, rich_markup_mode=None
)


class Engine(StrEnum):
    LEGACY = "legacy"
    NEXT_GENERATION = "next-generation"


@tree_commands.command()
def export(
    config: Annotated[
        Path | None,
        config_option("The configuration to fit. Default: stagedoor.yaml, if there is one."),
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
    uuid_ids: Annotated[
        bool | None,
        typer.Option(
            "--uuid-ids/--no-uuid-ids",
            show_default=False,
            help="AM's user ids are UUIDs, as on ForgeOps. Default: if the gateway finds users by a query.",
        ),
    ] = None,
    retry_count: Annotated[
        bool,
        typer.Option(
            "--retry-count/--no-retry-count",
            help="Count wrong guesses in each user's retryLimitNodeCount, which AM must be able to write.",
        ),
    ] = True,
    am_version: Annotated[
        int,
        typer.Option(
            min=7,
            metavar="MAJOR",
            help="A self-managed AM's major version, which next-generation scripts depend on.",
        ),
    ] = 8,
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

    config = config or _usual_if_any()
    try:
        settings = load_settings(config) if config else None
        plan = Plan.of(settings) if settings else Plan()
        plan = replace(
            plan,
            is_cloud=plan.is_cloud or cloud,
            is_next_generation=engine is Engine.NEXT_GENERATION,
            has_uuids=plan.has_uuids if uuid_ids is None else uuid_ids,
            counts_on_account=retry_count,
            am_version=am_version,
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


@tree_commands.command()
def mark(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A file or a folder from frodo, Amster, fr-config-manager or AM's file-based configuration.",
        ),
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="Where to write. It may be FILE itself.")
    ],
    config: Annotated[
        Path | None,
        config_option("Its tree.steps names the scripts' steps. Default: stagedoor.yaml, if there is one."),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FACTOR=NODE:OUTCOME",
            help="Also mark this outcome of a script or a vendor's node, by its name or id. May be repeated.",
        ),
    ] = None,
    journey: Annotated[
        str | None,
        typer.Option("--journey-name", metavar="NAME", help="Mark only this journey and its inner trees."),
    ] = None,
    realm: Annotated[
        str | None, typer.Option(metavar="NAME", help="Mark only this realm's journeys.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file OUT.")] = False,
) -> None:
    """Add a Set Session Properties node after each factor, so that AM says which ones passed.

    Nothing else in the export changes, and a factor that has its mark gets no second one.
    """
    from flows import TreeNames
    from gateway.cli.tree._mark import Place, mark_export, summary, write_marked
    from gateway.documents import DocumentError

    config = config or _usual_if_any()
    names = settings_from(config).tree if config else TreeNames()
    try:
        marked = mark_export(file, names, [Place.parse(each) for each in at or ()], journey, realm)
        write_marked(file, output, marked.files, force=force)
    except DocumentError as error:
        fail(*error.mistakes)
    except OSError as error:
        fail(f"{output} cannot be written: {error.strerror or 'not every file could be copied'}")
    typer.echo("\n".join(summary(marked, output)))


def _usual_if_any() -> Path | None:
    return usual if (usual := usual_config()).exists() else None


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

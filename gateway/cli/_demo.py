"""`stagedoor demo`."""

import secrets
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli._config import config_option
from gateway.cli._sandbox import (
    JourneyOption,
    OutcomesOption,
    RunOption,
    Tree,
    TreeOption,
    UsersOption,
    build_sandbox,
    stop,
)


def demo(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The gateway's port.  [default: 8080, or a free one]")
    ] = None,
    sandbox_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The sandbox's port.  [default: 8081, or a free one]")
    ] = None,
    tree: TreeOption = Tree.SPEC,
    journeys: JourneyOption = None,
    main: RunOption = None,
    outcomes: OutcomesOption = None,
    users: UsersOption = None,
    config: Annotated[Path | None, config_option("Gateway settings to lay over the demo's own.")] = None,
) -> None:
    """Try Stagedoor against a simulated AM, with no configuration."""
    from gateway.documents import DocumentError
    from gateway.sandbox.demo import DEMO_VARIANT, run
    from gateway.web.server import StartError

    changes = DEMO_VARIANT | {"verdict_key": secrets.token_hex(32)}
    sandbox = build_sandbox(tree, changes, users, journeys, main, outcomes, typer.echo)
    if not sandbox.users:
        stop(f"{users}: has no users, so nobody could sign in")
    try:
        run(sandbox, port=port, sandbox_port=sandbox_port, config=config, say=typer.echo)
    except (StartError, DocumentError) as error:
        stop(str(error))

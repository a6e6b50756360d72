"""`stagedoor demo`."""

from typing import Annotated

import typer

from gateway.cli._sandbox import Tree


def demo(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The gateway's port.  [default: 8080, or a free one]")
    ] = None,
    sandbox_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="The sandbox's port.  [default: 8081, or a free one]")
    ] = None,
    tree: Annotated[Tree, typer.Option(help="The original flow's tree, or one as AM 8 has it.")] = Tree.SPEC,
) -> None:
    """Try Stagedoor against a simulated AM, with no configuration."""
    from gateway.sandbox.demo import run
    from gateway.web.server import StartError

    try:
        run(port=port, sandbox_port=sandbox_port, tree=tree.value, say=typer.echo)
    except StartError as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(1) from None

"""`stagedoor serve`."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer


def serve(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The YAML configuration.")],
    host: Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 for all.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes a free one.")] = 8080,
    workers: Annotated[int, typer.Option(min=1, help="Processes that serve. Several need Redis.")] = 1,
) -> None:
    """Run the gateway.

    SIGHUP reloads the configuration. SIGTERM or Ctrl-C stops once the requests in flight are answered.
    """
    if sys.platform != "win32":
        # Held until it can be handled: a reload that came while we start would end the process.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})

    from gateway import server
    from gateway.settings import SettingsError

    try:
        server.serve(config, host=host, port=port, workers=workers)
    except (SettingsError, server.StartError) as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(1) from None

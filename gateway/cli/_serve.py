"""`stagedoor serve`."""

import os
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli._config import config_option, usual_config


def serve(
    config: Annotated[Path | None, config_option()] = None,
    host: Annotated[
        str, typer.Option(help="The address to listen on; 0.0.0.0 for all, or unix:PATH for a Unix socket.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes a free one.")] = 8080,
    workers: Annotated[int, typer.Option(min=1, help="Processes that serve. Several need Redis.")] = 1,
) -> None:
    """Run the gateway.

    SIGHUP reloads the configuration. SIGTERM or Ctrl-C stops once the requests in flight are answered.
    """
    if sys.platform != "win32":
        # Held until it can be handled: a reload that came while we start would end the process.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})

    # pydantic would search every installed package for plugins, which would then see each password.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    from gateway.app.server import serve as run
    from gateway.app.settings import SettingsError
    from gateway.web.server import StartError

    try:
        run(config or usual_config(), host=host, port=port, workers=workers)
    except (SettingsError, StartError) as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(1) from None

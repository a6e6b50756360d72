"""`stagedoor serve`."""

import gc
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer


@contextmanager
def _quick_imports() -> Iterator[None]:
    """Save about a seventh of the time to start."""
    # httpx would load its own command line, and with it rich and pygments. It does without if that fails.
    sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
    # Importing makes many objects and hardly any garbage.
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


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

    with _quick_imports():
        from gateway.server import StartError
        from gateway.server import serve as run
        from gateway.settings import SettingsError

    try:
        run(config, host=host, port=port, workers=workers)
    except (SettingsError, StartError) as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(1) from None

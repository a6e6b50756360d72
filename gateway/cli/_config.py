"""How every command is told of the configuration file, and finds it when it is not."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from gateway.cli._errors import fail

if TYPE_CHECKING:
    from gateway.app.settings import Settings

_USUAL_NAMES = (Path("stagedoor.yaml"), Path("stagedoor.yml"))
_USUAL_HELP = "The gateway's configuration. Default: stagedoor.yaml, or else stagedoor.yml."


def config_option(help_text: str = _USUAL_HELP) -> Any:
    """For a parameter `Annotated[Path | None, config_option()] = None`."""
    return typer.Option("--config", "-c", metavar="FILE", help=help_text)


def usual_config() -> Path:
    """The file to read when none is named. It may not exist."""
    found = [path for path in _USUAL_NAMES if path.exists()]
    if len(found) > 1:
        typer.echo(f"warning: {found[0]} is read and {found[1]} is not. Choose with --config.", err=True)
    return found[0] if found else _USUAL_NAMES[0]


def settings_from(config: Path | None) -> "Settings":
    """Load the named file or the usual one, or list its mistakes and exit."""
    from gateway.app.settings import SettingsError, load_settings

    try:
        return load_settings(config or usual_config())
    except SettingsError as error:
        fail(*error.mistakes)

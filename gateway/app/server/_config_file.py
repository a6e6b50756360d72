"""The configuration file, and the last settings that it gave."""

import logging
from pathlib import Path

from gateway.app.settings import SettingsError, load_settings, warnings

_log = logging.getLogger(__name__)


class ConfigFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.at_start = self.latest = load_settings(path)

    def reread(self) -> bool:
        """Return whether the file was good. If not, `latest` stays and the log says why."""
        try:
            self.latest = load_settings(self._path)
        except SettingsError as error:
            _log.error("Not reloaded: the old settings stay", extra={"mistakes": str(error).splitlines()})
        except Exception:
            _log.exception("Not reloaded: the old settings stay")
        else:
            return True
        return False

    def log_warnings(self) -> None:
        for warning in warnings(self.latest):
            _log.warning("%s", warning)

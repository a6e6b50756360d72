"""The configuration file, and the last settings that it gave."""

import logging
from pathlib import Path

from gateway.app.settings import SettingsError, load_with_document, warnings
from gateway.backends.telemetry import Reloads

_log = logging.getLogger(__name__)


class ConfigFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.latest, self._document = load_with_document(path)
        self.at_start = self.latest
        self.reloads = Reloads()

    def reread(self) -> bool:
        """Return whether the file was good. If not, `latest` stays and the log says why."""
        try:
            self.latest, self._document = load_with_document(self._path)
        except SettingsError as error:
            _log.error("Not reloaded: the old settings stay", extra={"mistakes": str(error).splitlines()})
        except Exception:
            _log.exception("Not reloaded: the old settings stay")
        else:
            self.reloads.note(is_refused=False)
            return True
        self.reloads.note(is_refused=True)
        return False

    def log_warnings(self) -> None:
        for warning in warnings(self.latest, self._document):
            _log.warning("%s", warning)

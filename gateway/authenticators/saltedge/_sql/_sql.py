"""One process's hold on the database: it is made ready before its first use, and again when keys change."""

import os
import threading
from collections.abc import Callable
from typing import TypeVar

from flows import Keyring, ServiceError
from gateway.authenticators.saltedge._sql._data_key import keep_data_key, read_data_key
from gateway.authenticators.saltedge._sql._engine import as_service_errors, open_engine, sqlite_file, writing
from gateway.authenticators.saltedge._sql._repository import Repository
from gateway.authenticators.saltedge._sql._schema import is_current, upgrade

_Result = TypeVar("_Result")
# How often a replica notes that its secret keys are still in use.
_RENEW_SECONDS = 3600


class Sql:
    def __init__(self, url: str, size: int, timeout_seconds: float, clock: Callable[[], float]) -> None:
        with as_service_errors():
            self._engine = open_engine(url, size, timeout_seconds)
        self._clock = clock
        self._preparing = threading.Lock()
        self._repository: Repository | None = None
        self._secrets: tuple[str, ...] = ()
        self._renew_at = 0.0

    def is_prepared(self, secrets: tuple[str, ...]) -> bool:
        return secrets == self._secrets and self._clock() < self._renew_at

    def run(self, work: Callable[[Repository], _Result], secrets: tuple[str, ...]) -> _Result:
        with as_service_errors():
            with self._preparing:
                if self._repository is None or not self.is_prepared(secrets):
                    self._repository = self._prepare(secrets)
            return work(self._repository)

    def inspect(self, secrets: tuple[str, ...]) -> None:
        """Raise whatever would stop `run`, without changing anything."""
        with as_service_errors():
            if (file := sqlite_file(self._engine.url)) is not None:
                if not os.access(file.parent, os.W_OK) or (file.exists() and not os.access(file, os.W_OK)):
                    raise ServiceError("the database's folder must exist, and it and the file be writable")
                if not file.exists():
                    return
            with self._engine.connect() as sql:
                if is_current(sql):
                    read_data_key(sql, secrets)
        self.close()

    def close(self) -> None:
        self._engine.dispose()

    def _prepare(self, secrets: tuple[str, ...]) -> Repository:
        now = self._clock()
        with writing(self._engine, "schema") as sql:
            if not is_current(sql):
                upgrade(sql)
            # With the keys from before a reload too, in case it replaced them all in one step.
            key = keep_data_key(sql, read_data_key(sql, secrets + self._secrets), secrets, now)
        self._secrets, self._renew_at = secrets, now + _RENEW_SECONDS
        return Repository(self._engine, Keyring([key]), self._clock)

"""All that differs between SQLite and PostgreSQL: connecting, locking, and what their errors mean."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, QueuePool, create_engine, event, func, make_url, select
from sqlalchemy.exc import SQLAlchemyError

from flows import ServiceError

# A driver's own message may quote the URL or a value, so only these parts of it are repeated.
_CAUSES = (
    *("connection refused", "connection timeout", "resolve host", "authentication failed", "no password"),
    *("pg_hba.conf", "certificate", "does not support ssl", "too many", "shutting down", "starting up"),
    *("closed the connection", "statement timeout", "permission denied", "does not exist", "read-only"),
    *("unable to open database file", "not a database", "database is locked", "readonly", "disk is full"),
    *("no such table", "no such file or directory", "invalid connection option"),
)


def open_engine(text: str, size: int, timeout_seconds: float) -> Engine:
    """Makes no connection yet. Whatever driver the URL names, ours is used."""
    url = make_url(text)
    options: dict[str, Any] = {"pool_size": size, "max_overflow": 0, "hide_parameters": True}
    if url.get_backend_name() == "sqlite":
        # With no isolation level the driver begins no transaction of its own, and `writing` can.
        arguments = {"isolation_level": None, "check_same_thread": False, "timeout": timeout_seconds}
        engine = create_engine(
            url.set(drivername="sqlite"), poolclass=QueuePool, connect_args=arguments, **options
        )
        statements = ["PRAGMA synchronous = EXTRA", "PRAGMA foreign_keys = ON"]
        event.listen(engine, "do_connect", lambda *_: _create_privately(url))
    else:
        milliseconds = math.ceil(timeout_seconds * 1000)
        defaults = {"connect_timeout": math.ceil(timeout_seconds), "tcp_user_timeout": milliseconds}
        defaults |= {"keepalives_idle": 10, "keepalives_interval": 5}
        engine = create_engine(
            url.set(drivername="postgresql+psycopg"),
            connect_args={name: value for name, value in defaults.items() if name not in url.query},
            # Whoever has waited for a lock must see what its holder wrote.
            isolation_level="READ COMMITTED",
            pool_pre_ping=True,
            **options,
        )
        # The second frees the locks of a replica that vanished without closing its connection.
        limits = ("statement_timeout", "idle_in_transaction_session_timeout")
        statements = [f"SET {limit} = {milliseconds}" for limit in limits]

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        for statement in statements:
            connection.execute(statement)
        connection.commit()

    return engine


def sqlite_file(url: URL) -> Path | None:
    is_file = url.get_backend_name() == "sqlite" and url.database != ":memory:" and "uri" not in url.query
    return Path(url.database) if is_file and url.database else None


def _create_privately(url: URL) -> None:
    if (file := sqlite_file(url)) and not file.exists():
        file.touch(0o600)


@contextmanager
def writing(engine: Engine, subject: str) -> Iterator[Connection]:
    """A transaction that, among all replicas, runs alone for its subject."""
    with engine.begin() as sql:
        if engine.dialect.name == "sqlite":
            sql.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            lock = int.from_bytes(hashlib.sha256(f"saltedge {subject}".encode()).digest()[:8], signed=True)
            sql.execute(select(func.pg_advisory_xact_lock(lock)))
        yield sql


def allow_slow_work(sql: Connection) -> None:
    """Lift the deadlines until this transaction ends."""
    if sql.dialect.name == "postgresql":
        sql.exec_driver_sql("SET LOCAL statement_timeout = 0")
        sql.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '1min'")


@contextmanager
def as_service_errors() -> Iterator[None]:
    try:
        yield
    except (SQLAlchemyError, OSError) as error:
        origin = getattr(error, "orig", None) or error
        causes = [cause for cause in _CAUSES if cause in str(origin).lower()] or [type(origin).__name__]
        raise ServiceError(f"the database failed: {', '.join(causes)}") from None

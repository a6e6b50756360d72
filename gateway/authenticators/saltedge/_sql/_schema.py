"""Bringing the tables up to date."""

import threading
from pathlib import Path

from sqlalchemy import Connection, column, inspect, select, table

from flows import ServiceError
from gateway.authenticators.saltedge._sql._engine import allow_slow_work

REVISIONS = ("0001",)
"""Listed here so that a replica that finds the last one in place need not load Alembic."""
VERSION_TABLE = "saltedge_version"
MIGRATIONS = Path(__file__).with_name("migrations")

# Alembic keeps the running migration in module globals.
_one_at_a_time = threading.Lock()


def is_current(sql: Connection) -> bool:
    if not inspect(sql).has_table(VERSION_TABLE):
        return False
    revision = sql.scalar(select(column("version_num")).select_from(table(VERSION_TABLE)))
    if revision is not None and revision not in REVISIONS:
        raise ServiceError("the database has been upgraded by a later Stagedoor: run that version")
    return revision == REVISIONS[-1]


def upgrade(sql: Connection) -> None:
    """Runs in the caller's transaction, so a crash leaves no half of a schema."""
    from alembic import command
    from alembic.config import Config

    allow_slow_work(sql)
    config = Config(attributes={"connection": sql})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    with _one_at_a_time:
        command.upgrade(config, REVISIONS[-1])

"""Alembic runs this with the connection, already locked, that `_schema.upgrade` gives it."""

from alembic import context

from gateway.authenticators.saltedge._sql._schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()

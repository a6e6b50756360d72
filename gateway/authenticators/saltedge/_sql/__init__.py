"""All that knows SQL. It blocks, so it is imported and called only in the database's threads."""

from gateway.authenticators.saltedge._sql._repository import Repository
from gateway.authenticators.saltedge._sql._sql import Sql

__all__ = ["Repository", "Sql"]

"""Reads users from YAML, as a scenario's `users` are read."""

from os import PathLike
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from gateway.documents import DocumentError, describe, read_yaml, validate
from gateway.sandbox._users import User


class _UsersFile(BaseModel):
    model_config = ConfigDict(extra="forbid")

    users: list[User]


def load_users(path: str | PathLike[str]) -> list[User]:
    """Raises a `DocumentError` that names each mistake's line."""
    document = read_yaml(Path(path))
    users = validate(document, _UsersFile).users
    names = [user.user_id.casefold() for user in users]
    if repeats := [place for place, name in enumerate(names) if names.index(name) < place]:
        raise DocumentError(
            describe(document, _UsersFile, ("users", at, "userId"), "is given twice") for at in repeats
        )
    return users

"""What the directory holds on one user. No I/O."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from forgerock._settings import AttributeNames
from forgerock.times import is_permanent_lock, parse_generalized_time


class Account:
    """A user as AM returned it. A value that cannot be used is skipped, never an error."""

    def __init__(self, resource: Mapping[str, Any], names: AttributeNames, asked_for: str) -> None:
        self._attributes = {name.lower(): value for name, value in resource.items()}
        self._names = names
        self.username: str = (self.values("username") or self.values("uid") or [asked_for])[0]
        self.id: str = (self.values("_id") or [self.username])[0].casefold()
        """AM's own id for the user: the same however the name was typed."""

    def values(self, *attributes: str) -> list[str]:
        """The values of these attributes, whatever the letter case of their names."""
        found: list[str] = []
        for attribute in attributes:
            value = self._attributes.get(attribute.lower())
            items = value if isinstance(value, list) else [value]
            found += [text for item in items if isinstance(item, str | int) and (text := str(item).strip())]
        return found

    def is_named(self, name: str) -> bool:
        """Whether a tree that calls its user `name` means this account."""
        return name.casefold() in {self.id, self.username.casefold(), *map(str.casefold, self.values("uid"))}

    @property
    def emails(self) -> list[str]:
        return self.values(*self._names.mail)

    @property
    def phones(self) -> list[str]:
        return self.values(*self._names.phone)

    @property
    def has_kba(self) -> bool:
        return any(value.lower() in {"true", "yes", "y", "1"} for value in self.values(self._names.has_kba))

    @property
    def is_hard_locked(self) -> bool:
        # As AM does, a missing status counts as active.
        is_inactive = any(status.lower() != "active" for status in self.values(self._names.status))
        return is_inactive or any(map(is_permanent_lock, self.values(self._names.locked_time)))

    @property
    def locked_at(self) -> datetime | None:
        """When the directory last locked the account. The lock may since have run out."""
        return self._latest(self._names.locked_time)

    @property
    def last_login(self) -> datetime | None:
        return self._latest(self._names.last_login)

    def _latest(self, attribute: str) -> datetime | None:
        return max(filter(None, map(parse_generalized_time, self.values(attribute))), default=None)

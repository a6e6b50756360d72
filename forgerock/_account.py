"""What the directory holds on one user. No I/O."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from forgerock._settings import AttributeNames
from forgerock.names import fold, spelling_among
from forgerock.times import is_permanent_lock, parse_generalized_time

_JSON_OBJECT = re.compile(r'[\s\[]*\{\s*"')


class Account:
    """A user as AM returned it. A value that cannot be used is skipped, never an error."""

    def __init__(self, resource: Mapping[str, Any], names: AttributeNames, asked_for: str) -> None:
        self._attributes = {name.lower(): value for name, value in resource.items()}
        self._names = names
        # A read by name echoes that name, as it was typed, in `_id` and `username`. Only the directory's
        # attributes have its own spelling.
        own = self.values(names.user_name, "uid")
        name = (self.values("username") or own or [asked_for])[0]
        self.username: str = spelling_among(name, own) or name
        """The user's name as the directory spells it."""
        given_id = (self.values("_id") or [name])[0]
        own_id = spelling_among(given_id, own) or (fold(given_id) if given_id == asked_for else given_id)
        self.id: str = own_id.casefold()
        """AM's own id for the user: the same however the name was typed."""

    def has(self, attribute: str) -> bool:
        """Whether AM returned any value for it, of whatever shape."""
        return bool(self._entries(attribute) or self.values(attribute))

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
        return fold(name) in map(fold, [self.id, self.username, *self.values(self._names.user_name, "uid")])

    @property
    def emails(self) -> list[str]:
        return self.values(*self._names.mail)

    @property
    def phones(self) -> list[str]:
        return self.values(*self._names.phone)

    @property
    def has_kba(self) -> bool:
        is_flagged = any(
            value.lower() in {"true", "yes", "y", "1"} for value in self.values(self._names.has_kba)
        )
        return is_flagged or bool(self._entries(self._names.has_kba))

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

    def _entries(self, attribute: str) -> list[object]:
        """The objects in an attribute such as `kbaInfo`. Some versions of AM leave them as JSON text."""
        value = self._attributes.get(attribute.lower())
        return [
            item
            for item in (value if isinstance(value, list) else [value])
            if (isinstance(item, dict) and item) or (isinstance(item, str) and _JSON_OBJECT.match(item))
        ]

    def _latest(self, attribute: str) -> datetime | None:
        return max(filter(None, map(parse_generalized_time, self.values(attribute))), default=None)

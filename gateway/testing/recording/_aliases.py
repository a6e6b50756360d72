"""Stand-ins for real values."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from forgerock.names import fold

PERSON = {"ssn": "000123456", "accountNumber": "0001234567", "lastName": "Sample", "birthDate": "1990-01-31"}


class Aliases:
    """Equal values get equal stand-ins. Those are counted, not hashed, so no guess can be tried on them."""

    def __init__(self) -> None:
        self._numbers: dict[str, dict[str, int]] = defaultdict(dict)

    def number(self, kind: str, value: object) -> int:
        numbers = self._numbers[kind]
        return numbers.setdefault(str(value), len(numbers) + 1)

    def name(self, kind: str, value: object, *, unless: Iterable[str] = ()) -> Any:
        """Such as `token-2`. Nothing stays nothing, and a word listed in `unless` stays that word."""
        if value is None or value == "":
            return value
        wanted = str(value).strip().casefold()
        listed = next((word for word in unless if word.strip().casefold() == wanted), None)
        return listed or f"{kind}-{self.number(kind, value)}"

    def user(self, value: object) -> Any:
        if value and (subject := re.fullmatch(r"\(usr!(.+)\)", str(value))):
            return f"(usr!{self.user(subject[1])})"
        return self.name("user", None if value is None else fold(str(value).strip()))

    def token(self, digest: str) -> Any:
        """By its SHA-256, which is all that the settings know of a super token."""
        return self.name("token", digest)

    def host(self, kind: str, value: object) -> str:
        return f"{kind}-{self.number(kind, str(value).lower())}.example.com"

    def issuer(self, value: object) -> str:
        return f"https://{self.name('issuer', value)}.example.com"

    def scope(self, value: object) -> str:
        standard = ("openid", "profile", "email", "phone", "address", "offline_access")
        return " ".join(self.name("scope", scope, unless=standard) for scope in str(value).split())

    def cookie(self, name: object) -> Any:
        return self.name("cookie", name, unless=("iPlanetDirectoryPro", "amlbcookie"))

    def destination(self, code: object) -> Any:
        return "home" if code == "home" else self.name("destination", code)

    def destinations(self, entries: dict[str, Any]) -> dict[str, str]:
        return {
            self.destination(code): f"https://www.example.com/{self.name('page', location)}"
            for code, location in entries.items()
            if code and location and isinstance(location, str)
        }

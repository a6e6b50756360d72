"""Tokens as cookies. No I/O."""

import re
from collections.abc import Iterable, Iterator
from email.utils import formatdate
from itertools import islice, product

from forgerock import Tokens
from gateway.web.sessions._settings import CookieSettings

# Browsers drop a longer cookie without a word.
_MAX_BYTES = 4096
_NAMES = ("access_token", "id_token", "refresh_token")
_MAX_COMBINATIONS = 32
_EXPIRED = "; Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT"

HeldCookies = dict[str, list[str]]
"""The token cookies of a request. After a change of `cookies.domain` a name can have two values."""


class TokenCookies:
    def __init__(self, settings: CookieSettings) -> None:
        self._settings = settings
        self._is_ours = re.compile(
            rf"{re.escape(settings.prefix)}({'|'.join(_NAMES)})(\.[0-9]{{1,3}})?"
        ).fullmatch
        self._access_name = f"{settings.prefix}access_token"
        self._access_start, self._access_part = f"; {self._access_name}=", f"{self._access_name}."
        secure = "; Secure" if settings.secure else ""
        self._host_only = f"; Path=/{secure}; HttpOnly; SameSite={settings.same_site.capitalize()}"
        self._attributes = self._host_only + (f"; Domain={settings.domain}" if settings.domain else "")

    def held(self, header: str) -> HeldCookies:
        """Starlette's parser keeps only one value for each name."""
        held: HeldCookies = {}
        for cookie in header.split(";"):
            name, _, value = cookie.partition("=")
            if self._is_ours(name := name.strip()):
                held.setdefault(name, []).append(value.strip(' "'))
        return held

    def access_token(self, header: str) -> str | None:
        """As `read` gives it. Most headers need no parsing for that, and `/session` needs nothing else."""
        _, found, rest = f"; {header}".rpartition(self._access_start)
        if found and self._access_name not in rest and self._access_part not in header:
            return rest.partition(";")[0].strip(' "')
        return self.read(self.held(header), "access_token")

    def read(self, held: HeldCookies, name: str) -> str | None:
        """A token, joined again if it was split. Of two, browsers send the newer one last."""
        return "".join([values[-1] for values in self._parts(held, name)]) or None

    def possible_tokens(self, held: HeldCookies) -> Iterator[str]:
        """Every access and refresh token that these cookies could hold, since nothing pairs their parts."""
        for name in ("access_token", "refresh_token"):
            parts = self._parts(held, name)
            choices = (chosen for size in range(len(parts), 0, -1) for chosen in product(*parts[:size]))
            is_mixed = any(len(values) > 1 for values in parts)
            yield from filter(None, map("".join, islice(choices, _MAX_COMBINATIONS if is_mixed else 1)))

    def _parts(self, held: HeldCookies, name: str) -> list[list[str]]:
        name = self._settings.prefix + name
        parts, values = [], held.get(name)
        while values:
            parts.append(values)
            values = held.get(f"{name}.{len(parts)}")
        return parts

    def set(
        self, tokens: Tokens, held: HeldCookies, now: float, seconds_left: int, *, is_refresh: bool = False
    ) -> list[str]:
        """The `Set-Cookie` values. Leftover parts are cleared, and after a sign-in so are leftover tokens."""
        refresh_seconds = min(self._settings.refresh_max_age, seconds_left)
        values = dict(zip(_NAMES, (tokens.access_token, tokens.id_token, tokens.refresh_token), strict=True))
        headers: dict[str, str] = {}
        for name, value in values.items():
            seconds = refresh_seconds if name == "refresh_token" else tokens.expires_in
            if value is not None:
                headers |= self._split(
                    self._settings.prefix + name, value, self._ending(seconds, now + seconds)
                )
        leftovers = [
            name
            for name in held
            if name not in headers and (found := self._is_ours(name)) and (values[found[1]] or not is_refresh)
        ]
        # Older host-only cookies would stay beside these. They go first: some clients take the two for one.
        shadowing = [name for name in headers if name in held and self._settings.domain]
        cleared = [f"{name}={_EXPIRED}{self._host_only}" for name in shadowing]
        return [*cleared, *headers.values(), *self._cleared(leftovers)]

    def clear(self, held: HeldCookies) -> list[str]:
        names = [*(self._settings.prefix + name for name in _NAMES), *held]
        return self._cleared(dict.fromkeys(names))

    def _cleared(self, names: Iterable[str]) -> list[str]:
        # A browser deletes a cookie only when the attributes are those it was set with.
        variants = dict.fromkeys((self._host_only, self._attributes))
        return [f"{name}={_EXPIRED}{attributes}" for name in names for attributes in variants]

    def _ending(self, seconds: int, expires_at: float) -> str:
        return f"; Max-Age={seconds}; Expires={formatdate(expires_at, usegmt=True)}{self._attributes}"

    @staticmethod
    def _split(name: str, value: str, ending: str) -> dict[str, str]:
        size = _MAX_BYTES - len(f"{name}.999={ending}")
        parts = {
            f"{name}.{number}" if number else name: value[start : start + size]
            for number, start in enumerate(range(0, len(value), size))
        }
        return {part_name: f"{part_name}={part}{ending}" for part_name, part in parts.items()}

"""Tokens as cookies. No I/O."""

import re
from collections.abc import Iterable, Mapping
from email.utils import formatdate

from forgerock import Tokens
from gateway.web.sessions._settings import CookieSettings

# Browsers drop a longer cookie without a word.
_MAX_BYTES = 4096
_NAMES = ("access_token", "id_token", "refresh_token")


class TokenCookies:
    """`held` is always the cookies that came with the request."""

    def __init__(self, settings: CookieSettings) -> None:
        self._settings = settings
        self._is_ours = re.compile(
            rf"{re.escape(settings.prefix)}({'|'.join(_NAMES)})(\.[0-9]{{1,3}})?"
        ).fullmatch
        domain = f"; Domain={settings.domain}" if settings.domain else ""
        secure = "; Secure" if settings.secure else ""
        self._attributes = f"; Path=/{domain}{secure}; HttpOnly; SameSite={settings.same_site.capitalize()}"

    def read(self, held: Mapping[str, str], name: str) -> str | None:
        """A token, joined again if it was split."""
        name = self._settings.prefix + name
        parts = [held.get(name, "")]
        while part := held.get(f"{name}.{len(parts)}"):
            parts.append(part)
        return "".join(parts) if parts[0] else None

    def set(
        self, tokens: Tokens, held: Mapping[str, str], now: float, *, is_refresh: bool = False
    ) -> list[str]:
        """The `Set-Cookie` values. Leftover parts are cleared, and after a sign-in so are leftover tokens."""
        values = dict(zip(_NAMES, (tokens.access_token, tokens.id_token, tokens.refresh_token), strict=True))
        headers: dict[str, str] = {}
        for name, value in values.items():
            seconds = self._settings.refresh_max_age if name == "refresh_token" else tokens.expires_in
            if value is not None:
                headers |= self._split(
                    self._settings.prefix + name, value, self._ending(seconds, now + seconds)
                )
        leftovers = [
            name
            for name in held
            if name not in headers and (found := self._is_ours(name)) and (values[found[1]] or not is_refresh)
        ]
        return [*headers.values(), *self._cleared(leftovers)]

    def clear(self, held: Mapping[str, str]) -> list[str]:
        names = [*(self._settings.prefix + name for name in _NAMES), *filter(self._is_ours, held)]
        return self._cleared(dict.fromkeys(names))

    def _cleared(self, names: Iterable[str]) -> list[str]:
        # A browser deletes a cookie only when the attributes are those it was set with.
        return [f"{name}={self._ending(0, 0)}" for name in names]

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

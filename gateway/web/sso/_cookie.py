"""AM's SSO cookie, as the gateway gives it to a browser and takes it back.

Nothing is ever believed because of it: whoever holds that token can edit its session's properties.
"""

import asyncio
import logging
from collections.abc import Collection

from flows import FAULTS
from forgerock import ForgeRock, Login
from forgerock.wire import is_cookie_safe
from gateway.web.sso._settings import SsoSettings

_log = logging.getLogger(__name__)

_EXPIRED = "; Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:00 GMT"
_MAX_BYTES = 4096
_AM_SECONDS = 3
# A browser holds two of one name if AM's own page has set one for AM's host or for another domain.
_MAX_SESSIONS_ENDED = 2


class SsoCookie:
    """Without settings it gives and clears nothing."""

    def __init__(self, settings: SsoSettings | None, am: ForgeRock) -> None:
        self._am = am
        self._attributes = _attributes(settings) if settings else ""
        self._last_name: str | None = None

    def set(self, login: Login | None) -> list[str]:
        """The `Set-Cookie` values for a finished sign-in. It has no expiry: AM decides that."""
        if not self._attributes or login is None or (name := _name_in(login)) is None:
            return []
        self._last_name = name
        if len(name) + len(login.token) > _MAX_BYTES:
            _log.warning("AM's SSO token is too long for a browser's cookie. Use server-side sessions in AM")
            return [self._cleared(name)]  # Or the browser would keep an earlier user's.
        return [f"{name}={login.token}{self._attributes}"]

    async def sign_out(self, cookie_header: str, ended: Collection[Login]) -> list[str]:
        """The `Set-Cookie` values for a logout, which has seen to `ended`. It never fails.

        Any other session in the cookie is ended too, or AM's other applications would stay signed in.
        """
        if not self._attributes:
            return []
        name = next(filter(None, map(_name_in, ended)), None)
        try:
            async with asyncio.timeout(_AM_SECONDS):
                name = self._last_name = name or await self._am.cookie_name()
                known = {login.token for login in ended}
                others = [token for token in _values(cookie_header, name) if token not in known]
                for token in others[:_MAX_SESSIONS_ENDED]:
                    await self._am.log_out(Login(token, {name: token}))
        except FAULTS as error:
            _log.warning("A session in the SSO cookie is left to expire at AM: %s", str(error) or "no answer")
        return [self._cleared(name or self._last_name or "iPlanetDirectoryPro")]

    def _cleared(self, name: str) -> str:
        return f"{name}={_EXPIRED}{self._attributes}"


def _attributes(settings: SsoSettings) -> str:
    # WebKit drops a cookie with `Domain=localhost`, which could mean no more than that one host anyway.
    domain = f"; Domain={settings.domain}" if "." in settings.domain else ""
    secure = "; Secure" if settings.secure else ""
    return f"{domain}; Path=/{secure}; HttpOnly; SameSite={settings.same_site.capitalize()}"


def _name_in(login: Login) -> str | None:
    """A login has its token among its cookies, under the name that AM reported."""
    return next((name for name, value in reversed(login.cookies.items()) if value == login.token), None)


def _values(cookie_header: str, name: str) -> list[str]:
    cookies = (cookie.strip().partition("=") for cookie in cookie_header.split(";"))
    values = (value.strip(' "') for key, _, value in cookies if key == name)
    return list(dict.fromkeys(filter(is_cookie_safe, values)))

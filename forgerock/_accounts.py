"""Reading accounts as the delegated admin."""

import base64
import json
import re
from collections.abc import Callable, Iterable
from typing import Any
from urllib.parse import quote, unquote

import httpx

from forgerock._account import Account
from forgerock._errors import JourneyEndedError, UnavailableError, UnexpectedReplyError
from forgerock._journeys import Login, Tree
from forgerock._settings import ForgeRockSettings
from forgerock.cache import Cached
from forgerock.wire import Endpoint, expect_json, is_page, send

_USERNAME = "{{username}}"
_HEADERS = {"Accept-API-Version": "resource=2.1, protocol=1.0"}
# With a stale password, anonymous requests must not each cost the admin a failed login.
_REFUSALS_BEFORE_PAUSE = 3
_PAUSE_SECONDS = 10


def _header_text(text: str) -> str:
    """AM MIME-decodes both login headers, so whatever would not survive that is sent encoded (RFC 2047)."""
    if text.isascii() and text.isprintable() and text == text.strip() and "=?" not in text:
        return text
    return f"=?UTF-8?B?{base64.b64encode(text.encode()).decode()}?="


def _with_fields(url: str, fields: Iterable[str]) -> str:
    """Add to a `_fields` list what it lacks, since AM returns nothing else."""

    def complete(found: re.Match[str]) -> str:
        listed = {name.lower(): name for name in [*unquote(found[2]).split(","), *fields] if name}
        return found[1] + quote(",".join(listed.values()), safe=",")

    return re.sub(r"([?&]_fields=)([^&]*)", complete, url)


def _results(reply: dict[str, Any]) -> list[dict[str, Any]]:
    matches = reply.get("result")
    if not isinstance(matches, list) or not all(isinstance(match, dict) for match in matches):
        raise UnexpectedReplyError("account read: AM's reply to the query has no list of results")
    return matches


class Accounts:
    """One admin login serves every read, and is renewed once when AM no longer accepts it."""

    def __init__(
        self,
        settings: ForgeRockSettings,
        transport: httpx.AsyncBaseTransport,
        admin_tree: Tree,
        clock: Callable[[], float],
    ) -> None:
        self._settings = settings
        self._transport = transport
        self._admin_tree = admin_tree
        self._clock = clock
        self._refusals = 0
        self._paused_until = 0.0
        self._admin = Cached(self._log_in, clock)
        names = settings.attributes
        self.attributes: list[str] = []
        """The directory attributes that each read asks for."""
        self.also_read(
            [names.status, names.locked_time, names.last_login, names.has_kba, *names.mail, *names.phone]
        )

    def also_read(self, attributes: Iterable[str]) -> None:
        """Ask for these too in every read from now on."""
        self.attributes += attributes
        settings = self._settings
        template = settings.am_admin_user_info_url or f"{settings.json_url}/users/{_USERNAME}?_fields="
        url = _with_fields(settings.expand(template), ["_id", "username", "uid", *self.attributes])
        self._path, _, self._query = url.partition("?")
        self._filter_quote = "'" if f"'{_USERNAME}" in unquote(self._query) else '"'

    async def admin_login(self) -> Login:
        """The admin's login, cached."""
        return await self._admin.get()

    async def read(self, username: str) -> Account | None:
        """The account of that name, or None if there is none."""
        if _USERNAME in self._path and not username.strip("."):
            return None  # A dot segment would climb out of /users/ with the admin's rights.
        response = await self._get_as_admin(self._endpoint_of(username))
        is_unknown = response.status_code == 404 and not is_page(response)
        # Servlet containers refuse some encoded characters in a path, and AM some in an id.
        is_unspellable = response.status_code in {400, 404} and quote(username, safe="@") != username
        if is_unknown or is_unspellable:
            return None
        resource = expect_json(response, "account read")
        if _USERNAME not in self._path:
            matches = _results(resource)
            if len(matches) != 1:
                return None
            resource = matches[0]
        return Account(resource, self._settings.attributes, username)

    async def find_by(self, attribute: str, value: str) -> Account | None:
        """The one account whose `attribute` holds exactly `value`. None if there is none, or several."""
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", attribute):
            raise ValueError("not the name of a directory attribute")
        query = quote(f"{attribute} eq {json.dumps(value, ensure_ascii=False)}", safe="")
        url = f"{self._settings.json_url}/users?_queryFilter={query}&_fields="
        url = _with_fields(url, ["_id", "username", "uid", *self.attributes, attribute])
        matches = _results(
            expect_json(await self._get_as_admin(Endpoint("GET", url, _HEADERS)), "account search")
        )
        if len(matches) != 1:
            return None
        account = Account(matches[0], self._settings.attributes, "")
        # A directory may ignore letter case, or take * for a wildcard.
        return account if account.username and value in account.values(attribute) else None

    async def _get_as_admin(self, endpoint: Endpoint) -> httpx.Response:
        admin = await self._admin.get()
        response = await send(self._transport, endpoint.request(cookies=admin.cookies), "account read")
        if response.status_code == 401:
            admin = await self._admin.replace(admin)
            response = await send(self._transport, endpoint.request(cookies=admin.cookies), "account read")
        return response

    def _endpoint_of(self, username: str) -> Endpoint:
        # In a filter the name stands inside a string literal, which it must not be able to close.
        literal = username.replace("\\", "\\\\").replace(self._filter_quote, f"\\{self._filter_quote}")
        path = self._path.replace(_USERNAME, quote(username, safe=""))
        query = self._query.replace(_USERNAME, quote(literal, safe=""))
        return Endpoint("GET", f"{path}?{query}" if query else path, _HEADERS)

    async def _log_in(self) -> Login:
        if self._clock() < self._paused_until:
            raise UnavailableError("admin login: not tried, since AM keeps refusing it", was_sent=False)
        headers = {
            "X-OpenAM-Username": _header_text(self._settings.am_admin_username),
            "X-OpenAM-Password": _header_text(self._settings.am_admin_password.get_secret_value()),
        }
        try:
            result = await self._admin_tree.start({}, headers)
        except JourneyEndedError as error:
            self._refusals += 1
            if self._refusals >= _REFUSALS_BEFORE_PAUSE:
                self._paused_until = self._clock() + _PAUSE_SECONDS
            # The admin's failure must never pass for the user's.
            raise UnexpectedReplyError(f"admin login: {error}") from error
        if not isinstance(result, Login):
            raise UnexpectedReplyError(f"admin login: AM gave no token but asked for {result.callbacks}")
        self._refusals = 0
        return result

"""Reading accounts."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import quote, unquote

import httpx

from forgerock._account import Account
from forgerock._admin import Admin
from forgerock._errors import UnavailableError, UnexpectedReplyError
from forgerock._journeys import Login
from forgerock._refusals import is_about_the_realm, is_from_am, is_rest_error
from forgerock._settings import ForgeRockSettings
from forgerock.wire import WRONG_HOST, expect_json, json_object, known_cause

_USERNAME = "{{username}}"
_FITS_A_PATH = re.compile(r"[^/\\;%\x00-\x1f]*").fullmatch
_PLAIN_NAME = "stagedoor-nobody"
_READ_API = "resource=2.1, protocol=1.0"
_QUERY_API = "resource=4.0, protocol=2.1"  # Version 2.1 has no queries.


def _with_fields(url: str, fields: Iterable[str]) -> str:
    """Add to a `_fields` list what it lacks, since AM returns nothing else."""

    def complete(found: re.Match[str]) -> str:
        listed = {name.lower(): name for name in [*unquote(found[2]).split(","), *fields] if name}
        return found[1] + quote(",".join(listed.values()), safe=",")

    return re.sub(r"([?&]_fields=)([^&]*)", complete, url)


def _is_unknown(response: httpx.Response) -> bool:
    """Only AM's own word on the user counts, since it ends their sign-ins."""
    return is_rest_error(response, 404) and not (
        is_about_the_realm(response) or WRONG_HOST in known_cause(response.content)
    )


def _results(reply: dict[str, Any]) -> list[dict[str, Any]]:
    matches = reply.get("result")
    if not isinstance(matches, list) or not all(isinstance(match, dict) for match in matches):
        raise UnexpectedReplyError("account read: AM's reply to the query has no list of results")
    return matches


def _is_bare_404(response: httpx.Response) -> bool:
    if response.status_code != 404:
        return False
    body = json_object(response) if response.content else {}
    is_bare = body is not None and (not body or body.get("code") == 404)
    return is_bare and not is_about_the_realm(response) and WRONG_HOST not in known_cause(response.content)


class Accounts:
    """The realm's users, as the delegated admin or the service account sees them."""

    def __init__(self, settings: ForgeRockSettings, admin: Admin) -> None:
        self._settings = settings
        self._admin = admin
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
        self._fields = ["_id", "username", "uid", settings.attributes.user_name, *self.attributes]
        self._known_keys = {name.lower() for name in self._fields}
        self._url = _with_fields(settings.user_url, self._fields)

    async def admin_login(self) -> Login:
        """The admin's login, cached."""
        return await self._admin.login()

    async def read(self, username: str, *, takes_bare_404: bool = False) -> Account | None:
        """The account of that name, or None if AM says that there is none.

        With `takes_bare_404`, a 404 that gives no other cause says so too, as hand-written mocks of AM do.
        """
        return await self._read(self._url, username, takes_bare_404)

    async def read_by_id(self, account_id: str) -> Account | None:
        """The account with this `Account.id`, even where names are looked up by a query."""
        path, _, query = self._url.partition("?")
        if _USERNAME in path:
            return await self.read(account_id)
        others = "&".join(part for part in query.split("&") if not part.startswith(("_query", "_page")))
        if found := await self._read(f"{path.rstrip('/')}/{_USERNAME}?{others}", account_id):
            return found
        # Where AM's reply to a query has no `_id`, the id is the user's name.
        named = await self.read(account_id)
        return named if named and named.is_named(account_id) else None

    async def read_subject(self, claims: Mapping[str, Any]) -> Account | None:
        """The account that a verified ID token is about. `sub` is AM's id, bare or as `(usr!id)`."""
        subject = str(claims["sub"])
        wrapped = re.fullmatch(r"\(usr!(.+)\)", subject)
        account = await self.read_by_id(wrapped[1] if wrapped else subject)
        # A pairwise `sub` names nobody. `subname` is then the only lead.
        if account is None and isinstance(name := claims.get("subname"), str):
            account = await self.read_by_id(name) or await self.read(name)
            return account if account and account.is_named(name) else None
        return account

    async def find_by(self, attribute: str, value: str) -> Account | None:
        """The one account whose `attribute` holds exactly `value`. None if there is none, or several."""
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", attribute):
            raise ValueError("not the name of a directory attribute")
        query = quote(f"{attribute} eq {json.dumps(value, ensure_ascii=False)}", safe="")
        url = f"{self._settings.json_url}/users?_queryFilter={query}&_fields="
        response = await self._get(_with_fields(url, [*self._fields, attribute]), is_query=True)
        matches = _results(expect_json(response, "account search"))
        if len(matches) != 1:
            return None
        account = Account(matches[0], self._settings.attributes, "")
        # A directory may ignore letter case, or take * for a wildcard.
        return account if account.username and value in account.values(attribute) else None

    async def _read(self, template: str, name: str, takes_bare_404: bool = False) -> Account | None:
        is_query = _USERNAME not in template.partition("?")[0]
        if not is_query and not name.strip("."):
            return None  # A dot segment would climb out of /users/ with the admin's rights.
        response = await self._get(_filled(template, name), is_query=is_query)
        if _is_unknown(response) or (takes_bare_404 and _is_bare_404(response)):
            return None
        # Servlet containers refuse some encoded characters in a path, and AM some in an id. A proxy that has
        # lost its route looks the same, but refuses a plain name too.
        may_be_refused = takes_bare_404 or is_from_am(response) or not (is_query or _FITS_A_PATH(name))
        if response.status_code in {400, 404} and quote(name, safe="@") != name and may_be_refused:
            plain = await self._get(_filled(template, _PLAIN_NAME), is_query=is_query)
            if not _is_unknown(plain):
                expect_json(plain, "account read")
            return None
        resource = expect_json(response, "account read")
        if not is_query and resource and {key.lower() for key in resource}.isdisjoint(self._known_keys):
            raise UnavailableError("account read: the reply holds nothing of an account, so it is not AM's")
        matches = _results(resource) if is_query else [resource]
        return Account(matches[0], self._settings.attributes, name) if len(matches) == 1 else None

    async def _get(self, url: str, *, is_query: bool) -> httpx.Response:
        return await self._admin.get(url, _QUERY_API if is_query else _READ_API, "account read")


def _filled(template: str, name: str) -> str:
    path, mark, query = template.partition("?")
    # In a filter the name stands inside a string literal, which it must not be able to close.
    delimiter = "'" if f"'{_USERNAME}" in unquote(query) else '"'
    literal = name.replace("\\", "\\\\").replace(delimiter, f"\\{delimiter}")
    return (
        path.replace(_USERNAME, quote(name, safe=""))
        + mark
        + query.replace(_USERNAME, quote(literal, safe=""))
    )

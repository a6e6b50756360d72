"""The gateway's own standing in AM: a delegated admin's login, or a service account's access token."""

import base64
import math
from collections.abc import Callable
from contextlib import suppress

import httpx

from forgerock._assertions import Signer
from forgerock._errors import ForgeRockError, JourneyEndedError, UnavailableError, UnexpectedReplyError
from forgerock._journeys import Login, Tree
from forgerock._refusals import is_rest_error
from forgerock._settings import ForgeRockSettings, ServiceAccountSettings
from forgerock.cache import Cached
from forgerock.wire import (
    FORM,
    Endpoint,
    expect_json,
    fault,
    form_body,
    is_cookie_safe,
    is_page,
    json_object,
    send,
)

# With a stale password, anonymous requests must not each cost the admin a failed login.
_REFUSALS_BEFORE_PAUSE = 3
_PAUSE_SECONDS = 10
_BUILT_IN_CLIENT = {"client_id": "service-account"}
_RENEW_AT_SHARE = 0.9


class Admin:
    """One login serves every read, and is renewed once when AM no longer accepts it."""

    def __init__(
        self,
        settings: ForgeRockSettings,
        transport: httpx.AsyncBaseTransport,
        tree: Tree,
        clock: Callable[[], float],
    ) -> None:
        self._settings = settings
        self._transport = transport
        self._tree = tree
        self._clock = clock
        self._refusals = 0
        self._paused_until = 0.0
        self._renew_at = math.inf
        self._login = Cached(self._log_in, clock)

    async def login(self) -> Login:
        """The login, cached. A service account's has its access token and no cookie."""
        login = await self._login.get()
        if self._clock() > self._renew_at:
            with suppress(ForgeRockError):  # It has some life left. Once AM refuses it, the error shows.
                login = await self._login.refresh()
        return login

    async def get(self, url: str, api_version: str, what: str) -> httpx.Response:
        endpoint = Endpoint("GET", url, {"Accept-API-Version": api_version})
        login = await self.login()
        response = await self._send_as(login, endpoint, what)
        if response.status_code == 401:
            response = await self._send_as(await self._login.replace(login), endpoint, what)
        return response

    async def log_out(self) -> None:
        """End the login, if there is one. The next read makes a new one."""
        login = await self._login.pop()
        if login and self._settings.service_account:
            revocation = Endpoint("POST", f"{self._settings.base_url}/oauth2/token/revoke", FORM)
            request = revocation.request(form_body({"token": login.token} | _BUILT_IN_CLIENT))
            if (response := await send(self._transport, request, "revoke")).status_code != 200:
                raise fault(response, "revoke")
        elif login:
            await end_login(self._settings, self._transport, login)

    async def _send_as(self, login: Login, endpoint: Endpoint, what: str) -> httpx.Response:
        bearer = {"Authorization": f"Bearer {login.token}"} if self._settings.service_account else None
        return await send(self._transport, endpoint.request(cookies=login.cookies, headers=bearer), what)

    async def _log_in(self) -> Login:
        if self._clock() < self._paused_until:
            raise UnavailableError("admin login: not tried, since AM keeps refusing it", was_sent=False)
        account = self._settings.service_account
        login = await (self._by_private_key(account) if account else self._by_password())
        self._refusals = 0
        return login

    async def _by_password(self) -> Login:
        password = self._settings.am_admin_password
        headers = {
            "X-OpenAM-Username": _header_text(self._settings.am_admin_username or ""),
            "X-OpenAM-Password": _header_text(password.get_secret_value() if password else ""),
        }
        try:
            result = await self._tree.start({}, headers)
        except JourneyEndedError as error:
            self._count_refusal()
            # The admin's failure must never pass for the user's.
            raise UnexpectedReplyError(f"admin login: {error}") from error
        if not isinstance(result, Login):
            self._count_refusal()  # A tree that loops on failure refuses a password by asking again.
            raise UnexpectedReplyError(f"admin login: AM gave no token but asked for {result.callbacks}")
        return result

    async def _by_private_key(self, account: ServiceAccountSettings) -> Login:
        url, now = httpx.URL(f"{self._settings.base_url}/oauth2/access_token"), self._clock()
        # A tenant spells its own address with the port, even the scheme's default one.
        port = "" if url.port else {"https": ":443", "http": ":80"}[url.scheme]
        audience = account.audience or f"{url.scheme}://{url.netloc.decode()}{port}{url.path}"
        grant = {
            "grant_type": "urn:ietf:params:oauth:grant-type:jwt-bearer",
            "assertion": Signer(account.private_key.get_secret_value()).assertion(account.id, audience, now),
            "scope": account.scope,
        }
        request = Endpoint("POST", url, FORM).request(form_body(_BUILT_IN_CLIENT | grant))
        response = await send(self._transport, request, "service account")
        if response.status_code in {400, 401} and json_object(response):
            self._count_refusal()
        body = expect_json(response, "service account")
        if not is_cookie_safe(token := body.get("access_token")):
            raise UnexpectedReplyError("service account: AM gave no usable access_token")
        lifetime = body.get("expires_in")
        is_known = isinstance(lifetime, int) and lifetime > 0
        self._renew_at = now + _RENEW_AT_SHARE * body["expires_in"] if is_known else math.inf
        return Login(str(token), {})

    def _count_refusal(self) -> None:
        self._refusals += 1
        if self._refusals >= _REFUSALS_BEFORE_PAUSE:
            self._paused_until = self._clock() + _PAUSE_SECONDS


async def end_login(settings: ForgeRockSettings, transport: httpx.AsyncBaseTransport, login: Login) -> None:
    headers = {"Content-Type": "application/json", "Accept-API-Version": "resource=3.1, protocol=1.0"}
    endpoint = Endpoint("POST", f"{settings.json_url}/sessions/?_action=logout", headers)
    response = await send(transport, endpoint.request(cookies=login.cookies, is_repeatable=True), "logout")
    is_ended = response.status_code == 200 and not is_page(response)
    if not (is_ended or is_rest_error(response, 401)):
        raise fault(response, "logout")


def _header_text(text: str) -> str:
    """AM MIME-decodes both login headers, so whatever would not survive that is sent encoded (RFC 2047)."""
    if text.isascii() and text.isprintable() and text == text.strip() and "=?" not in text:
        return text
    return f"=?UTF-8?B?{base64.b64encode(text.encode()).decode()}?="

"""The client: one object for one realm."""

import asyncio
import logging
import time
from collections.abc import Callable

import httpx

from forgerock._accounts import Accounts
from forgerock._admin import Admin, end_login
from forgerock._client_auth import ClientAuth
from forgerock._errors import ForgeRockError
from forgerock._id_tokens import IdTokens
from forgerock._journeys import Login, Tree
from forgerock._oauth import OAuth
from forgerock._server import Server
from forgerock._sessions import SessionInfo, Sessions
from forgerock._settings import ForgeRockSettings

_log = logging.getLogger(__name__)
_CLOSING_SECONDS = 2


class ForgeRock:
    """Safe to share between users: it holds no cookie but the admin's, which goes only with account reads.

    Deadlines and retries are the transport's job. A request that is safe to send twice is a GET or has
    the extension `repeatable`.
    """

    def __init__(
        self,
        settings: ForgeRockSettings,
        transport: httpx.AsyncBaseTransport,
        *,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.settings = settings
        self._transport = transport
        self._server = Server(settings, transport, clock)
        self._tree_url = settings.tree_url
        self.tree = Tree(self._tree_url, settings, transport, self._server)
        """The configured tree."""
        admin_url = httpx.URL(
            settings.expand(settings.am_admin_auth_url or f"{settings.json_url}/authenticate")
        )
        self.admin = Admin(settings, transport, Tree(admin_url, settings, transport, self._server), clock)
        """For use within Stagedoor; not part of the supported interface."""
        self.accounts = Accounts(settings, self.admin)
        self._sessions = Sessions(settings, transport)
        id_tokens = IdTokens(settings, transport, clock)
        self.oauth = OAuth(settings, transport, id_tokens, ClientAuth(settings, transport, id_tokens, clock))

    def tree_named(self, name: str) -> Tree:
        """Another tree of the same realm."""
        url = self._tree_url.copy_merge_params({"authIndexType": "service", "authIndexValue": name})
        return Tree(url, self.settings, self._transport, self._server)

    async def ping(self) -> None:
        """Raise unless AM answers now."""
        await self._server.ping()

    async def cookie_name(self) -> str:
        """The name of AM's SSO cookie, cached."""
        return await self._server.cookie_name()

    async def session_info(self, login: Login) -> SessionInfo:
        """Whose login it is, and its session's properties."""
        return await self._sessions.info(login)

    async def log_out(self, login: Login) -> None:
        """End a login. One that has ended already is no error."""
        await end_login(self.settings, self._transport, login)

    async def aclose(self) -> None:
        """End the admin's login, if there is one. A failure is only logged. The transport stays open."""
        try:
            async with asyncio.timeout(_CLOSING_SECONDS):
                await self.admin.log_out()
        except Exception as error:  # A test's mock transport raises what it likes, and shutdown must go on.
            cause = error if isinstance(error, ForgeRockError) else type(error).__name__
            _log.warning("The admin's login is left to expire: %s", cause)

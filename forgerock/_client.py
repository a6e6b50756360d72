"""The client: one object for one realm."""

import time
from collections.abc import Callable

import httpx

from forgerock._accounts import Accounts
from forgerock._id_tokens import IdTokens
from forgerock._journeys import Login, Tree
from forgerock._oauth import OAuth
from forgerock._server import Server
from forgerock._settings import ForgeRockSettings
from forgerock.wire import Endpoint, fault, send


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
        endpoint = f"{settings.json_url}/authenticate"
        default = endpoint + "?authIndexType=${authIndexType}&authIndexValue=${authIndexValue}"
        self._tree_url = httpx.URL(settings.expand(settings.auth_url or default))
        self.tree = Tree(self._tree_url, settings, transport, self._server)
        """The configured tree."""
        admin_url = httpx.URL(settings.expand(settings.am_admin_auth_url or endpoint))
        admin_tree = Tree(admin_url, settings, transport, self._server)
        self.accounts = Accounts(settings, transport, admin_tree, clock)
        self.oauth = OAuth(settings, transport, IdTokens(settings, transport, clock))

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

    async def log_out(self, login: Login) -> None:
        """End a login. One that has ended already is no error."""
        headers = {"Content-Type": "application/json", "Accept-API-Version": "resource=3.1, protocol=1.0"}
        endpoint = Endpoint("POST", f"{self.settings.json_url}/sessions/?_action=logout", headers)
        request = endpoint.request(cookies=login.cookies, is_repeatable=True)
        response = await send(self._transport, request, "logout")
        if response.status_code not in {200, 401}:
            raise fault(response, "logout")

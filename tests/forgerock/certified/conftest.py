"""The gateway between the sandbox's journey and oidc-provider's tokens, each on a real socket."""

import json
import ssl
import subprocess
from contextlib import AsyncExitStack
from pathlib import Path

import httpx
import pytest

from gateway import load_settings
from gateway.app import build_app
from gateway.backends.telemetry import Telemetry
from gateway.sandbox import Sandbox
from tests.support.harness import GATEWAY_URL, Browser, merged
from tests.support.node import find_node, find_package
from tests.support.private_ca import private_ca
from tests.support.sandbox_server import serve

CLIENT = {"client_id": "gateway", "client_secret": "secret", "redirect_uris": [f"{GATEWAY_URL}/callback"]}


class Servers:
    """The sandbox's socket serves whichever sandbox the running test has opened."""

    sandbox = sandbox_url = provider_url = None

    async def __call__(self, scope, receive, send):
        await self.sandbox.app(scope, receive, send)


@pytest.fixture(scope="session")
def servers():
    find_package("oidc-provider")
    servers, ca = Servers(), private_ca()
    with serve(servers, lifespan="off", interface="asgi3") as servers.sandbox_url:
        files = {"caFile": ca.ca_file, "certFile": ca.server_cert, "keyFile": ca.server_key}
        argument = json.dumps({"sandbox": servers.sandbox_url, **files})
        command = [find_node(), Path(__file__).with_name("provider.mjs"), argument]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as node:
            servers.provider_url = f"https://127.0.0.1:{int(node.stdout.readline())}"
            yield servers


class Deployment:
    def __init__(self, servers, stack, http):
        self._servers, self._stack, self._http = servers, stack, http
        self.issuer = f"{servers.provider_url}/oauth2/realms/root/realms/consumers"
        self.sandbox = None

    async def register(self, *, algorithm="RS256", keys=("first",), rotates=True, roles=None, **client):
        """Set the provider up. The first of `keys` signs."""
        client = CLIENT | {"id_token_signed_response_alg": algorithm} | client
        settings = {"client": client, "keys": keys, "rotates": rotates} | ({"roles": roles} if roles else {})
        (await self._http.put(f"{self._servers.provider_url}/settings", json=settings)).raise_for_status()

    async def start(self, oauth=None, sandbox=None, **changes):
        """Start a gateway with the client that `serve` uses, and return a browser in front of it."""
        self.sandbox = self._servers.sandbox = sandbox or Sandbox()
        client = {"clientId": "gateway", "clientSecret": "secret", "redirectURI": CLIENT["redirect_uris"][0]}
        own = {
            "forgerock": {"accessTokenURL": f"{self.issuer}/access_token", "oauth": client},
            "outbound": {"tls": {"caFile": private_ca().ca_file}},
        }
        own["forgerock"]["authorizeURL"] = f"{self.issuer}/authorize"
        settings = merged(self.sandbox.gateway_settings(self._servers.sandbox_url), own)
        settings = merged(merged(settings, {"forgerock": {"oauth": oauth or {}}}), changes)
        app = build_app(load_settings(settings), telemetry=Telemetry())
        await self._stack.enter_async_context(app.state.components.running())
        self.am = app.state.components.am
        return Browser(httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=GATEWAY_URL))

    async def userinfo_status(self, access_token):
        """The provider's own word on a token, with no gateway in between."""
        headers = {"Authorization": f"Bearer {access_token}"}
        return (await self._http.get(f"{self.issuer}/userinfo", headers=headers)).status_code


@pytest.fixture
async def deployment(servers):
    trust = ssl.create_default_context(cafile=private_ca().ca_file)
    async with AsyncExitStack() as stack:
        http = await stack.enter_async_context(httpx.AsyncClient(verify=trust, trust_env=False, timeout=60))
        yield Deployment(servers, stack, http)

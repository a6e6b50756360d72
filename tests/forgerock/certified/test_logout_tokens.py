"""Logout tokens that oidc-provider makes and sends when a user logs out there."""

import re
import ssl

import httpx
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Server

from tests.support.private_ca import private_ca

pytestmark = pytest.mark.slow


class Receiver:
    """Gives the gateway, which runs in this process, a socket for the provider to call."""

    def __init__(self):
        self.client = self.url = None
        self.statuses = []

    async def relay(self, request):
        headers = {"Content-Type": request.headers["Content-Type"]}
        reply = await self.client.post(request.path, content=await request.read(), headers=headers)
        self.statuses.append(reply.status_code)
        return web.Response(status=reply.status_code)


@pytest.fixture
async def receiver():
    receiver, app = Receiver(), web.Application()
    app.router.add_post("/logout/backchannel", receiver.relay)
    async with Server(app) as server:
        receiver.url = str(server.make_url("/logout/backchannel"))
        yield receiver


async def log_out_of_the_latest_session(servers, deployment):
    trust = ssl.create_default_context(cafile=private_ca().ca_file)
    async with httpx.AsyncClient(verify=trust, trust_env=False, timeout=60) as http:
        cookie = {"Cookie": (await http.get(f"{servers.provider_url}/session")).text}
        page = await http.get(f"{deployment.issuer}/connect/endSession", headers=cookie)
        form = {"xsrf": re.search(r'name="xsrf" value="(\w+)"', page.text)[1], "logout": "yes"}
        done = await http.post(f"{deployment.issuer}/connect/endSession/confirm", data=form, headers=cookie)
    assert done.status_code == 303


async def sign_in_twice(deployment, receiver):
    """The access tokens of two browsers."""
    browser, tokens = await deployment.start(session={"cacheSeconds": 3600}), []
    receiver.client = browser.client
    for _ in range(2):
        tokens.append((await browser.sign_in(deployment.sandbox)).response.cookies["access_token"])
        browser.client.cookies.clear()
    assert await statuses(receiver.client, tokens) == [200, 200]
    return tokens


async def statuses(client, tokens):
    replies = [await client.get("/session", headers={"Authorization": f"Bearer {each}"}) for each in tokens]
    return [reply.status_code for reply in replies]


@pytest.mark.parametrize("algorithm", ["RS256", "ES256"])
@pytest.mark.parametrize(("has_sid", "after"), [(True, [200, 401]), (False, [401, 401])])
async def test_a_logout_there_ends_the_sign_in_here(servers, deployment, receiver, algorithm, has_sid, after):
    await deployment.register(
        algorithm=algorithm, backchannel_logout_uri=receiver.url, backchannel_logout_session_required=has_sid
    )
    tokens = await sign_in_twice(deployment, receiver)

    await log_out_of_the_latest_session(servers, deployment)

    assert receiver.statuses == [200]
    assert await statuses(receiver.client, tokens) == after


async def test_a_token_signed_with_a_key_that_is_new_to_us_is_taken(servers, deployment, receiver):
    client = {"backchannel_logout_uri": receiver.url, "backchannel_logout_session_required": True}
    await deployment.register(**client)
    tokens = await sign_in_twice(deployment, receiver)
    await deployment.register(keys=("second", "first"), **client)

    await log_out_of_the_latest_session(servers, deployment)

    assert receiver.statuses == [200]
    assert await statuses(receiver.client, tokens) == [200, 401]

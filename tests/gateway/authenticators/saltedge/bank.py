"""A bank with Salt Edge configured, as its users, their phones and its own systems meet it."""

import json
from contextlib import AsyncExitStack, contextmanager

import httpx
import sqlalchemy

from tests.support.harness import GATEWAY_URL, Harness, merged

API = "/api/authenticator/v1"
ENROLMENTS = "/authenticators/saltedge/enrolments"
INTERNAL = "/authenticators/saltedge/internal"
KEY = {"Authorization": "Bearer sandbox-saltedge-key-for-the-bank"}
PAYMENT = {"user_id": "saltedge", "title": "Payment", "description": "120,00 € to Søren Sample & Co"}


def section(**changes):
    return {"authenticators": {"saltedge": changes}}


def error_of(response):
    body = response.json()
    assert set(body) == {"error_class", "error_message"}
    assert body["error_message"]
    return response.status_code, body["error_class"]


def bare_link(gateway_url=GATEWAY_URL):
    return f"authenticator://saltedge.com/connect?configuration={gateway_url}{API}/configuration"


def answer_body(item, confirm=True):
    return json.dumps({"data": {"confirm": confirm, "authorization_code": item["authorization_code"]}})


@contextmanager
def sql(url):
    url = url.replace("postgresql:", "postgresql+psycopg:")
    with sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool).begin() as connection:
        yield connection


class Bank(Harness):
    def __init__(self, *, variant=None, **changes):
        super().__init__(variant, vendors=["saltedge"], **changes)
        self.phones = self.sandbox.phone("saltedge")
        self.client = self.browser().client
        self.closing = AsyncExitStack()

    async def run(self, app):
        await self.closing.enter_async_context(app.state.components.running())
        return app

    async def other_replica(self, **changes):
        return self.browser(app=await self.run(self.replica(**changes))).client

    async def by_passcode(self, user="saltedge"):
        browser = self.browser()
        await browser.sign_in(self.sandbox, user)
        return browser

    async def prompted(self, user="saltedge"):
        browser = self.browser()
        options = await browser.start(user)
        reply = await browser.move(
            secondFactor="approval", authenticatorId=options["authenticators"][0]["id"]
        )
        return browser, reply

    async def by_approval(self, user="saltedge"):
        browser, _ = await self.prompted(user)
        await self.phones.answer(user, True)
        await browser.move(poll=True)
        assert (await browser.move(saveDevice=False))["stage"] == "final"
        return browser

    async def link(self, browser):
        return (await browser.client.post(ENROLMENTS)).raise_for_status().json()["deepLink"]

    async def enrol(self, user="saltedge", browser=None):
        await self.phones.scan(user, await self.link(browser or await self.by_passcode(user)))
        return self.phones.apps[user][-1]

    async def internal(self, method, path, client=None, **request):
        return await (client or self.client).request(method, INTERNAL + path, headers=KEY, **request)

    async def create(self, **changes):
        return await self.internal("POST", "/authorizations", json={"data": merged(PAYMENT, changes)})

    async def payment(self, **changes):
        return (await self.create(**changes)).raise_for_status().json()["data"]

    async def result(self, item, client=None):
        return (await self.internal("GET", f"/authorizations/{item['id']}", client)).json()["data"]

    async def listed(self, path, user="saltedge"):
        return (await self.internal("GET", path, params={"user_id": user})).json()["data"]

    async def signed(self, app, method, path, body="", *, client=None, seconds=300, url=None, headers=None):
        """A phone's request, with anything about it open to change. A header of None is left out."""
        expires = str(int(self.clock()) + seconds)
        text = f"{method.lower()}|{url or GATEWAY_URL + API + path}|{expires}|{body}"
        usual = {
            "Access-Token": app.access_token,
            "Expires-at": expires,
            "Signature": app.keys.sign(text.encode()),
        }
        headers = httpx.Headers(merged(usual, headers or {}))
        return await (client or self.client).request(method, API + path, content=body, headers=headers)

"""A gateway in front of the simulated nevisFIDO, and the calls that the Nevis SDK makes."""

import json

import httpx

from gateway.sandbox import User, Variant
from gateway.sandbox.nevis._app import message_in
from tests.support.harness import PASSWORD, Harness, Reply, merged

UAF = {"Content-Type": "application/fido+uaf;charset=UTF-8", "Accept": "application/fido+uaf"}
RESPONSE = "/auth/fidouaf/authenticationresponse/"
ENROL = "/authenticators/nevis/enrolments"
TARGETS = "/token/dispatch/targets"


def customer(name, *devices, **fields):
    emails = [f"{name}@example.com"]
    return User(user_id=name, password=PASSWORD, emails=emails, devices={"nevis": list(devices)}, **fields)


def session_id_in(message):
    return message["header"]["exts"][0]["data"]


class Tampering(httpx.AsyncBaseTransport):
    """Changes nevisFIDO's replies, by the end of their path: with a response, or with fields to lay over."""

    def __init__(self, inner):
        self.inner, self.changes = inner, {}

    async def handle_async_request(self, request):
        response = await self.inner.handle_async_request(request)
        change = next((c for end, c in self.changes.items() if request.url.path.endswith(end)), None)
        if isinstance(change, dict):
            return httpx.Response(200, json=merged(json.loads(await response.aread()), change))
        return response if change is None else change


class World(Harness):
    """`owner` and `other` have a phone each, `keyonly` an app with no dispatch target, `newcomer` nothing."""

    def __init__(self, nevis=None, users=(), variant=None, **changes):
        samples = [customer("owner", {"name": "Owner's phone"}), customer("other", {})]
        samples += [customer("keyonly", {"dispatcher": None}), customer("newcomer")]
        variant = Variant.spec(**{"verdict_key": "k" * 32, **(variant or {})})
        self.tampering = None
        super().__init__(
            variant, [*samples, *users], ["nevis"], authenticators={"nevis": nevis or {}}, **changes
        )
        self.nevis = self.sandbox.phone("nevis")
        self.replies = self.tampering.changes

    def replica(self, **changes):
        self.transport = self.tampering = self.tampering or Tampering(self.transport)
        return super().replica(**changes)

    def sent(self, operation=None):
        return self.calls(operation, "nevis")

    def target_of(self, user):
        return next(iter(self.nevis._holder(user).targets), None)

    async def ask(self, user="owner", way=0):
        browser = self.browser()
        offered = (await browser.start(user))["authenticators"]
        return browser, await browser.move(secondFactor="approval", authenticatorId=offered[way]["id"])

    async def by_approval(self, user="owner"):
        browser, _ = await self.ask(user)
        await self.nevis.answer(user, True)
        await browser.move(poll=True)
        assert (await browser.move(saveDevice=False)).summary == (200, "final", None)
        return browser.client

    async def by_passcode(self, user):
        browser = self.browser()
        await browser.sign_in(self.sandbox, user)
        return browser.client


class Sdk:
    def __init__(self, world, **options):
        self.world, self.client, self.message = world, world.browser(**options).client, None

    async def start(self, user="owner"):
        response = await self.client.post("/auth/fidouaf", json={"username": user})
        if response.status_code == 200:
            self.message = message_in(response.json()["uafRequest"])
        return response

    async def respond(self, signer="owner", message=None, approve=True):
        body = self.world.nevis.apps(signer)[0].response_to(message or self.message, approve=approve)
        return await self.client.post(RESPONSE, headers=UAF, content=json.dumps(body))

    async def finish(self, session_id=None, **more):
        body = {"fidoUafSessionId": session_id or session_id_in(self.message), **more}
        return Reply(await self.client.post("/auth/fidouaf", json=body))

"""A gateway and the sandbox in one process, on one clock that a test can move."""

import httpx

from gateway import create_app, load_settings, testing
from gateway.sandbox import Sandbox, Variant
from gateway.testing._hosting import Clock
from gateway.testing._local import merged

SANDBOX_URL = "http://sandbox.test"
GATEWAY_URL = "https://login.example.com"
PASSWORD = "sandbox"
RIGHT_DETAILS = {"accountIdentifier": "000123456", "lastName": "Sample", "birthDate": "1990-01-31"}
WRONG_DETAILS = {**RIGHT_DETAILS, "birthDate": "1990-01-30"}
ANSWERS = {"car": "blue", "pet": "rex", "school": "springfield"}


class Reply(testing.Reply):
    @property
    def reason(self):
        return self.get("failureReasons", [{}])[0]

    @property
    def summary(self):
        return self.http_status, self["stage"], self.code


class Browser:
    """Posts moves, carrying the authId and the cookies along."""

    def __init__(self, client):
        self.client = client
        self.auth_id = None
        self.options = None

    async def post(self, body, **request):
        reply = Reply(await self.client.post("/authenticate", json=body, **request))
        self.auth_id = reply.get("authId", self.auth_id)
        if reply["stage"] == "secondFactor":
            self.options = reply
        return reply

    async def start(self, user="everything", password=PASSWORD, **fields):
        return await self.post({"userId": user, "password": password, **fields})

    async def move(self, **fields):
        return await self.post({"authId": self.auth_id, **fields})

    def delivery(self, contact=0, channel="email"):
        return {"contactId": self.options["otp"]["contactOptions"][contact]["id"], "channel": channel}

    async def send_otp(self, contact=0, channel="email"):
        return await self.move(secondFactor="otp", delivery=self.delivery(contact, channel))

    async def resend_otp(self, contact=0, channel="email"):
        return await self.move(secondFactor="otp", resendOtp=True, delivery=self.delivery(contact, channel))

    async def sign_in(self, sandbox, user="otp", **fields):
        """All the way, by passcode."""
        await self.start(user, **fields)
        await self.send_otp()
        await self.move(passcode=sandbox.last_passcode(user))
        final = await self.move(saveDevice=False)
        assert final.summary == (200, "final", None)
        return final


class Harness:
    """`changes` are laid over the configuration that the sandbox suggests."""

    def __init__(self, variant=None, users=None, vendors=(), **changes):
        self.clock = Clock()
        self.sandbox = Sandbox(users, variant=variant or Variant.spec(), clock=self.clock)
        self.transport = httpx.ASGITransport(self.sandbox.app)
        self.sandbox.gateway_url = GATEWAY_URL
        self.settings = merged(self.sandbox.gateway_settings(SANDBOX_URL, vendors=vendors), changes)
        self.app = self.replica()
        self.sandbox.gateway_transport = httpx.ASGITransport(self.app)

    def replica(self, **changes):
        return create_app(merged(self.settings, changes), self.transport, clock=self.clock)

    def reload(self, **changes):
        return self.app.state.reload(load_settings(merged(self.settings, changes)))

    def browser(self, address="127.0.0.1", app=None, **headers):
        transport = httpx.ASGITransport(app or self.app, client=(address, 50000))
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return Browser(httpx.AsyncClient(transport=transport, base_url=GATEWAY_URL, headers=headers))

    def calls(self, operation=None, service="am"):
        return self.sandbox.calls_to(service, operation)


def answer_to(reply):
    return next(answer for word, answer in ANSWERS.items() if word in reply["kbaQuestion"])

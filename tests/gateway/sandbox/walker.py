"""A bare-hands AM client, for testing the sandbox without the gateway's own."""

import copy
import json
from urllib.parse import parse_qsl, urlsplit

import httpx

from gateway.sandbox import Sandbox, Variant

BASE = "http://sandbox.test"
JSON = "/am/json/realms/root/realms/consumers"
OAUTH = "/am/oauth2/realms/root/realms/consumers"
VERSION = {"Accept-API-Version": "resource=2.0, protocol=1.0"}
METADATA = '{"aii": "1", "channel": "web"}'
VERIFIER = "v" * 43


def output(callback, name):
    return next(each["value"] for each in callback["output"] if each["name"] == name)


class Walker:
    """One browser in front of a sandbox of its own, whose clock is `now`."""

    def __init__(self, variant=None, users=None):
        self.now = 1_800_000_000.0
        self.sandbox = Sandbox(users, variant=variant or Variant.spec(), clock=lambda: self.now)
        self.settings = self.sandbox.gateway_settings(BASE)["forgerock"]
        self.http = httpx.AsyncClient(transport=httpx.ASGITransport(self.sandbox.app), base_url=BASE)
        self.reply = None

    @property
    def step(self):
        return self.reply.json()

    @property
    def asked(self):
        return self.sandbox.calls[-1].asked

    @property
    def subject(self):
        return json.loads(output(self.step["callbacks"][0], "defaultText"))

    @property
    def is_signed_in(self):
        return self.reply.status_code == 200 and "tokenId" in self.step

    @property
    def failure(self):
        return self.reply.status_code, self.step.get("message")

    async def post(self, body=None, tree="signIn", headers=VERSION):
        query = {"authIndexType": "service", "authIndexValue": tree} if tree else {}
        self.reply = await self.http.post(f"{JSON}/authenticate", params=query, json=body, headers=headers)
        return self.reply

    async def start(self, tree="signIn"):
        self.http.cookies.clear()
        return await self.post(tree=tree)

    async def answer(self, *values, step=None):
        """Fill in the inputs in order, a choice by its label, and post the step."""
        step = copy.deepcopy(step or self.step)
        for callback, value in zip(
            (each for each in step["callbacks"] if "input" in each), values, strict=False
        ):
            labels = [each["value"] for each in callback["output"] if each["name"] in {"choices", "options"}]
            callback["input"][0]["value"] = labels[0].index(value) if labels else value
        return await self.post(step)

    async def credentials(self, user="everything", password="sandbox", device_print="{}"):
        """Start afresh and go as far as these three lead."""
        await self.start()
        known = {
            "username": user,
            "password": password,
            "authMetadata": METADATA,
            "devicePrint": device_print,
        }
        while values := [known.pop(name) for name in self.asked if name in known]:
            await self.answer(*values)

    async def choose_otp(self, contact="everything@example.com", channel="email"):
        await self.answer("OTP")
        if "otpDelivery" in self.asked:
            await self.answer(json.dumps({"channel": channel, "contactId": "1", "contact": contact}))

    async def sign_in(self, device_print="{}", remember="NO"):
        await self.credentials(device_print=device_print)
        await self.choose_otp()
        await self.answer(self.sandbox.last_passcode())
        await self.answer(remember)

    async def admin_login(self, password=None):
        self.http.cookies.clear()
        name, password = self.settings["amAdminUsername"], password or self.settings["amAdminPassword"]
        return await self.post(
            tree=None, headers=VERSION | {"X-OpenAM-Username": name, "X-OpenAM-Password": password}
        )

    async def read_user(self, name, **query):
        await self.admin_login()
        return await self.http.get(f"{JSON}/users/{name}".rstrip("/"), params=query)

    async def authorize(self, **changes):
        form = {
            "client_id": self.settings["oauth"]["clientId"],
            "redirect_uri": self.settings["oauth"]["redirectURI"],
            "response_type": "code",
            "scope": "openid profile",
            "decision": "allow",
            "csrf": self.http.cookies.get(self.sandbox.variant.sso_cookie),
            "state": "the state",
            "nonce": "the nonce",
            "code_challenge": "7w_YNF9DSfIdPf_pRjSq646_kPr-2-o9NAl16JGghdM",
            "code_challenge_method": "S256",
        }
        return await self.http.post(
            f"{OAUTH}/authorize", data={k: v for k, v in (form | changes).items() if v}
        )

    async def as_client(self, path, method=None, secret=None, **form):
        client = self.settings["oauth"]
        name, secret = client["clientId"], secret or client["clientSecret"]
        if (method or client["clientAuth"]) == "post":
            return await self.http.post(
                OAUTH + path, data=form | {"client_id": name, "client_secret": secret}
            )
        return await self.http.post(OAUTH + path, data=form, auth=(name, secret))

    async def exchange(self, code=None, **changes):
        code = code or redirected(await self.authorize())["code"]
        form = {
            "code": code,
            "redirect_uri": self.settings["oauth"]["redirectURI"],
            "code_verifier": VERIFIER,
        }
        return await self.as_client("/access_token", grant_type="authorization_code", **form | changes)

    async def refresh(self, token):
        return await self.as_client("/access_token", grant_type="refresh_token", refresh_token=token)

    async def userinfo(self, token):
        return await self.http.get(f"{OAUTH}/userinfo", headers={"Authorization": f"Bearer {token}"})


def redirected(reply):
    return dict(parse_qsl(urlsplit(reply.headers["location"]).query))

"""A gateway with NDI configured, in front of the sandbox, and the means to play NDI's side by hand."""

import base64
import json
import logging

import httpx
import pytest

from gateway import create_app
from gateway.sandbox import Variant
from gateway.sandbox.ndi import _pki as pki
from gateway.sandbox.ndi._tokens import tokens_of
from tests.support.harness import Harness, merged

UUID = "00000000-0000-4000-8000-000000000001"
WITH_TREE = Variant.spec(verdict_key="v" * 32)
PASSED, PENDING = (200, "device", None), (200, "approval", None)
DENIED, UNAVAILABLE = (401, "credentials", "adn"), (200, "secondFactor", "aun")


def decoded(jws, part=1):
    return json.loads(base64.urlsafe_b64decode(jws.split(".")[part] + "=="))


def deep(**changes):
    return {"deepIntegration": changes}


def certificates(**changes):
    return deep(certificates=changes)


@pytest.fixture
def evidence(caplog):
    """A function that gives the evidence in the latest audit event of an attempt."""
    caplog.set_level(logging.INFO)
    return lambda: [r.evidence for r in caplog.records if getattr(r, "provider", "") and r.msg == "attempt"][
        -1
    ]


class Ndi(Harness):
    """`section` is laid over `authenticators.ndi`."""

    def __init__(self, section=None, *, variant=WITH_TREE, **changes):
        self.edits = {}
        """By the end of a path: what to make of the sandbox's response."""
        super().__init__(variant, vendors=["ndi"], authenticators={"ndi": section or {}}, **changes)
        self.user = self.browser()
        self.client = self.user.client

    def replica(self, **changes):
        return create_app(merged(self.settings, changes), httpx.MockTransport(self._out), clock=self.clock)

    async def _out(self, request):
        if request.url.host == "127.0.0.1":
            # Plain HTTP: loading the CA bundle would take longer than the call.
            async with httpx.AsyncClient(trust_env=False, verify=False) as real:
                return await real.send(request)
        response = await self.transport.handle_async_request(request)
        await response.aread()
        edit = next((edit for end, edit in self.edits.items() if request.url.path.endswith(end)), None)
        return edit(response) if edit else response

    def edit_json(self, end, change):
        self.edits[end] = lambda response: httpx.Response(200, json=change(response.json()))

    def ndi_calls(self, operation):
        return self.calls(operation, "ndi")

    def token(self, user="ndi"):
        return tokens_of(self.sandbox.user(user))[0]

    async def offers(self, user="ndi"):
        return (await self.user.start(user))["authenticators"]

    async def prompt(self, user="ndi"):
        offer = (await self.offers(user))[0]
        return await self.user.move(secondFactor="approval", authenticatorId=offer["id"])

    async def poll(self):
        self.clock.advance(2)
        return (await self.user.move(poll=True)).summary

    async def approve(self, user="ndi"):
        """Sign in, tap Approve and poll once."""
        assert (await self.prompt(user)).summary == PENDING
        await self.sandbox.phone("ndi").answer(user, True)
        return await self.poll()

    @property
    def trigger(self):
        return [call for call in self.sandbox.calls if call.operation.endswith("trigger")][-1].json

    def response_claims(self):
        """What the phone of the user `ndi` would sign for the latest challenge."""
        asked = decoded(self.trigger["challenge"])
        echoed = {name: asked[name] for name in ("client_id", "usr_req", "challenge")}
        return echoed | {
            "usr_resp": "accept",
            "token_sn": self.token().token_sn,
            "sign_time": int(self.clock()),
        }

    def response(self, header=None, claims=None, signer=None):
        serial = self.token().serial
        usual = {"typ": "JWT", "alg": "ES256", "x5c": [pki.x5c(serial, is_expired=False)]}
        claims = merged(self.response_claims(), claims or {})
        return pki.sign(merged(usual, header or {}), claims, signer or pki.holder(serial))

    async def call_back(self, response, client=None, **fields):
        body = {"ff_auth_ref": self.trigger["ff_auth_ref"], "usr_action": "accept", "response": response}
        return await (client or self.client).post("/asp/responses", json=body | fields)

    def id_token(self, signer="sandbox-asp", header=None, **changes):
        now = int(self.clock())
        claims = {"iss": "sandbox-asp", "aud": "sandbox-app", "sub": UUID, "iat": now, "exp": now + 600}
        return pki.sign(
            {"alg": "ES256", "kid": "sandbox-asp", **(header or {})}, merged(claims, changes), signer
        )

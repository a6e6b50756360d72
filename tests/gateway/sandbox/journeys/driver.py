"""A user in front of any journey, at AM's wire level, with none of the gateway's code."""

import base64
import copy
import json
import re
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import httpx
import pytest

from gateway.documents.journeys import Export
from gateway.sandbox import RecaptchaToken, Sandbox, Variant
from gateway.sandbox.journeys.builder import Builder
from tests.gateway.sandbox.walker import BASE, JSON, VERSION, output

REFERENCE = Path(__file__).resolve().parents[5] / "shared/reference"
needs_reference = pytest.mark.skipif(not REFERENCE.is_dir(), reason="the reference samples are not here")
ORIGIN = "https://login.example.com"
NEW_PASSWORD = "Another-passw0rd"


def encode(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def decode(text):
    return base64.urlsafe_b64decode(text + "==")


def signed(text):
    return ",".join(map(str, memoryview(decode(text)).cast("b")))


def around(node_type, outcomes=("outcome",), first=("UsernameCollector",), **settings):
    """A journey of one node after the name. Its first outcome is Success, and the others are shown."""
    tree = Builder("test")
    names = [*first, "node"]
    for kind, following in zip(first, names[1:], strict=True):
        tree.add(kind, kind, following)
    tree.add("node", node_type, {each: each for each in outcomes} | {outcomes[0]: "success"}, **settings)
    for outcome in set(outcomes[1:]) - {"failure"}:
        tree.decide(outcome, "Message", "node", "failure", message={"en": outcome})
    return Export({"test": tree.build()})


class Driver:
    def __init__(self, journey, user="everything", outcomes=None, users=None, **variant):
        self.now, self.user, self.password = 1_800_000_000.0, user, "sandbox"
        self.sandbox = Sandbox(
            users, variant=Variant(**variant), clock=lambda: self.now, journey=journey, outcomes=outcomes
        )
        self.http = httpx.AsyncClient(transport=httpx.ASGITransport(self.sandbox.app), base_url=BASE)
        self.headers = VERSION | {"Origin": ORIGIN}
        self.steps = []

    @property
    def step(self):
        return self.reply.json()

    @property
    def callbacks(self):
        return self.step["callbacks"]

    @property
    def asked(self):
        return self.sandbox.calls_to("am")[-1].asked

    @property
    def problem(self):
        return self.sandbox.calls_to("am")[-1].problem

    @property
    def result(self):
        """`success`, the error's message, or the text that the step begins with."""
        if "callbacks" in self.step:
            return self.callbacks[0]["output"][0]["value"]
        return "success" if "tokenId" in self.step else self.step["message"]

    def find(self, name):
        return self.callbacks[self.asked.index(name)]

    async def post(self, body=None, **query):
        query = {"authIndexType": "service", "authIndexValue": self.sandbox.main_journey} | query
        self.reply = await self.http.post(
            f"{JSON}/authenticate", params=query, json=body, headers=self.headers
        )
        self.steps += [self.step] if "callbacks" in self.step else []
        return self.result

    async def start(self, **query):
        self.http.cookies.clear()
        return await self.post(**query)

    async def answer(self, query=None, **values):
        """Fill in callbacks by name: an option by its label, and several inputs by a list."""
        step = copy.deepcopy(self.step)
        for name, value in values.items():
            callback = step["callbacks"][self.asked.index(name)]
            labels = [each["value"] for each in callback["output"] if each["name"] in {"choices", "options"}]
            value = labels[0].index(value) if labels and isinstance(value, str) else value
            for each, one in zip(
                callback["input"], value if isinstance(value, list) else [value], strict=False
            ):
                each["value"] = one
        return await self.post(step, **query or {})

    async def run(self, until=None, **given):
        """Start, and go to the end or to a step with that callback."""
        await self.start()
        return await self.go_on(until, **given)

    async def go_on(self, until=None, **given):
        """Do the right thing at each step. A tuple of given values is used in turn, before the right one."""
        given = {
            name: list(value) if isinstance(value, tuple) else [value] * 99 for name, value in given.items()
        }
        for _ in range(60):
            if "callbacks" not in self.step or until in self.asked:
                return self.result
            chosen = {name: given[name].pop(0) for name in self.asked if given.get(name)}
            await self._act(chosen)
        raise AssertionError(f"the journey does not end: {self.asked}")

    async def _act(self, chosen):
        sandbox, asked = self.sandbox, self.asked
        if "suspended" in asked:
            return await self.start(**dict(parse_qsl(urlsplit(sandbox.last_link(self.user)).query)))
        if "redirect" in asked:
            outputs = {each["name"]: each["value"] for each in self.callbacks[0]["output"]}
            user = chosen.get("redirect", self.user)
            return await self.answer(
                sandbox.visit_provider(outputs["redirectUrl"], user, outputs.get("redirectData"))
            )
        if "mfaDeviceRegistration" in asked and chosen.pop("mfaDeviceRegistration", True):
            sandbox.scan(self.user, output(self.find("mfaDeviceRegistration"), "value"))
        if "wait" in asked:
            self.now += int(output(self.find("wait"), "waitTime")) / 1000
            phone = chosen.pop("wait", "approve")
            if sandbox.pending_pushes(self.user) and phone != "ignore" and "exit" not in chosen:
                sandbox.answer_push(self.user, phone == "approve")
        right = {
            "username": lambda: self.user,
            "password": lambda: self.password,
            "oldPassword": lambda: self.password,
            "newPassword": lambda: NEW_PASSWORD,
            "confirmation": lambda: NEW_PASSWORD,
            "passcode": sandbox.last_passcode,
            "appCode": lambda: sandbox.app_code(self.user),
            "recoveryCode": lambda: sandbox.recovery_code(self.user),
            "webAuthnOutcome": self.passkey_answer,
            "captcha": lambda: RecaptchaToken.GOOD,
            "terms": lambda: True,
            "provider": lambda: "localAuthentication",
        }
        values = {name: right[name]() for name in asked if name in right and name not in chosen}
        return await self.answer(**values | chosen)

    def passkey_options(self):
        """The ceremony and its standard options, from either form of the step."""
        first = self.callbacks[0]["output"][0]["value"]
        text = (
            first if isinstance(first, str) else "\n".join(f"{key}: {value}" for key, value in first.items())
        )
        arrays = [
            bytes(int(n) & 255 for n in each.split(",")) for each in re.findall(r"Int8Array\(\[(.*?)\]", text)
        ]
        if isinstance(first, dict):
            challenge, user = base64.b64decode(first["challenge"]), first.get("userId")
        else:
            challenge = arrays.pop(-1 if "var acceptableCredentials" in text else 0)
            user = next(iter(re.findall(r'Uint8Array.from\("(.*?)"', text)), None)
        listed = [{"id": encode(each)} for each in arrays]
        options = {
            "challenge": encode(challenge),
            "rpId": "".join(re.findall(r'\b(?:rpId|id): "(.*?)"', text)),
        }
        if user is None:
            return "get", options | {"allowCredentials": listed}
        creating = {"user": {"id": encode(user.encode())}, "pubKeyCredParams": [{"alg": -7}]}
        return "create", options | creating | {"excludeCredentials": listed}

    def passkey_answer(self, origin=None, **changes):
        ceremony, options = self.passkey_options()
        origin = origin or self.headers.get("Origin", ORIGIN)
        credential = self.sandbox.use_passkey(self.user, ceremony, options | changes, origin)
        response = credential["response"]
        parts = [decode(response["clientDataJSON"]).decode()]
        if ceremony == "create":
            return "::".join([*parts, signed(response["attestationObject"]), credential["id"]])
        parts += [signed(response["authenticatorData"]), signed(response["signature"]), credential["id"]]
        return "::".join([*parts, decode(response["userHandle"]).decode()])

    def failed_policies(self, name):
        return [json.loads(each)["policyRequirement"] for each in output(self.find(name), "failedPolicies")]

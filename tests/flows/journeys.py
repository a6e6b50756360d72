"""A user who goes through any journey of the sandbox by the gateway's replies alone."""

from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import httpx
import pytest

from gateway import create_app
from gateway.sandbox import RecaptchaToken, Sandbox, Variant
from tests.support.harness import ANSWERS, GATEWAY_URL, SANDBOX_URL, Browser, Clock, merged

REFERENCE = Path(__file__).resolve().parents[3] / "shared/reference"
needs_reference = pytest.mark.skipif(not REFERENCE.is_dir(), reason="the reference samples are not here")
NEW_PASSWORD = "Another-passw0rd"


class Visitor(Browser):
    def __init__(self, journey, user="everything", outcomes=None, variant=None, **changes):
        self.clock, self.user, self.password, self.seen, self.plan = Clock(), user, "sandbox", [], []
        self.sandbox = Sandbox(
            variant=variant or Variant(), clock=self.clock, journey=journey, outcomes=outcomes
        )
        self.sandbox.gateway_url = GATEWAY_URL
        settings = merged(self.sandbox.gateway_settings(SANDBOX_URL), changes)
        app = create_app(settings, httpx.ASGITransport(self.sandbox.app), clock=self.clock)
        transport = httpx.ASGITransport(app, client=("198.51.100.7", 50000))
        super().__init__(
            httpx.AsyncClient(transport=transport, base_url=GATEWAY_URL, headers={"Origin": GATEWAY_URL})
        )

    async def post(self, body, **request):
        self.reply = await super().post(body, **request)
        self.seen.append(self.reply["form"]["kind"] if self.reply["stage"] == "form" else self.reply["stage"])
        return self.reply

    async def log_in(self):
        return await self.start(self.user, self.password)

    async def begin(self, **fields):
        return await self.post({"start": True, **fields})

    async def press(self, label, **fields):
        action = next(each for each in self.reply["actions"] if label.lower() in each["label"].lower())
        return await self.move(action=action["id"], **fields)

    async def session(self):
        return (await self.client.get("/session")).json()

    async def run(self, *plan):
        """To the end. Each word of `plan` is used where it first fits; otherwise the user does right.

        A word is part of a button's or an option's label, or a slip such as `wrong` or `deny`.
        The result is the session's factor, a failure's code, or `done` for a side journey.
        """
        self.plan = list(plan)
        for _ in range(60):
            reply = self.reply
            if reply["stage"] in {"final", "credentials"}:
                assert not self.plan, self.seen
                return (await self.session())["factor"] if reply["stage"] == "final" else reply.code or "done"
            assert reply.http_status == 200, reply.reason
            actions = [] if reply.get("form", {}).get("needsAction") else reply.get("actions", [])
            label = self.planned(each["label"] for each in actions)
            await (self.press(label) if label else getattr(self, f"at_{reply['stage']}")(reply))
        raise AssertionError(f"the journey does not end: {self.seen}")

    def planned(self, labels):
        fitting = [label for label in labels if self.plan and self.plan[0].lower() in label.lower()]
        return fitting and self.plan.pop(0) and fitting[0]

    async def at_otp(self, reply):
        self.clock.advance(30)  # An app's code is good once.
        codes = {"message": self.sandbox.last_passcode, "app": self.sandbox.app_code}
        right = codes.get(reply["source"], self.sandbox.recovery_code)
        await self.move(passcode="000000" if self.planned(["wrong"]) else right(self.user))

    async def at_kba(self, reply):
        right = next((answer for word, answer in ANSWERS.items() if word in reply["kbaQuestion"]), "mine")
        await self.move(kbaAnswer="no" if self.planned(["wrong"]) else right)

    async def at_approval(self, reply):
        word = self.planned(["deny", "ignore"])
        if word != "ignore" and self.sandbox.pending_pushes(self.user):
            self.sandbox.answer_push(self.user, word != "deny")
        self.clock.advance(121 if word == "ignore" else reply["approval"]["pollAfter"])
        await self.move(poll=True)

    async def at_passkey(self, reply):
        error = self.planned(["unsupported", "NotAllowedError"])
        asked = (self.user, reply["passkey"]["ceremony"], reply["passkey"]["publicKey"], GATEWAY_URL)
        await self.move(passkey={"error": error} if error else self.sandbox.use_passkey(*asked))

    async def at_redirect(self, reply):
        user, redirect = None if self.planned(["deny"]) else self.user, reply["redirect"]
        await self.move(returned=self.sandbox.visit_provider(redirect["url"], user, redirect["fields"]))

    async def at_form(self, reply):
        form = reply["form"]
        if "authId" not in reply:
            return await self.begin(resume=self.link())
        for uri in (field["uri"] for field in form["fields"] if "uri" in field):
            if not self.planned(["ignore"]):
                self.sandbox.scan(self.user, uri)
        if "poll" in reply["next"]:
            self.clock.advance(form["pollAfter"])
            return await self.move(poll=True)
        values = {field["name"]: self.value_for(field) for field in form["fields"]}
        if form.get("needsAction"):
            labels = [each["label"] for each in reply["actions"]]
            return await self.press(self.planned(labels) or labels[0], form=values)
        return await self.move(form=values)

    def link(self):
        return dict(parse_qsl(urlsplit(self.sandbox.last_link(self.user)).query))

    def value_for(self, field):
        match field["type"]:
            case "choice":
                by_label = {each["label"]: each["id"] for each in field["options"]}
                return by_label[self.planned(by_label) or next(iter(by_label))]
            case "password":
                return "not it" if self.planned(["mistyped"]) else self.password
            case "newPassword":
                return "short" if self.planned(["weak"]) else NEW_PASSWORD
            case "captcha":
                return "bad" if self.planned(["robot"]) else RecaptchaToken.GOOD
            case "question":
                return {"question": f"{field['name']}?", "answer": "mine"}
            case "relay":
                return ["" if name.endswith("Error") else "signals" for name in field["inputs"]]
            case "text":
                return f"{self.user}@example.com" if field["name"] == "mail" else "Sample"
        return {"username": self.user, "terms": True, "boolean": True, "number": 30}.get(field["type"])

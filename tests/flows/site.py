"""A gateway before a sketched journey, and people who answer it rightly, wrongly or not at all."""

from urllib.parse import parse_qsl, urlsplit

import httpx
import pytest

from gateway.documents.journeys import Export
from gateway.sandbox import PhoneError, Question, Sandbox, User, Variant
from tests.flows.sketches import build
from tests.support.harness import GATEWAY_URL, PASSWORD, SANDBOX_URL, Browser, Clock, Harness, merged

QUESTION = "What is the sample pet called?"
QUESTIONS = [QUESTION, "What was the first sample pet called?"]
ENDS = {"final", "credentials"}
either_proof = pytest.mark.parametrize("marks", [False, True], ids=["inferred", "marks"])


def user(name, **fields):
    """One who has a mail address, a question and a remembered device."""
    usual = {
        "emails": [f"{name}@example.com"],
        "kba": [Question(question=QUESTION, answer=f"{name}'s pet")],
        "trusted_devices": [device_of(name)],
    }
    return User(user_id=name, password=PASSWORD, **usual | fields)


def equipped(name, **fields):
    """One who also has an app, recovery codes, a phone and a passkey."""
    codes = [f"{name}{number:07}" for number in range(9)]
    secret = "ONQW4ZDCN54C243BNVYGYZJNMFYHAL" + name[:2].upper()
    return user(name, app_secret=secret, recovery_codes=codes, push=True, passkey=True, **fields)


def device_of(name):
    return {"identifier": f"{name}-laptop"}


USERS = [equipped("ann"), equipped("bob"), user("new")]


class Site(Harness):
    """With `marks`, the journey has them and the gateway goes by them. `changes` are laid over that."""

    def __init__(self, sketch, *, marks=False, users=USERS, variant=None, **changes):
        journey = Export({"Sketch": build(sketch, marks=marks)}) if isinstance(sketch, str) else sketch
        self.clock = Clock()
        self.sandbox = Sandbox(users, variant=variant or Variant(), clock=self.clock, journey=journey)
        self.sandbox.gateway_url = GATEWAY_URL
        self.transport = httpx.ASGITransport(self.sandbox.app)
        usual = {
            "policy": {"allowPasswordOnly": False},
            "tree": {"proof": "session" if marks else "inferred"},
        }
        self.settings = merged(merged(self.sandbox.gateway_settings(SANDBOX_URL), usual), changes)
        self.app = self.replica()

    def person(self, name="ann", address="198.51.100.7", app=None):
        return Person(self.browser(address, app, Origin=GATEWAY_URL).client, self.sandbox, name)

    def disable(self, name):
        self.sandbox.directory.require(name).change(status="Inactive")


class Person(Browser):
    """Holds every user's secrets, and uses those of `name`."""

    def __init__(self, client, sandbox, name):
        super().__init__(client)
        self.sandbox, self.name, self.reply, self.device = sandbox, name, None, None

    async def post(self, body, **request):
        self.reply = await super().post(body, **request)
        return self.reply

    async def log_in(self, password=PASSWORD, **fields):
        return await self.start(self.name, password, **{"devicePrint": self.device, **fields})

    async def begin(self, **fields):
        return await self.post({"start": True, "devicePrint": self.device, **fields})

    async def play(self, *answers):
        """Give these answers. One such as `bob` is the right answer as that user, from there on."""
        for answer in answers:
            assert self.reply["stage"] not in ENDS, f"it ended before {answer!r}: {self.reply}"
            if answer not in {"right", "wrong", "decline"}:
                self.name, answer = answer, "right"
            await getattr(self, f"_at_{self.reply['stage']}")(self.reply, answer)
        return self.reply

    async def finish(self, *answers):
        """Give these answers, and then right ones until the sign-in ends."""
        await self.play(*answers)
        for _ in range(20):
            if self.reply["stage"] in ENDS or self.reply.http_status != 200:
                return self.reply
            await self.play("right")
        raise AssertionError(f"the journey does not end: {self.reply}")

    async def session(self):
        return (await self.client.get("/session")).json()

    async def meets(self, demand):
        status = (await self.client.get(f"/session?{demand}")).status_code
        assert status in {200, 401}
        return status == 200

    def link(self):
        try:
            return dict(parse_qsl(urlsplit(self.sandbox.last_link(self.name)).query))
        except LookupError:  # A tree shows its notice even where it has mailed nobody.
            return {"suspendedId": "a guess"}

    async def _at_otp(self, reply, answer):
        sandbox = self.sandbox
        sandbox.clock.advance(30 * (reply.get("source") == "app"))  # An app's code is good once.
        right = {"app": sandbox.app_code, "recovery": sandbox.recovery_code}.get(reply.get("source"))
        try:
            code = (right or sandbox.last_passcode)(self.name) if answer == "right" else "0"
        except LookupError:  # They have none.
            code = "0"
        await self.move(passcode=code)

    async def _at_kba(self, reply, answer):
        await self.move(kbaAnswer=f"{self.name}'s pet" if answer == "right" else "no idea")

    async def _at_device(self, reply, answer):
        await self.move(saveDevice=answer == "right")

    async def _at_approval(self, reply, answer):
        if answer == "decline" and "actions" in reply:
            return await self.move(action=reply["actions"][0]["id"])
        if self.sandbox.pending_pushes(self.name):
            self.sandbox.answer_push(self.name, answer == "right")
        self.sandbox.clock.advance(reply["approval"]["pollAfter"])
        return await self.move(poll=True)

    async def _at_passkey(self, reply, answer):
        asked, given = reply["passkey"], {"error": "NotAllowedError"}
        try:
            if answer != "decline":
                given = self.sandbox.use_passkey(
                    self.name, asked["ceremony"], asked["publicKey"], GATEWAY_URL
                )
        except PhoneError:
            answer = "decline"
        if answer == "wrong":
            given["response"]["signature"] = "MAYCAQECAQE"
        await self.move(passkey=given)

    async def _at_redirect(self, reply, answer):
        name = self.name if answer == "right" else None
        await self.move(returned=self.sandbox.visit_provider(reply["redirect"]["url"], name))

    async def _at_form(self, reply, answer):
        form = reply["form"]
        if "authId" not in reply:
            return await self.begin(resume=self.link())
        for uri in (field["uri"] for field in form["fields"] if "uri" in field):
            self.sandbox.scan(self.name, uri)
        self.sandbox.clock.advance(form.get("pollAfter", 0))
        values = {field["name"]: self._value(field, answer) for field in form["fields"]}
        to_define = [field["name"] for field in form["fields"] if field["type"] == "question"]
        for name, question in zip(to_define, QUESTIONS, strict=False):
            values[name] = {"question": question, "answer": f"{self.name}'s pet"}
        if form.get("needsAction"):
            return await self.move(form=values, action=reply["actions"][answer == "decline"]["id"])
        return await self.move(form=values)

    def _value(self, field, answer):
        if field["type"] == "choice":
            return field["options"][answer == "decline"]["id"]
        password = PASSWORD if answer == "right" else "not it"
        if field["type"] == "text":
            return f"{self.name}@example.com" if field["name"] == "mail" else self.name
        return {"username": self.name, "password": password, "terms": True}.get(field["type"])

"""The sandbox as a whole: its settings, its small services, its records and its vendors."""

import ast
import sys
from pathlib import Path
from types import ModuleType

import httpx
import pytest
from starlette.responses import JSONResponse

import gateway.sandbox
from gateway import Settings
from gateway.sandbox import Fault, RecaptchaToken, Sandbox, Variant, _simulator
from gateway.sandbox._expiring import Expiring
from tests.gateway.sandbox.walker import BASE, Walker


@pytest.mark.parametrize(
    ("variant", "channels"),
    [
        (Variant.spec(), ["email"]),
        (
            Variant.modern(uuid_ids=True, verdict_key="k" * 32, roles_claim="groups"),
            ["email", "sms", "voice"],
        ),
    ],
)
def test_its_settings_are_a_valid_configuration(variant, channels):
    sandbox = Sandbox(variant=variant)
    plain = sandbox.gateway_settings(f"{BASE}/")

    settings = Settings.model_validate(plain | {"recaptcha": sandbox.recaptcha_settings(BASE)})

    assert (settings.forgerock.base_url, settings.policy.otp.channels) == (f"{BASE}/am", channels)
    assert "recaptcha" not in plain
    assert plain["secretKeys"] != sandbox.gateway_settings(BASE)["secretKeys"]


async def test_the_person_services_know_whom_the_tree_names():
    am = Walker()
    await am.credentials("nppi")
    await am.answer("NPPI")
    reference = am.subject["personReferenceId"]

    identifier = await am.http.get(f"/people/person-identifier/v1/person-identifiers/{reference}")
    profile = await am.http.get(f"/people/person-profile/v1/profiles/{reference}")

    assert identifier.json() == {"referenceId": reference, "ssn": "000123456", "accountNumber": "0001234567"}
    assert profile.json() == {"name": {"first": "Sample", "last": "Sample"}, "birthDate": "1990-01-31"}
    assert (await am.http.get("/people/person-profile/v1/profiles/1")).status_code == 404


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, {"success": True, "score": 0.9, "action": "login", "hostname": "localhost"}),
        ({"response": RecaptchaToken.LOW_SCORE}, {"success": True, "score": 0.1}),
        ({"response": RecaptchaToken.WRONG_ACTION}, {"success": True, "action": "newsletter"}),
        ({"response": RecaptchaToken.WRONG_HOSTNAME}, {"success": True, "hostname": "elsewhere.example"}),
        ({"response": RecaptchaToken.INVALID}, {"success": False, "error-codes": ["invalid-input-response"]}),
        ({"secret": ""}, {"success": False, "error-codes": ["missing-input-secret"]}),
    ],
)
async def test_recaptcha(fields, expected):
    am = Walker()
    section = am.sandbox.recaptcha_settings(BASE)
    form = {"secret": section["secret"], "response": RecaptchaToken.GOOD} | fields

    reply = await am.http.post(section["verifyURL"], data=form)

    assert reply.json().items() >= expected.items()


async def test_the_inbox_and_the_users_are_served():
    am = Walker()
    with pytest.raises(LookupError, match="no passcode"):
        am.sandbox.last_passcode()
    await am.sign_in()

    sent = {"user": "everything", "channel": "email", "contact": "everything@example.com", "time": am.now}
    assert (await am.http.get("/sandbox/inbox")).json() == [sent | {"passcode": am.sandbox.last_passcode()}]
    assert (await am.http.get("/sandbox/users")).json()[1]["userId"] == "otp"


async def test_even_a_call_to_a_wrong_url_is_logged():
    am = Walker()

    await am.http.get("/am/json/realms/other?a=b", headers={"X-ForgeRock-TransactionId": "t1"})

    (call,) = am.sandbox.calls
    assert (call.service, call.operation, call.query, call.status) == ("am", "unknown", "a=b", 404)
    assert call.transaction_id == "t1"


def test_its_memory_is_bounded():
    now = 0
    state, sandbox = Expiring(lambda: now, seconds=10, capacity=3), Sandbox()
    for number in range(2500):
        state.put(str(number), number)
        sandbox.deliver("otp", "email", "otp@example.com", str(number))

    assert (len(state), len(sandbox.inbox), sandbox.last_passcode()) == (3, 2000, "2499")
    now = 11
    state.put("new", 1)
    assert len(state) == 1


async def test_a_vendor_is_one_folder_and_one_name(tmp_path, monkeypatch):
    class Vendor(_simulator.Simulator):
        def endpoints(self):
            return [_simulator.Endpoint("GET", "/devices/{user}", "list", self.list_devices)]

        async def list_devices(self, request, call):
            return JSONResponse(self.sandbox.user(request.path_params["user"]).devices["acme"])

        def gateway_settings(self, url):
            return {"authenticators": {"acme": {"baseURL": url}}}

    (tmp_path / "users.yaml").write_text("users: [{userId: acme, password: p, devices: {acme: [007]}}]")
    package = ModuleType("gateway.sandbox.acme")
    package.__path__, package.Vendor = [str(tmp_path)], Vendor
    monkeypatch.setitem(sys.modules, package.__name__, package)
    monkeypatch.setattr(_simulator, "VENDORS", ("acme",))
    sandbox = Sandbox()
    sandbox.inject(Fault.status(503), service="acme", operation="list", after=1)

    async with httpx.AsyncClient(transport=httpx.ASGITransport(sandbox.app), base_url=BASE) as http:
        assert (await http.get("/acme/devices/acme")).json() == ["007"]
        await http.get("/acme/devices/acme")

    assert [(call.service, call.status) for call in sandbox.calls] == [("acme", 200), ("acme", 503)]
    assert sandbox.gateway_settings(BASE, vendors=["acme"])["authenticators"] == {
        "acme": {"baseURL": f"{BASE}/acme"}
    }
    assert "authenticators" not in sandbox.gateway_settings(BASE)


def test_it_imports_nothing_from_the_clients():
    imported = set()
    folder = Path(gateway.sandbox.__file__).parent
    for file in set(folder.rglob("*.py")) - set(folder.glob("demo/*.py")):  # The demo joins the two.
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)

    ours = {name for name in imported if name.split(".")[0] in {"flows", "forgerock", "gateway", "maskers"}}
    assert {".".join(name.split(".")[:2]) for name in ours} == {"gateway.sandbox", "gateway.documents"}

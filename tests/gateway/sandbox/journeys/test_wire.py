"""Each stock step has the shape of the one that was recorded from AM or is in the vendor's fixtures."""

import json
import re

import pytest

from tests.gateway.sandbox.journeys.driver import REFERENCE, Driver, around, needs_reference

pytestmark = needs_reference
VALIDATED = {"validateInput": True}
METADATA = {"asScript": False, "relyingPartyDomain": "example.com"}


def recorded(name):
    (file,) = REFERENCE.glob(f"am-*/{name}.json")
    return json.loads(file.read_text())["body"]["callbacks"]


def shape(callback):
    """The names and types of the outputs, and the inputs' names without their numbers."""
    outputs = [(each["name"], type(each["value"])) for each in callback["output"]]
    inputs = [(re.sub(r"\d", "", each["name"]), type(each["value"])) for each in callback.get("input", [])]
    fixed = {"messageType", "optionType", "defaultOption", "id"}
    values = {each["name"]: each["value"] for each in callback["output"] if each["name"] in fixed}
    data = callback["output"][0]["value"] if callback["type"] == "MetadataCallback" else {}
    keys = {key: type(value) for key, value in data.items()}
    sent = callback["input"][0]["value"] if callback["type"][:6] in {"Hidden", "Confir"} else None
    return callback["type"], outputs, inputs, values, keys, sent


@pytest.mark.parametrize(
    ("name", "node", "settings", "user", "version"),
    [
        ("step-otp", "OneTimePasswordCollectorDecision", {}, "otp", "8.0"),
        ("step-terms", "AcceptTermsAndConditions", {}, "otp", "8.0"),
        ("step-suspended", "EmailSuspend", {}, "otp", "8.0"),
        ("message", "Message", {}, "otp", "8.0"),
        ("mfa-registration-options", "MultiFactorRegistrationOptions", {}, "otp", "8.0"),
        ("oath-register", "OathRegistration", {}, "otp", "8.0"),
        ("oath-verify", "OathTokenVerifier", {}, "app", "8.0"),
        ("push-register", "PushRegistration", {}, "otp", "8.0"),
        ("polling-wait-exit", "PollingWait", {"exitable": True}, "otp", "8.0"),
        ("kba-create-custom-allowed", "KbaCreate", {}, "otp", "8.0"),
        ("password-failed-policies", "ValidatedPassword", VALIDATED, "otp", "8.0"),
        ("attribute-failed-policy", "AttributeCollector", {"attributesToCollect": ["mail"]}, "otp", "8.0"),
        ("redirect-form-post", "SocialProviderHandler", {}, "otp", "8.0"),
        ("recaptcha-enterprise", "product-CaptchaEnterprise", {}, "otp", "8.0"),
        ("protect-initialize", "product-PingOneProtectInitialize", {}, "otp", "8.0"),
        ("protect-evaluate", "product-PingOneProtectEvaluation", {}, "otp", "8.0"),
        ("protect-evaluate-metadata", "PingOneProtectEvaluation", {"useScript": False}, "otp", "8.0"),
        ("device-binding", "DeviceBinding", {}, "otp", "8.0"),
        ("webauthn-get-script-65", "WebAuthnAuthentication", {}, "passkey", "6.5"),
        ("webauthn-get-script-70", "WebAuthnAuthentication", {}, "passkey", "7.0"),
        ("webauthn-create-script-70", "WebAuthnRegistration", {}, "otp", "7.0"),
        ("webauthn-get-metadata-70", "WebAuthnAuthentication", METADATA, "passkey", "7.0"),
        ("webauthn-create-metadata-70", "WebAuthnRegistration", METADATA, "otp", "7.0"),
        ("step-webauthn-authenticate", "WebAuthnAuthentication", METADATA, "passkey", "7.1"),
        ("step-webauthn-register", "WebAuthnRegistration", METADATA, "otp", "8.0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_nodes_step(name, node, settings, user, version):
    am = Driver(around(node, **settings), webauthn_version=version)
    await am.start()

    await am.answer(username=user)

    ours = am.callbacks[:1] if node == "KbaCreate" else am.callbacks
    assert [shape(each) for each in ours] == [shape(each) for each in recorded(name)]


@pytest.mark.parametrize(
    ("name", "journey", "count"), [("select-idp-with-form", "social", 3), ("page-stage-json", "register", 1)]
)
async def test_a_page(name, journey, count):
    am = Driver(journey)
    await am.start()

    assert [(shape(each), each["_id"]) for each in am.callbacks[:count]] == [
        (shape(each), each["_id"]) for each in recorded(name)[:count]
    ]


@pytest.mark.parametrize(
    ("name", "node", "version"),
    [
        ("webauthn-get-script-65", "WebAuthnAuthentication", "6.5"),
        ("webauthn-create-script-70", "WebAuthnRegistration", "7.0"),
    ],
)
async def test_a_webauthn_script_has_the_recorded_literal(name, node, version):
    def skeleton(callbacks):
        return re.sub(r'\s|"[^"\n]*"|\[[-\d, ]+\]|-\d+', "", callbacks[0]["output"][0]["value"])

    am = Driver(around(node, requiresResidentKey=node == "WebAuthnRegistration"), webauthn_version=version)
    await am.start()
    await am.answer(username="passkey")

    assert skeleton(recorded(name)) in skeleton(am.callbacks)


async def test_recovery_codes_are_laid_out_as_recorded():
    block = re.compile(r'    "<div class=\\"text-center\\">\\n" \+\n    "(\w{10})\\n" \+\n    "</div>\\n" \+')
    am = Driver("app", "otp")
    await am.run("mfaDeviceRegistration")

    script = await am.answer(button="Next")

    assert len(block.findall(recorded("recovery-codes")[0]["output"][0]["value"])) == 10
    assert block.findall(script) == am.sandbox.directory.find("otp").recovery_codes["OATH"]

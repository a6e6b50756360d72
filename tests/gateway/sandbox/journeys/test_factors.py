"""The factors' nodes check what AM checks."""

import hashlib
import json
from urllib.parse import parse_qs, urlsplit

import pyotp
import pytest
from joserfc import jws
from joserfc.jwk import RSAKey

from gateway.documents.journeys import Export
from gateway.sandbox import PhoneError
from gateway.sandbox.journeys.builder import Builder
from tests.gateway.sandbox.journeys.driver import ORIGIN, Driver, around, encode
from tests.gateway.sandbox.walker import output

FAILED = "Login failure"
ASSERTED = ("success", "failure", "error", "unsupported", "noDevice")


async def at_node(node, outcomes, user, variant=None, **settings):
    am = Driver(around(node, outcomes, **settings), user, **variant or {})
    await am.start()
    await am.answer(username=user)
    return am


@pytest.mark.parametrize(("steps", "result"), [(-3, FAILED), (-2, "success"), (2, "success"), (3, FAILED)])
async def test_an_app_code_may_be_two_steps_off(steps, result):
    am = await at_node("OathTokenVerifier", ("successOutcome",), "app")
    code = pyotp.TOTP(am.sandbox.user("app").app_secret).at(int(am.now) + 30 * steps)

    assert await am.answer(appCode=code) == result


async def test_an_app_code_is_not_trimmed_and_fails_in_the_step_of_the_last_success():
    am = Driver("app", "app")
    await am.run("appCode")
    for wrong in (f"{am.sandbox.app_code('app')} ", ""):
        assert await am.answer(appCode=wrong) == "Enter verification code"
    assert await am.go_on() == "success"

    assert await am.run() == FAILED
    am.now += 30
    assert await am.run() == "success"


@pytest.mark.parametrize(
    ("algorithm", "code"),
    [
        ("TOTP", lambda secret, now: pyotp.TOTP(secret, digits=8, digest=hashlib.sha256).at(now)),
        ("HOTP", lambda secret, now: pyotp.HOTP(secret, digits=8).at(0)),
    ],
    ids=["totp", "hotp"],
)
async def test_a_device_whose_storage_is_postponed_is_kept_only_after_its_code(algorithm, code):
    tree, how = Builder("test"), {"algorithm": algorithm, "totpHashAlgorithm": "HMAC_SHA256"}
    tree.add("name", "UsernameCollector", "enrol")
    later = {"postponeDeviceProfileStorage": True, "passwordLength": "EIGHT_DIGITS"}
    tree.add("enrol", "OathRegistration", {"successOutcome": "verify"}, **how, **later)
    tree.add("verify", "OathTokenVerifier", {"successOutcome": "store", "failureOutcome": "verify"}, **how)
    tree.add("store", "OathDeviceStorage", "success")
    am = Driver(Export({"test": tree.build()}), "otp")
    await am.run("mfaDeviceRegistration")
    secret = parse_qs(urlsplit(output(am.find("mfaDeviceRegistration"), "value")).query)["secret"][0]
    await am.go_on("appCode")

    await am.answer(appCode="0")
    assert am.sandbox.directory.find("otp").oath_device is None
    assert am.sandbox.app_code("otp") == code(secret, int(am.now))
    assert await am.go_on() == "success"
    assert am.sandbox.directory.find("otp").oath_device.secret == secret


async def test_one_qr_code_enrols_both_codes_and_push():
    am = await at_node("CombinedMultiFactorRegistration", ("successOutcome",), "otp")
    assert output(am.find("mfaDeviceRegistration"), "value").startswith("mfauth://totp/")

    assert await am.go_on() == "success"

    for journey in ("app", "push"):
        am.sandbox.main_journey = journey
        assert await am.run(mfaDeviceRegistration=False) == "success"


async def test_opting_out_is_remembered():
    am = await at_node("MultiFactorRegistrationOptions", ("optOutOutcome",), "otp")
    await am.answer(button="Opt-out")

    await am.start()

    assert await am.answer(username="otp") == "success"


async def test_a_recovery_code_serves_once():
    am = Driver("app", "app")
    given = {"button": 1, "recoveryCode": am.sandbox.recovery_code("app")}

    assert [await am.run(**given), await am.run(**given)] == ["success", FAILED]


@pytest.mark.parametrize(("offset", "result"), [(0, "success"), (1, FAILED)])
async def test_a_push_needs_its_number_and_an_early_poll_does_not_look_at_the_phone(offset, result):
    am = Driver("push", "push")
    await am.run("wait")
    number = int(output(am.find("pushChallengeNumber"), "value"))
    am.sandbox.answer_push("push", number=number + offset)

    await am.answer()
    assert am.asked == ["wait", "pushChallengeNumber", "exit"]
    am.now += 1
    assert await am.answer() == result
    with pytest.raises(PhoneError, match="No push message"):
        am.sandbox.answer_push("push")


async def test_polling_too_often_is_spam():
    am = await at_node("PollingWait", ("DONE", "SPAM"), "otp", spamDetectionEnabled=True)

    assert [await am.answer() for _ in range(4)] == ["8000", "8000", "8000", "SPAM"]


@pytest.mark.parametrize("form", ["script", "metadata"])
@pytest.mark.parametrize("version", ["6.5", "7.0", "7.1", "8.0"])
async def test_a_passkey_is_registered_and_used_in_each_form(version, form):
    am = Driver("passkey", "otp", webauthn_version=version, webauthn_form=form)

    assert await am.run() == "success"

    assert (
        am.steps[-1]["callbacks"][0]["type"]
        == ("TextOutput" if form == "script" else "Metadata") + "Callback"
    )


def part(index, change):
    def changed(am):
        parts = am.passkey_answer().split("::")
        parts[index] = change(parts[index])
        return "::".join(parts)

    return changed


@pytest.mark.parametrize(
    ("answer", "result", "cause"),
    [
        (Driver.passkey_answer, "success", None),
        (lambda am: json.dumps({"legacyData": am.passkey_answer()}), "success", None),
        (lambda am: am.passkey_answer(challenge=encode(b"another")), FAILED, None),
        (lambda am: am.passkey_answer("https://other.example.com", rpId="example.com"), FAILED, None),
        (lambda am: am.passkey_answer(rpId="example.com"), FAILED, None),
        (part(0, lambda text: text + " "), FAILED, None),
        (part(3, lambda text: text + "="), FAILED, None),
        (part(2, lambda text: "200"), FAILED, "signed bytes"),
        (part(2, lambda text: text.replace(",", ", ")), FAILED, "signed bytes"),
        (lambda am: "webAuthnOutcome", FAILED, "too few parts"),
        (lambda am: "ERROR::TypeError:text", FAILED, "DOMException"),
        (lambda am: "ERROR::NotAllowedError:text", "error", None),
        (lambda am: '{"error": "NotAllowedError:text"}', "error", None),
        (lambda am: "unsupported", "unsupported", None),
    ],
)
async def test_a_passkeys_answer_is_checked(answer, result, cause):
    am = await at_node("WebAuthnAuthentication", ASSERTED, "passkey")

    assert await am.answer(webAuthnOutcome=answer(am)) == result
    assert cause in am.problem if cause else am.problem is None


@pytest.mark.parametrize(
    ("settings", "result"),
    [
        ({}, FAILED),
        ({"origins": [ORIGIN], "relyingPartyDomain": "example.com"}, "success"),
        ({"origins": ["https://www.example.com"], "relyingPartyDomain": "example.com"}, FAILED),
    ],
)
async def test_without_an_origin_header_only_the_nodes_own_origins_pass(settings, result):
    am = await at_node("WebAuthnAuthentication", ASSERTED, "passkey", **settings)
    del am.headers["Origin"]

    assert await am.go_on() == result


async def test_without_a_name_the_handle_must_be_that_of_the_passkeys_owner():
    am = Driver("usernameless", "passkey")
    await am.start()

    await am.answer(webAuthnOutcome=part(4, lambda _: encode(b"otp"))(am))

    assert am.asked == ["username", "password"]


async def test_the_software_authenticator_refuses_what_a_browser_does():
    am = await at_node("WebAuthnRegistration", ASSERTED, "passkey", excludeCredentials=True)

    with pytest.raises(PhoneError, match="InvalidStateError"):
        am.passkey_answer()
    with pytest.raises(PhoneError, match="SecurityError"):
        am.passkey_answer(rpId="example.org")


async def test_a_bound_device_signs_its_challenge():
    key = RSAKey.generate_key(2048)

    async def sign(challenge=None):
        claims = json.dumps({"challenge": challenge or output(am.callbacks[0], "challenge")})
        header = {"alg": "RS512", "kid": "1", "jwk": key.as_dict(private=False)}
        registry = jws.JWSRegistry(algorithms=["RS512"])
        registry.max_header_length = 2000
        signed = jws.serialize_compact(header, claims, key, registry=registry)
        return await am.answer(jws=[signed, "", "phone"])

    am = await at_node("DeviceBinding", ("success", "failure"), "otp")
    assert await sign() == "success"
    am.sandbox.add_journeys(around("DeviceSigningVerifier", ("success", "failure")))

    for challenge, result in ((None, "success"), ("old", FAILED)):
        await am.run("jws")
        assert await sign(challenge) == result


async def test_with_autofill_a_browser_that_has_no_passkeys_is_asked_again():
    am = await at_node("WebAuthnAuthentication", ASSERTED, "passkey", mediation="CONDITIONAL")

    assert (await am.answer(webAuthnOutcome="unsupported"))["mediation"] == "conditional"
    assert await am.go_on() == "success"

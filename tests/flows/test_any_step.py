"""Single steps of journeys other than the original one, from an AM that says exactly what is scripted."""

import json

import httpx
import pytest
import segno

from flows import Policy, Progress, TreeNames, describe_step
from forgerock import Step
from tests.flows.journeys import REFERENCE, needs_reference
from tests.support.harness import GATEWAY_URL
from tests.support.scripted_am import (
    NAME,
    PASSCODE,
    PASSWORD,
    SUCCESS,
    TO_PASSWORD,
    callback,
    choice,
    notice,
    text_input,
)

FORMS = {"allowForms": True}
LOGIN = NAME + PASSWORD
RELAYED = ["DeviceBindingCallback", "PingOneProtectInitializeCallback", "PingOneProtectEvaluationCallback"]
RELAYS = [{"callback": each, "is": "relay"} for each in RELAYED]
RELAYS.append({"id": "pingone_risk_evaluation_signals", "is": "relay"})
SAMPLES = {
    "attribute-failed-policy": "profile: text",
    "device-binding": "other: relay",
    "kba-create-custom-allowed": "profile: question",
    "message": "message: message",
    "mfa-registration-options": "choice: message",
    "oath-register": "enrolment: message qrCode",
    "oath-verify": "otp",
    "page-stage-json": "profile: username newPassword",
    "password-failed-policies": "passwordChange: newPassword",
    "polling-wait-exit": "approval",
    "protect-evaluate-metadata": "other: relay",
    "protect-evaluate": "other: relay",
    "protect-initialize": "other: relay",
    "push-register": "enrolment: message qrCode message",
    "recaptcha-enterprise": "other: captcha",
    "recovery-codes": "recoveryCodes: recoveryCodes",
    "redirect-form-post": "redirect",
    "select-idp-with-form": "credentials: username password",
    "step-choice": "choice: choice",
    "step-kba-create": "profile: question question",
    "step-name": "credentials: username",
    "step-otp": "otp",
    "step-page-server-side-authid": "credentials: username password",
    "step-page-stage-header": "credentials: username password",
    "step-password": "credentials: password",
    "step-suspended": "message: message",
    "step-terms": "terms: terms",
    "step-validated-password": "credentials: password",
    "step-validated-username-failed-policy": "credentials: username",
    "step-device-profile": None,
    "step-hidden-value-am8": None,
}


def read_sample(name):
    return json.loads(next(REFERENCE.glob(f"am-*/{name}.json")).read_text())


def buttons(*labels, default=0):
    return callback("Confirmation", 0, options=list(labels), defaultOption=default)


async def started(am, *script, tree=None, **changes):
    browser = am.browser(*script, tree=FORMS | (tree or {}), **changes)
    return browser, await browser.post({"start": True})


def inputs(am):
    return [each["value"] for c in am.posted[-1]["callbacks"] for each in c.get("input", [])]


@needs_reference
@pytest.mark.parametrize(
    "file",
    [*REFERENCE.glob("am-steps/*.json"), *REFERENCE.glob("am-responses/step-*.json")],
    ids=lambda f: f.stem,
)
async def test_every_sample_step_is_served(am, file):
    sample = json.loads(file.read_text())
    expected = "passkey" if "webauthn" in file.stem else SAMPLES[file.stem]

    _, reply = await started(am, sample["body"], PASSCODE, tree={"steps": RELAYS})
    view = describe_step(Step(sample["body"]), TreeNames.model_validate(FORMS | {"steps": RELAYS}), Policy())

    form = reply.get("form")
    shown = f"{form['kind']}: {' '.join(f['type'] for f in form['fields'])}" if form else reply["stage"]
    assert (shown, len(am.posted)) == ((expected, 0) if expected else ("otp", 1))
    assert view.problem is None
    assert view.stage in {reply["stage"] if expected else None, "credentials"}
    assert "script left out" not in reply.response.text
    if "publicKey" in sample:
        assert reply["passkey"]["publicKey"] == sample["publicKey"]


@needs_reference
@pytest.mark.parametrize(
    ("name", "form", "posted"),
    [
        ("attribute-failed-policy", {"mail": " a@b.c"}, [" a@b.c", False]),
        ("kba-create-custom-allowed", {"question": {"question": "Mine?", "answer": "a"}}, ["Mine?", "a"]),
        ("recaptcha-enterprise", {"captcha": "token"}, ["token", "", "", ""]),
        ("device-binding", {"relay": ["j", "n", "i", ""]}, ["j", "n", "i", ""]),
        ("protect-evaluate-metadata", {"relay": ["signals"]}, ["signals", "clientError"]),
        ("oath-register", {}, ["mfaDeviceRegistration", 0]),
        (
            "select-idp-with-form",
            {"username": " sam", "password": " p "},
            ["localAuthentication", "sam", " p "],
        ),
        ("step-choice", {"choice": "option-2"}, [1]),
    ],
)
async def test_values_reach_the_inputs_that_take_them(am, name, form, posted):
    browser, _ = await started(am, read_sample(name)["body"], PASSCODE, tree={"steps": RELAYS})

    assert (await browser.move(form=form))["stage"] == "otp"
    assert inputs(am) == posted


@needs_reference
async def test_failed_policies_are_given_with_their_parameters(am):
    _, reply = await started(am, read_sample("step-validated-username-failed-policy")["body"])

    assert reply["form"]["fields"][0]["errors"] == [{"code": "MIN_LENGTH", "params": {"minLength": 3}}]


@pytest.mark.parametrize(
    ("step", "move", "field"),
    [
        ([callback("TermsAndConditions", False)], {"form": {"terms": False}}, "form.terms"),
        ([callback("TermsAndConditions", False)], {"form": {}}, "form.terms"),
        ([callback("NumberAttributeInput", 0, name="age")], {"form": {"age": True}}, "form.age"),
        ([callback("BooleanAttributeInput", False, name="b")], {"form": {"b": "MARKER"}}, "form.b"),
        ([choice("A", "B")], {"form": {"choice": 1}}, "form.choice"),
        ([choice("A", "Aggregator")], {"form": {"choice": "option-2"}}, "form.choice"),
        (LOGIN, {"form": {"username": "MARKER\n!", "password": "x"}}, "form.username"),
        (LOGIN, {"form": {"username": "MARKER", "password": ""}}, "form.password"),
        ([notice(), buttons("Yes", "No")], {"form": {}}, "action"),
        ([notice(), buttons("Yes", "No")], {"action": "MARKER"}, "action"),
    ],
)
async def test_a_bad_value_is_irq_and_reaches_nobody(am, step, move, field):
    browser, before = await started(am, step)

    reply = await browser.move(**move)

    assert (reply.summary, reply.reason["field"]) == ((400, "form", "irq"), field)
    assert (reply["form"], reply["authId"], am.posted) == (before["form"], before["authId"], [])
    assert "MARKER" not in reply.response.text


@pytest.mark.parametrize("tree", [{}, FORMS])
@pytest.mark.parametrize(
    "prompt",
    ["One Time Password", "Confirmation code", "Einmalpasswort", "The password we mailed you", "Secret", ""],
)
@pytest.mark.parametrize("is_one_step", [False, True])
async def test_the_password_never_goes_to_a_codes_step(am, tree, prompt, is_one_step):
    code = [callback("Password", prompt=prompt)]
    if prompt in {"Secret", ""} and (is_one_step or not tree):
        code += PASSWORD  # Alone, beside the name or with no form to show it in, it would be the password.
    script = [NAME + code] if is_one_step else [NAME, code]

    reply = await am.browser(*script, tree=tree).start("sam", "hunter2")

    assert "hunter2" not in am.answers
    is_stock = prompt == "One Time Password" and not is_one_step
    assert reply["stage"] == ("otp" if is_stock else "form" if tree else "credentials")


@pytest.mark.parametrize(
    ("script", "tree"),
    [
        *(
            ([NAME, [callback("Password", prompt=prompt)]], {})
            for prompt in (
                "Enter your password:",
                "Kennwort",
                "Indtast din adgangskode",
                "Votre mot de passe :",
            )
        ),
        (
            [
                [
                    *NAME,
                    callback("Password", prompt="PIN"),
                    buttons("Go"),
                    callback("HiddenValue", "h", id="h"),
                ]
            ],
            {},
        ),
        ([*TO_PASSWORD[:2], [callback("Password", prompt="Secret")]], {}),
        (
            [NAME, [callback("Password", prompt="Secret")]],
            {"steps": [{"prompt": "secret", "is": "password"}]},
        ),
    ],
)
async def test_the_password_is_known_by_its_word_its_place_or_a_rule(am, script, tree):
    assert (await am.browser(*script, PASSCODE, tree=tree).start("sam", "hunter2"))["stage"] == "otp"
    assert am.answers.count("hunter2") == 1


@pytest.mark.parametrize(
    ("prompt", "meaning"), [("Security code", "passcode"), ("Mot de passe unique", "passcode")]
)
async def test_the_log_gives_the_rule_for_a_secret_that_is_not_known(am, caplog, prompt, meaning):
    reply = await am.browser(NAME, [callback("Password", prompt=prompt)]).start("sam")

    assert (reply.code, am.answers) == ("exc", ["sam"])
    assert f'{{"prompt":"{prompt}","is":"{meaning}"}}' in caplog.text


async def test_a_confirmation_code_is_no_repeated_password(am):
    _, reply = await started(am, [*LOGIN, callback("Password", prompt="Confirmation code")])

    assert [field["type"] for field in reply["form"]["fields"]] == ["username", "password", "password"]


@needs_reference
async def test_recovery_codes_are_not_passed_by_unseen(am, caplog):
    reply = await am.browser(LOGIN, read_sample("recovery-codes")["body"]).start("sam")

    assert (reply.code, len(am.posted)) == ("exc", 1)
    assert "tree.allowForms" in caplog.text


@pytest.mark.parametrize(
    ("rule", "stage"),
    [
        ({"prompt": "SECURITY code"}, "otp"),
        ({"stage": "Code", "callback": "PasswordCallback"}, "otp"),
        ({"id": "marker"}, "otp"),
        ({"prompt": "Security code", "stage": "Other"}, "form"),
    ],
)
async def test_all_of_a_rules_keys_must_match(am, rule, stage):
    step = [callback("Password", prompt="Security code"), callback("HiddenValue", "marker", id="marker")]
    page = {"authId": "a", "stage": "Code", "callbacks": step}
    steps = [rule | {"is": "appCode"}, {"stage": "Code", "is": "form"}]

    assert (await am.browser(LOGIN, page, tree=FORMS | {"steps": steps}).start("sam"))["stage"] == stage


@pytest.mark.parametrize("meaning", ["form", "relay", "passcode", "question"])
@pytest.mark.parametrize("prompt", ["nppiDecision", "aggregatorDecision", "externalDecision", "nppiDecison"])
async def test_no_rule_hands_a_verdict_to_the_client(am, meaning, prompt):
    steps = [{"callback": "TextInputCallback", "is": meaning}]

    reply = await am.browser(LOGIN, [text_input(prompt, uid="sam")], tree=FORMS | {"steps": steps}).start(
        "sam"
    )

    assert {"form", "passcode", "kbaAnswer", "action"}.isdisjoint(reply.get("next", []))


@pytest.mark.parametrize(("is_warned", "stage"), [(False, "otp"), (True, "form")])
async def test_a_warning_of_expiry_is_passed_by_with_cancel(am, is_warned, stage):
    passwords = [callback("Password", prompt=f"{word} Password") for word in ("Old", "New", "Confirm")]
    warning = [notice("1"), *passwords, buttons("Submit", "Cancel", default=1)]
    changes = {"tree": {"allowForms": is_warned}, "policy": {"warnOfPasswordExpiry": is_warned}}

    reply = await am.browser(LOGIN, warning, PASSCODE, **changes).start("sam", "hunter2")

    assert reply["stage"] == stage
    assert am.answers == ["sam", "hunter2"] + ([] if is_warned else ["", "", "", 1])


async def test_a_choices_further_options_are_actions_but_never_a_closed_one(am):
    menu = [choice("Aggregator", "KBA", "OTP", "My app")]
    code = [
        callback("Name", prompt="Enter verification code"),
        buttons("Submit", "KBA", "Aggregator", "Help"),
    ]
    browser = am.browser(LOGIN, menu, code, SUCCESS, tree=FORMS, policy={"useKBA": False})

    options = await browser.start("sam")
    asked = await browser.move(action=options["actions"][0]["id"])

    assert [[each["label"] for each in reply["actions"]] for reply in (options, asked)] == [
        ["My app"],
        ["Help"],
    ]
    assert (asked["source"], inputs(am)) == ("app", [3])
    assert (await browser.move(passcode="١٢٣ ४५६"))["stage"] == "final"
    assert inputs(am) == ["123456", 0]


async def test_a_redirect_is_to_the_web_and_its_return_cannot_steer_am(am):
    def redirect(url):
        return [
            callback("Redirect", None, redirectUrl=url, redirectMethod="POST", redirectData={"SAML": "x"})
        ]

    browser, reply = await started(am, redirect("https://idp.example.com/"), redirect("javascript:alert(1)"))
    returned = {"code": "a&b=c", "authIndexValue": "Other", "REALM": "/", "ForceAuth": "true", "a b": ""}

    assert reply["redirect"] == {"url": "https://idp.example.com/", "method": "POST", "fields": {"SAML": "x"}}
    assert (await browser.move(returned=returned)).summary == (502, "credentials", "exc")
    assert dict(am.router.calls.last.request.url.params) == {
        "authIndexType": "service",
        "authIndexValue": "myMfaTree",
        "code": "a&b=c",
    }


@needs_reference
async def test_a_passkeys_origin_is_told_to_am_and_an_error_is_no_factor(am):
    step = read_sample("step-webauthn-authenticate")["body"]
    browser, _ = await started(am, step, SUCCESS, publicURL=GATEWAY_URL)

    reply = await browser.move(passkey={"error": "TypeError"})

    assert (reply.code, am.authorize.called) == ("exc", False)
    assert am.router.calls.last.request.headers["Origin"] == GATEWAY_URL


@needs_reference
@pytest.mark.parametrize(("mediation", "outcome"), [("conditional", "webAuthnOutcome"), (None, "")])
async def test_a_name_beside_a_passkey_is_a_form_too(am, mediation, outcome):
    callbacks = read_sample("webauthn-get-metadata-usernameless")["body"]["callbacks"]
    callbacks[0]["output"][0]["value"]["mediation"] = mediation
    browser, reply = await started(am, NAME + callbacks, PASSWORD)

    assert (reply["stage"], reply["next"]) == ("passkey", ["passkey", "form", "cancel"])
    assert (await browser.move(form={"username": "sam"}))["form"]["kind"] == "credentials"
    assert inputs(am)[:2] == ["sam", outcome]


@pytest.mark.parametrize(
    ("kind", "outputs", "provider", "is_invisible"),
    [
        ("ReCaptcha", {}, "recaptcha", False),
        (
            "ReCaptcha",
            {"captchaApiUri": "https://www.recaptcha.net/recaptcha/api.js", "reCaptchaV3": True},
            "recaptcha",
            True,
        ),
        ("ReCaptcha", {"captchaApiUri": "https://js.hcaptcha.com/1/api.js"}, "hcaptcha", False),
        (
            "ReCaptcha",
            {"captchaApiUri": "https://captcha.example.com/a.js", "captchaDivClass": "g-recaptcha"},
            "unknown",
            False,
        ),
        ("ReCaptcha", {"captchaDivClass": "cf-turnstile"}, "unknown", False),
        ("ReCaptchaEnterprise", {}, "recaptchaEnterprise", True),
    ],
)
async def test_a_captcha_is_labelled_only_with_its_own_vendor(am, kind, outputs, provider, is_invisible):
    _, reply = await started(am, [callback(kind, recaptchaSiteKey="key", **outputs)])

    field = reply["form"]["fields"][0]
    assert (field["provider"], field["isInvisible"]) == (provider, is_invisible)


@pytest.mark.parametrize(
    ("issuer", "encoded"),
    [
        ("Sample Bank", "Sample%20Bank"),
        ("Büro", "B%C3%BCro"),
        ("A%20B", "A%20B"),
        ("100% <safe>", "100%25%20%3Csafe%3E"),
    ],
)
async def test_a_qr_code_holds_only_what_a_uri_may(am, issuer, encoded):
    uri = "otpauth://totp/{0}:sam@example.com?secret=AB==&issuer={0}"
    hidden = callback("HiddenValue", "mfaDeviceRegistration", id="mfaDeviceRegistration")
    hidden["output"].append({"name": "value", "value": uri.format(issuer)})

    _, reply = await started(am, [hidden, buttons("Next")])

    field = reply["form"]["fields"][0]
    assert field["uri"] == uri.format(encoded)
    assert field["image"] == segno.make_qr(uri.format(encoded), error="L").png_data_uri(scale=4)


@needs_reference
async def test_a_refused_relying_party_id_is_logged(am, caplog):
    sample = read_sample("webauthn-get-metadata-70")
    browser, reply = await started(am, sample["body"], PASSCODE)

    await browser.move(passkey={"error": "SecurityError"})

    assert f"relying party id {reply['passkey']['publicKey'].get('rpId')!r}" in caplog.text


async def test_an_early_poll_does_not_reach_am(am, monkeypatch):
    monkeypatch.setattr("flows._navigation.actions._LONGEST_HOLD_SECONDS", 0)
    wait = [callback("PollingWait", None, waitTime="8000"), callback("Confirmation", 100, options=["Stop"])]
    browser = am.browser(LOGIN, wait, wait)
    await browser.start("sam")

    replies = [await browser.move(poll=True) for _ in range(3)]

    assert {reply["approval"]["pollAfter"] for reply in replies} == {8}
    assert (len(am.posted), inputs(am)) == (2, [100])


async def test_a_secret_that_am_sends_back_is_not_kept(am):
    echoed = [callback("Password", "hunter2", prompt="Security code"), buttons("Go", "Stop")]
    browser, reply = await started(am, echoed, PASSCODE)

    await browser.move(action=reply["actions"][1]["id"])

    assert (inputs(am), "hunter2" in reply.response.text) == (["", 1], False)


async def test_a_fault_after_the_tree_has_moved_on_ends_the_sign_in(am):
    terms, hidden = [callback("TermsAndConditions", False)], [callback("HiddenValue", "h", id="h")]
    browser, _ = await started(am, terms, httpx.ConnectError("down"), hidden, httpx.ReadTimeout("slow"))

    replies = [await browser.move(form={"terms": True}) for _ in range(2)]

    assert [reply.summary[1:] for reply in replies] == [("form", "exc"), ("credentials", "exc")]


async def test_the_current_reply_can_be_had_again(am):
    browser, before = await started(am, [notice(), buttons("Yes", "No")])

    assert await browser.move(repeat=True) == before
    await browser.move(cancel=True)
    assert (await browser.move(repeat=True)).code == "exp"


def test_a_step_that_cannot_be_served_is_described_with_its_remedy():
    def view(*callbacks, **tree):
        step = Step({"authId": "a", "callbacks": list(callbacks)})
        return describe_step(step, TreeNames.model_validate(tree), Policy(), Progress("User Name", "sent"))

    code = callback("Password", prompt="Security code")

    assert (view(code).setting, view(code).factor) == ("tree.allowForms", None)
    assert view(code, steps=[view(code).hint]).factor == "otp"
    assert view(callback("DeviceBinding")).hint == {"callback": "DeviceBindingCallback", "is": "relay"}
    assert view(choice("OTP", "Fax")).other_labels == ("Fax",)
    assert view(*NAME).is_asked_again

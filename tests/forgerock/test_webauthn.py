import base64
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forgerock import Step, UnexpectedReplyError
from forgerock.recovery_codes import read_recovery_codes
from forgerock.webauthn import InvalidResponseError, outcome_for, read_ceremony

SAMPLES = Path(__file__).parents[3] / "shared/reference/am-steps"
needs_samples = pytest.mark.skipif(not SAMPLES.is_dir(), reason="the samples of AM's steps are absent")

HIDDEN = {
    "type": "HiddenValueCallback",
    "output": [{"name": "id", "value": "webAuthnOutcome"}],
    "input": [{"name": "IDToken2", "value": "webAuthnOutcome"}],
}
CREATE = """/* A comment. */ if (!window.PublicKeyCredential) { report("unsupported"); }
var publicKey = { challenge: new Int8Array([-1, 0, 127]).buffer,
  rp: { id: "example.com", name: "Example" },
  user: { id: Uint8Array.from("c2Ft", function (c) { return c.charCodeAt(0) }),
    name: "NAME",
    displayName: "SHOWN"
  },
  pubKeyCredParams: [ { "type": "public-key", "alg": -7 } ], attestation: "none", timeout: 500,
  excludeCredentials: [{ "type": "public-key", "id": new Int8Array([-128, 1]).buffer }],
  authenticatorSelection: {"userVerification":"required"}, extensions: {"credProps":true} };"""
CREATED = {
    "challenge": "_wB_",
    "rp": {"id": "example.com", "name": "Example"},
    "pubKeyCredParams": [{"type": "public-key", "alg": -7}],
    "attestation": "none",
    "timeout": 500,
    "excludeCredentials": [{"type": "public-key", "id": "gAE"}],
    "authenticatorSelection": {"userVerification": "required"},
    "extensions": {"credProps": True},
}
GET = 'var options = { rpId: "example.com", challenge: new Uint8Array([-1, 0, 127]).buffer, timeout: 500 };'
CODES = '"<div class=\\"text-center\\">\\n" +\n "abcDEF1234\\n" +\n "</div>\\n" +\n "<em>A &amp; B</em>"'
CLIENT_DATA = '{"type":"webauthn.get","challenge":"_wB_","origin":"https://example.com"}'


def step_with(kind, **outputs):
    output = [{"name": name, "value": value} for name, value in outputs.items()]
    return Step({"authId": "a", "callbacks": [{"type": kind, "output": output}, HIDDEN]})


def from_script(script):
    return read_ceremony(step_with("TextOutputCallback", message=script, messageType="4"))


def from_metadata(**data):
    return read_ceremony(step_with("MetadataCallback", data=data))


def encoded(value):
    return base64.urlsafe_b64encode(value.encode() if isinstance(value, str) else value).decode().rstrip("=")


def assertion(**changes):
    response = {"clientDataJSON": encoded(CLIENT_DATA), "authenticatorData": "_wB_", "signature": "gAE"}
    return {"id": "aWQ", "authenticatorAttachment": "platform", "response": response | changes}


@needs_samples
def test_each_recorded_step_becomes_its_standard_options():
    samples = {file.name: json.loads(file.read_text()) for file in SAMPLES.glob("webauthn-*.json")}
    read = {name: read_ceremony(Step(sample["body"])) for name, sample in samples.items()}

    assert len(samples) >= 7
    assert {name: (each.kind, each.public_key) for name, each in read.items()} == {
        name: (name.split("-")[1], sample["publicKey"]) for name, sample in samples.items()
    }


@needs_samples
def test_the_recorded_recovery_codes_are_read():
    step = Step(json.loads((SAMPLES / "recovery-codes.json").read_text())["body"])
    script = step.callbacks[0].text("message")

    codes, name = read_recovery_codes(script)

    assert len(set(codes)) == 10
    assert all(len(code) == 10 and f'"{code}\\n"' in script for code in codes)
    assert f"<em>{name}</em>" in script


def test_a_step_without_the_hidden_value_is_no_ceremony():
    assert read_ceremony(Step({"authId": "a", "callbacks": [{"type": "NameCallback"}]})) is None


def test_a_script_from_before_6_5_3_has_signed_numbers_in_an_unsigned_array():
    assert from_script(GET).public_key == {
        "challenge": "_wB_",
        "timeout": 500,
        "rpId": "example.com",
        "allowCredentials": [],
    }


def test_metadata_of_6_5_has_the_ids_under_another_name():
    ceremony = from_metadata(challenge="/wB/", acceptableCredentials="new Int8Array([-128, 1]).buffer")

    assert ceremony.public_key["allowCredentials"] == [{"type": "public-key", "id": "gAE"}]


def test_mediation_stands_beside_the_options():
    ceremony = from_metadata(challenge="/wB/", mediation="conditional")

    assert (ceremony.mediation, "mediation" in ceremony.public_key) == ("conditional", False)


@pytest.mark.parametrize(
    "name",
    [
        "Sam",
        'Sam "Sammy" O\'Neil',
        'x" }, pubKeyCredParams: [{"alg": 1}], attestation: "direct", timeout: 1, y: "',
        "challenge: new Int8Array([1])",
        'rp: { id: "other.example", name: "x" }',
    ],
)
def test_a_users_names_stay_text(name):
    options = from_script(CREATE.replace("NAME", name).replace("SHOWN", name + "!")).public_key

    assert options == CREATED | {"user": {"id": encoded("c2Ft"), "name": name, "displayName": name + "!"}}


@pytest.mark.parametrize(
    "data", [{"challenge": "not base64!"}, {"challenge": ""}, {"challenge": "AA", "timeout": "soon"}, {}]
)
def test_unreadable_metadata_is_an_error(data):
    with pytest.raises(UnexpectedReplyError, match="WebAuthn step that cannot be read"):
        from_metadata(**data)


def test_a_sign_in_is_written_with_signed_bytes():
    outcome = outcome_for(from_script(GET), assertion(userHandle=encoded("c2Ft")))

    assert outcome == f"{CLIENT_DATA}::-1,0,127::-128,1::aWQ::c2Ft"


def test_a_registration_has_three_parts_and_no_padding():
    credential = assertion(attestationObject="/wB/") | {"id": "aWQ="}

    assert outcome_for(from_script(CREATE), credential) == f"{CLIENT_DATA}::-1,0,127::aWQ"


def test_a_server_that_reads_json_is_told_the_attachment():
    outcome = outcome_for(
        from_metadata(challenge="AA", supportsJsonResponse=True), assertion(userHandle=None)
    )

    assert json.loads(outcome) == {
        "authenticatorAttachment": "platform",
        "legacyData": f"{CLIENT_DATA}::-1,0,127::-128,1::aWQ",
    }


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("unsupported", "unsupported"),
        ("NotAllowedError", "ERROR::NotAllowedError:"),
        ("TypeError", "ERROR::UnknownError:"),
        ("a::b", "ERROR::UnknownError:"),
    ],
)
def test_only_errors_that_am_knows_reach_it(name, start):
    assert outcome_for(from_script(GET), {"error": name}).startswith(start)


@pytest.mark.parametrize(
    ("credential", "field"),
    [
        ({}, "response"),
        ({"error": 1}, "error"),
        (assertion() | {"id": "a::b"}, "id"),
        (assertion(signature=""), "response.signature"),
        (assertion(userHandle=encoded("a::b")), "response.userHandle"),
        (assertion(userHandle=encoded(":a")), "response.userHandle"),
        (assertion(userHandle=encoded(b"\xff")), "response.userHandle"),
        (assertion(clientDataJSON=encoded("ERROR")), "response.clientDataJSON"),
        (assertion(clientDataJSON=encoded('{"challenge":"a::b"}')), "response.clientDataJSON"),
    ],
)
def test_a_response_that_am_would_misread_is_refused(credential, field):
    with pytest.raises(InvalidResponseError) as raised:
        outcome_for(from_script(GET), credential)

    assert raised.value.field == field


def test_a_device_name_adds_no_code():
    named = CODES.replace("A &amp; B", '<div class=\\"text-center\\">forged1234</div>')

    assert read_recovery_codes(CODES) == (["abcDEF1234"], "A & B")
    assert read_recovery_codes(named).codes == ["abcDEF1234"]
    assert read_recovery_codes(GET) is None


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(text)))
        insert = draw(st.text('"{}[],:-\\ 09aZ\n', max_size=4))
        text = text[:at] + insert + text[at + draw(st.integers(0, 12)) :]
    return text


@settings(max_examples=300)
@given(st.one_of(damaged(CREATE), damaged(GET), damaged(CODES)))
def test_a_damaged_script_is_read_or_refused_with_the_one_error(script):
    found = read_recovery_codes(script)
    assert found is None or all(code in script for code in found.codes)
    try:
        options = from_script(script).public_key
    except UnexpectedReplyError:
        return
    assert base64.urlsafe_b64decode(options["challenge"] + "==")
    assert json.loads(json.dumps(options)) == options


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=6),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["id", "alg"]), inner),
    max_leaves=4,
)
NAMES = ["challenge", "timeout", "_allowCredentials", "pubKeyCredParams", "userId", "userName", "extensions"]


@settings(max_examples=150)
@given(st.dictionaries(st.sampled_from(NAMES), ANY_JSON, max_size=3))
def test_any_metadata_is_read_or_refused_with_the_one_error(data):
    try:
        options = from_metadata(**{"challenge": "AA", **data}).public_key
    except UnexpectedReplyError:
        return
    assert base64.urlsafe_b64decode(options["challenge"] + "==")

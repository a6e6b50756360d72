import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flows import PUBLISHED_MOVES, RefusalError, read_move, read_object
from tests.support.harness import RIGHT_DETAILS, Harness, Reply

JSON = {"Content-Type": "application/json; charset=utf-8"}
LOGIN = {"userId": "otp", "password": "MARKER"}


@pytest.fixture(scope="module")
def untouched():
    world = Harness()
    yield world
    assert not world.sandbox.calls


@pytest.mark.parametrize(
    ("body", "field"),
    [
        *((raw, "body") for raw in (b"", b"{", b"[]", b"null", b"{}", b"\xff\xfe", b'{"userId": NaN}')),
        (b"[" * 30_000 + b"]" * 30_000, "body"),
        (b'{"userId":"a","password":"b","devicePrint":' + b'{"a":' * 300 + b"1" + b"}" * 301, "body"),
        (b'{"userId": "\\ud800", "password": "MARKER"}', "body"),
        ({"userId": "otp"}, "password"),
        ({**LOGIN, "password": ""}, "password"),
        ({**LOGIN, "password": ["MARKER"]}, "password"),
        ({**LOGIN, "userId": "  "}, "userId"),
        ({**LOGIN, "userId": "MARKER\nadmin"}, "userId"),
        ({**LOGIN, "userId": "MARKER" * 50}, "userId"),
        ({**LOGIN, "token": "MARKER"}, "token"),
        ({**LOGIN, "token": {"type": "MARKER", "value": "x"}}, "token.type"),
        ({**LOGIN, "devicePrint": ["MARKER"]}, "devicePrint"),
        ({**LOGIN, "passcode": "MARKER"}, "body"),
        ({"passcode": "MARKER"}, "authId"),
        ({"authId": "a", "passcode": 123456}, "passcode"),
        ({"authId": "a", "passcode": " - "}, "passcode"),
        ({"authId": "a", "saveDevice": "true"}, "saveDevice"),
        ({"authId": "a", "cancel": 1}, "cancel"),
        ({"authId": "a", "secondFactor": "MARKER"}, "secondFactor"),
        ({"authId": "a", "secondFactor": "otp"}, "delivery"),
        ({"authId": "a", "secondFactor": "kba", "kbaAnswer": "MARKER"}, "body"),
    ],
    ids=lambda value: repr(value)[:50],
)
async def test_names_the_field_and_never_its_value(untouched, body, field):
    content = body if isinstance(body, bytes) else json.dumps(body)

    reply = Reply(await untouched.browser().client.post("/authenticate", content=content, headers=JSON))

    assert (reply.summary, reply.reason["field"]) == ((400, "credentials", "irq"), field)
    assert reply.reason["problem"]
    assert "MARKER" not in reply.response.text


@pytest.mark.parametrize("content_type", ["text/plain", "application/x-www-form-urlencoded", ""])
async def test_takes_json_alone(untouched, content_type):
    reply = await untouched.browser().post(LOGIN, headers={"Content-Type": content_type})

    assert reply.summary == (415, "credentials", "irq")


async def test_malformed_details_cost_no_attempt():
    browser = Harness().browser()
    before = await browser.start("nppi")
    dates = ["31/01/1990", "1990-02-30", "19900131", "1990-1-31", "1990-W05-3"]
    changes = [{"birthDate": date} for date in dates] + [
        {"accountIdentifier": n} for n in ("12345678", "١" * 8)
    ]

    for change in changes:
        reply = await browser.move(nppi=RIGHT_DETAILS | change)
        assert (reply.summary, reply.reason["field"]) == ((400, "nppi", "irq"), f"nppi.{next(iter(change))}")
        assert reply["authId"] == before["authId"]

    assert (await browser.move(nppi=RIGHT_DETAILS))["stage"] == "device"


async def test_unknown_null_and_false_fields_are_no_moves():
    browser = Harness().browser()
    await browser.start(token=None, passcode=None, cancel=False, unknown={"a": 1})

    reply = await browser.move(
        secondFactor="otp", delivery=browser.delivery(), resendOtp=False, kbaAnswer=None
    )

    assert reply.summary == (200, "otp", None)


async def test_failures_can_be_renamed():
    world = Harness(failures={"iop": {"code": "iot", "description": "Wrong code", "httpStatus": 401}})
    browser = world.browser()
    await browser.start()
    await browser.send_otp()

    reply = await browser.move(passcode="x")

    assert (reply.http_status, reply.reason) == (401, {"code": "iot", "description": "Wrong code"})
    assert (await browser.move(passcode=world.sandbox.last_passcode()))["stage"] == "device"


names = st.sampled_from(
    sorted(
        {field.alias for move in PUBLISHED_MOVES for field in move.model_fields.values()} | set(RIGHT_DETAILS)
    )
)
scalars = st.none() | st.booleans() | st.integers() | st.text(max_size=5) | st.sampled_from(["otp", "nppi"])
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(names, inner), max_leaves=4
)


@settings(max_examples=150)
@given(st.dictionaries(names, values, max_size=4))
def test_any_body_is_a_move_or_an_irq(document):
    try:
        code = read_move(read_object(json.dumps(document).encode())) and None
    except RefusalError as refusal:
        code = refusal.failure.code

    assert code == "irq" or "password" in document or "authId" in document

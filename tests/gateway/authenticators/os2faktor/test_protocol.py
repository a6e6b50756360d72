"""What is sent to OS2faktor and what is accepted from it, against replies written by hand."""

import contextlib
import json
from pathlib import Path

import httpx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from flows import ApprovalRequest, Caller, Decision, Device, ServiceError
from forgerock import Account
from forgerock._settings import AttributeNames
from gateway.authenticators.os2faktor import Settings
from gateway.authenticators.os2faktor._authenticator import OS2faktor
from gateway.authenticators.os2faktor._backend import Backend
from gateway.authenticators.os2faktor._searches import cpr_hash, device_ids_in

VECTORS = Path(__file__).resolve().parents[5] / "shared/reference/vectors/os2faktor/ssn_hash.json"
SECTION = {
    "baseURL": "https://mfa.example/",
    "apiKey": "key",
    "deviceIdAttribute": "id",
    "cprAttribute": "cpr",
}
DEVICE = "900-000-000-001"
KEY = "the-subscription-key"
REQUEST = ApprovalRequest("user", "user", Device(DEVICE, "IOS", "Phone"), 120, Caller(None))


def vendor(body, sent=None, **section):
    def reply(request):
        if sent is not None:
            sent.append(request)
        return httpx.Response(200, json=body)

    loaded = Settings.model_validate(SECTION | section)
    return OS2faktor(loaded, Backend(loaded, httpx.MockTransport(reply)))


def account(**attributes):
    return Account(attributes, AttributeNames(), "user")


@pytest.mark.skipif(not VECTORS.exists(), reason="the vectors are not at hand")
async def test_the_hash_and_its_encoding_match_the_vectors():
    vectors = json.loads(VECTORS.read_text())
    sent = []
    for vector in vectors["valid"]:
        await vendor([], sent).devices(account(cpr=vector["input"]))
        await vendor([], sent).devices(account(cpr=vector["ssn"]))

    expected = [f"ssn={vector['query_value']}" for vector in vectors["valid"] for _ in range(2)]
    assert [request.url.query.decode() for request in sent] == expected


@pytest.mark.parametrize("value", ["000000123", "00000012345", "000000-0000", "000000-123x", "١" * 10, "-"])
def test_what_is_no_cpr_number_is_never_searched_for(value):
    assert cpr_hash(value) is None


@pytest.mark.parametrize(
    ("value", "ids"),
    [
        ("900 000 000 001", [DEVICE]),
        (f"{DEVICE};900000000002", [DEVICE, "900-000-000-002"]),
        (f"{DEVICE}-002", []),
        (f"1{DEVICE}", []),
        ("../../clients", []),
    ],
)
def test_device_ids_are_read_whole_or_not_at_all(value, ids):
    assert device_ids_in(value) == ids


async def test_each_call_is_as_the_connector_api_has_it():
    sent = []
    await vendor([], sent, connectorVersion="2.5").devices(account(id=DEVICE))
    await vendor({"subscriptionKey": KEY}, sent, connectorVersion="2.5").start(REQUEST)
    await vendor({"clientAuthenticated": False}, sent, connectorVersion="2.5").check("a/b?c")

    assert [f"{request.method} {request.url}" for request in sent] == [
        f"GET https://mfa.example/api/server/nsis/clients?deviceId={DEVICE}",
        f"PUT https://mfa.example/api/server/client/{DEVICE}/authenticate",
        "GET https://mfa.example/api/server/notification/a%2Fb%3Fc/status",
    ]
    assert {(r.headers["ApiKey"], r.headers["ConnectorVersion"], r.content) for r in sent} == {
        ("key", "2.5", b"")
    }


async def test_a_search_by_id_yields_no_other_device_and_odd_entries_are_skipped():
    listed = [None, {"deviceId": "900-000-000-002"}, {"deviceId": DEVICE, "name": "<b>My\nphone\u202e"}, {}]

    assert await vendor(listed).devices(account(id=DEVICE)) == [Device(DEVICE, "UNKNOWN", "<b>My phone")]


@pytest.mark.parametrize("section", [{"minNsisLevel": "LOW"}, {"requirePincode": True}])
async def test_a_value_that_is_not_understood_passes_no_filter(section):
    listed = [{"deviceId": DEVICE, "nsisLevel": "EXTREME", "hasPincode": "false"}]

    assert await vendor(listed).devices(account(id=DEVICE))
    assert not await vendor(listed, **section).devices(account(id=DEVICE))


async def test_a_crowded_attribute_causes_a_bounded_number_of_calls():
    sent = []
    await vendor([], sent).devices(account(id=[f"900-000-000-{number:03}" for number in range(50)]))

    assert len(sent) == 10


@pytest.mark.parametrize(
    ("fields", "shown"),
    [
        ({"challenge": "AB12", "redirectUrl": ""}, {"challenge": "AB12"}),
        ({"challenge": "", "pollingKey": KEY}, {}),
        ({"challenge": "AB12", "redirectUrl": "http://[::1]:9/a"}, {"redirectUrl": "http://[::1]:9/a"}),
        (
            {"pollingKey": "p"},
            {"pollingKey": "p", "pollingUrl": "https://mfa.example/api/notification/p/poll"},
        ),
    ],
)
@pytest.mark.parametrize("wrap", [lambda status: status, lambda status: [status]], ids=["object", "array"])
async def test_what_the_user_is_shown(fields, shown, wrap):
    assert (await vendor(wrap({"subscriptionKey": KEY, **fields})).start(REQUEST)).shown == shown


@pytest.mark.parametrize(
    "url",
    [
        "javascript:alert(1)",
        "data:text/html,x",
        "http://mfa.example/page",
        "//mfa.example/page",
        "http://localhost@mfa.example/",
        "http://mfa.example\\.localhost/",
        " https://mfa.example/",
        f"https://mfa.example/page/{KEY}",
        ["https://mfa.example/"],
    ],
)
async def test_an_unsafe_redirect_url_is_never_shown(url):
    with pytest.raises(ServiceError):
        await vendor({"subscriptionKey": KEY, "challenge": "AB12", "redirectUrl": url}).start(REQUEST)


@pytest.mark.parametrize(
    "status",
    [
        {},
        {"stateChange": True},
        {"clientAuthenticated": "true", "clientRejected": False},
        {"clientAuthenticated": 1, "clientRejected": False},
        {"clientAuthenticated": True, "clientRejected": "true"},
        {"clientAuthenticated": True, "clientRejected": False, "subscriptionKey": "another"},
    ],
)
async def test_a_doubtful_status_is_no_approval(status):
    with pytest.raises(ServiceError):
        await vendor(status).check(KEY)


_FIELDS = "deviceId type name prime nsisLevel subscriptionKey pollingKey challenge redirectUrl clientRejected"
_VALUES = (
    st.none() | st.booleans() | st.integers(0, 2) | st.text(max_size=4) | st.sampled_from([[], {}, ".."])
)
_OBJECTS = st.fixed_dictionaries({}, optional=dict.fromkeys(_FIELDS.split(), _VALUES))


@settings(max_examples=60)
@given(_VALUES | _OBJECTS | st.lists(_OBJECTS, max_size=3))
async def test_any_reply_gives_a_result_or_the_one_documented_error(body):
    with contextlib.suppress(ServiceError):
        assert all(device.description for device in await vendor(body).devices(account(cpr="0000001234")))
    with contextlib.suppress(ServiceError):
        assert all(isinstance(text, str) for text in (await vendor(body).start(REQUEST)).shown.values())
    with contextlib.suppress(ServiceError):
        assert (await vendor(body).check(KEY)).decision is not Decision.APPROVED


@pytest.mark.parametrize(
    ("section", "said"),
    [
        ({"deviceIdAttribute": None, "cprAttribute": None}, "needs deviceIdAttribute or cprAttribute"),
        ({"apiKey": "key\n"}, "printable ASCII"),
        ({"connectorVersion": "1" * 33}, "at most 32"),
    ],
)
def test_settings_that_could_never_work_are_refused(section, said):
    with pytest.raises(ValidationError, match=said):
        Settings.model_validate(SECTION | section)

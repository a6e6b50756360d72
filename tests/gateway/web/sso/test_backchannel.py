"""`POST /logout/backchannel`. Tokens are changed here and signed again with the sandbox's key."""

import base64
import json
import secrets

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joserfc import jws
from joserfc.jwk import OctKey, RSAKey

from flows import StoreError
from gateway.sandbox import Fault, Variant
from gateway.sandbox._am.oauth._tokens import sign
from tests.support.harness import Harness
from tests.support.sessions import DEAD, LIVE, cookies_of, logout_reasons, revoked, standing

EVENT = "http://schemas.openid.net/event/backchannel-logout"
ABSENT = object()


def claims_for(world, cookies, **changes):
    of_id_token = json.loads(jws.extract_compact(cookies["id_token"].encode()).payload)
    now = int(world.clock())
    claims = {name: of_id_token[name] for name in ("iss", "aud", "sub", "sid")}
    claims |= {"iat": now, "exp": now + 120, "jti": secrets.token_hex(8), "events": {EVENT: {}}}
    claims |= {name: value(now) if callable(value) else value for name, value in changes.items()}
    return {name: value for name, value in claims.items() if value is not ABSENT}


async def post(world, token, app=None):
    return await world.browser(app=app).client.post("/logout/backchannel", data={"logout_token": token})


def unsigned(header, payload):
    return ".".join(base64.urlsafe_b64encode(part).decode().rstrip("=") for part in (header, payload, b"x"))


@pytest.mark.parametrize("sso", [True, False], ids=["with sso", "without"])
async def test_a_sid_ends_its_own_sign_in_and_no_other(sso, caplog):
    caplog.set_level("INFO")
    world = Harness(Variant.spec(sso=sso))
    ended, other = await cookies_of(world), await cookies_of(world)
    assert (
        await world.browser(Cookie=f"access_token={ended['access_token']}").client.get("/session")
    ).is_success

    response = await post(world, sign(claims_for(world, ended)))

    assert (response.status_code, response.headers["cache-control"]) == (200, "no-store")
    assert logout_reasons(caplog) == ["backchannel"]
    assert ended["refresh_token"] in revoked(world)
    assert [await standing(world, each) for each in (ended, other)] == [DEAD, LIVE]


async def test_a_sid_still_finds_a_sign_in_that_has_been_refreshed(world):
    browser = world.browser()
    await browser.sign_in(world.sandbox)
    await browser.client.post("/refresh")

    await world.sandbox.am.end_sessions("otp")

    assert await standing(world, dict(browser.client.cookies)) == DEAD


async def test_an_unknown_sid_does_not_fall_back_to_the_user(world):
    cookies = await cookies_of(world)

    assert (await post(world, sign(claims_for(world, cookies, sid="another")))).status_code == 200
    assert await standing(world, cookies) == LIVE


@pytest.mark.parametrize("uuid_ids", [False, True])
async def test_a_sub_alone_ends_all_of_that_users_sign_ins_once(uuid_ids, caplog):
    world = Harness(Variant.spec(uuid_ids=uuid_ids))
    first, second, stranger = [await cookies_of(world, user) for user in ("otp", "otp", "everything")]
    token = sign(claims_for(world, first, sid=ABSENT))

    assert (await post(world, token)).status_code == 200
    assert [await standing(world, each) for each in (first, second, stranger)] == [DEAD, DEAD, LIVE]
    assert "Backchannel Logout Session Required" in caplog.text

    world.clock.advance(170)
    later = await cookies_of(world)
    assert (await post(world, token)).status_code == 200
    assert await standing(world, later) == LIVE


@pytest.mark.parametrize(
    ("cause", "after"),
    [
        ("SESSION_IDLE_TIMEOUT", LIVE),
        ("SESSION_MAX_TIMEOUT", LIVE),
        ("SESSION_TERMINATION", DEAD),
        ("CLIENT_LOGOUT", DEAD),
    ],
)
async def test_only_ams_own_timeouts_end_nothing(world, cause, after):
    cookies = await cookies_of(world)

    await world.sandbox.am.end_sessions("otp", cause)

    assert [sent.status for sent in world.sandbox.am.sent_logouts] == [200]
    assert await standing(world, cookies) == after


@pytest.mark.parametrize(
    "changes",
    [
        {"exp": ABSENT},
        {"sub": ABSENT},
        {"aud": ["another", "sandbox-client"]},
        {"cause": ["new"], "auditTrackingId": "1"},
        {"iat": lambda now: now + 50},
    ],
    ids=lambda case: " ".join(case) if isinstance(case, dict) else None,
)
async def test_tokens_that_differ_within_the_rules_are_taken(world, changes):
    cookies = await cookies_of(world)

    assert (await post(world, sign(claims_for(world, cookies, **changes)))).status_code == 200
    assert await standing(world, cookies) == DEAD


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"iss": "https://other.example.com"}, "iss"),
        ({"aud": "another-client"}, "aud"),
        ({"aud": ABSENT}, "aud"),
        ({"azp": "another-client"}, "azp"),
        ({"exp": lambda now: now - 61}, "exp"),
        ({"exp": None}, "exp"),
        ({"exp": ABSENT, "iat": lambda now: now - 361}, "exp"),
        ({"iat": ABSENT}, "iat"),
        ({"iat": "now"}, "iat"),
        ({"iat": lambda now: now + 120}, "iat"),
        ({"jti": ABSENT}, "jti"),
        ({"sid": ABSENT, "sub": ABSENT}, "sid or sub"),
        ({"sid": ""}, "sid or sub"),
        ({"sid": ["a"]}, "sid or sub"),
        ({"events": ABSENT}, "events"),
        ({"events": [EVENT]}, "events"),
        ({"events": {EVENT: True}}, "events"),
        ({"events": {"urn:other": {}}}, "events"),
        ({"nonce": ""}, "nonce"),
        ({"aud": "another-client", "cause": "SESSION_IDLE_TIMEOUT"}, "aud"),
    ],
)
async def test_a_wrong_claim_is_named_and_ends_nothing(world, changes, named):
    cookies = await cookies_of(world)

    response = await post(world, sign(claims_for(world, cookies, **changes)))

    assert response.status_code == 400
    assert response.json()["error_description"] == f"logout_token: wrong or missing {named}"
    assert await standing(world, cookies) == LIVE


async def test_nothing_but_ams_signature_on_a_logout_token_counts(world, caplog):
    cookies = await cookies_of(world)
    payload = json.dumps(claims_for(world, cookies)).encode()
    header = jws.extract_compact(cookies["id_token"].encode()).headers()
    tokens = [
        cookies["id_token"],
        jws.serialize_compact(header, payload, RSAKey.generate_key(2048)),
        jws.serialize_compact({"alg": "HS256"}, payload, OctKey.import_key("sandbox-client-secret")),
        unsigned(b'{"alg": "none"}', payload).rpartition(".")[0] + ".",
        unsigned(b'["alg"]', payload),
        unsigned(b'{"alg": "RS256"}', b"[" * 20_000),
        unsigned(b"[" * 5000, payload),
        sign(["not", "claims"]),
        "é.é.é",
    ]

    assert [(await post(world, token)).status_code for token in tokens] == [400] * len(tokens)
    assert await standing(world, cookies) == LIVE
    assert not any(token in caplog.text for token in tokens)


_JSON = st.recursive(st.none() | st.booleans() | st.integers() | st.text(max_size=3), st.lists, max_leaves=3)
_HEADERS = st.dictionaries(
    st.sampled_from(["alg", "kid", "crit", "b64", "typ", "jwk"]), _JSON | st.just("RS256")
)


@settings(max_examples=60)
@given(headers=_HEADERS)
async def test_any_header_is_a_plain_refusal(shared_world, headers):
    token = unsigned(json.dumps({"alg": "RS256"} | headers).encode(), b"{}")

    assert (await post(shared_world, token)).status_code == 400


@pytest.fixture(scope="module")
def shared_world():
    return Harness()


@pytest.mark.parametrize(
    "request_",
    [{}, {"json": {"logout_token": "a"}}, {"data": {"token": "a"}}, {"data": {"logout_token": ["a", "b"]}}],
)
async def test_a_request_that_is_not_one_token_in_a_form_gets_400(world, request_):
    response = await world.browser().client.post("/logout/backchannel", **request_)

    assert (response.status_code, response.json()["error"]) == (400, "invalid_request")


async def test_bad_tokens_cost_am_few_calls_and_cannot_make_us_forget_its_keys(world):
    cookies = await cookies_of(world)
    forged = unsigned(b'{"alg": "RS256"}', b"{}")
    for _ in range(20):
        await post(world, forged)
    assert len(world.calls("keys")) == 2

    world.clock.advance(10)
    world.sandbox.inject(Fault.status(503), times=None)
    await post(world, forged)

    assert (await post(world, sign(claims_for(world, cookies)))).status_code == 200
    assert await standing(world, cookies) == DEAD


async def test_a_token_that_cannot_be_verified_yet_is_an_outage(world):
    token = sign(claims_for(world, await cookies_of(world)))
    world.sandbox.inject(Fault.status(503), operation="keys", times=None)

    assert (await post(world, token, world.replica(failures={"exc": {"httpStatus": 200}}))).status_code == 503


async def test_a_token_that_the_store_could_not_act_on_may_be_sent_again(world, monkeypatch):
    cookies = await cookies_of(world)
    token = sign(claims_for(world, cookies))

    async def fail(*entries):
        raise StoreError("the store is down")

    with monkeypatch.context() as patch:
        patch.setattr(world.app.state.components.store, "put", fail)
        assert (await post(world, token)).status_code == 503

    assert (await post(world, token)).status_code == 200
    assert await standing(world, cookies) == DEAD

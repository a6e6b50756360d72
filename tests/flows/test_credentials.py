import asyncio
import json
import uuid

import pytest

from gateway.sandbox import AGGREGATOR_TOKEN, MOBILE_TOKEN, Fault, RecaptchaToken, Sandbox, User, Variant
from tests.support.harness import SANDBOX_URL, Harness

RECAPTCHA = Sandbox([]).recaptcha_settings(SANDBOX_URL)
CLIENTS = [{"id": "WEB", "channel": "portal"}, {"id": "APP", "channel": "mobile", "tokens": "body"}]


def passwords_sent(world):
    return [call for call in world.calls("authenticate") if "password" in call.answered]


def metadata(world):
    return next(json.loads(c.answered["authMetadata"]) for c in world.calls() if "authMetadata" in c.answered)


async def test_a_wrong_password_and_an_unknown_user_look_alike(world):
    await world.browser().start("kba")
    seen = []
    for user in ("otp", "nobody", "no/body?"):
        world.sandbox.calls.clear()
        reply = await world.browser().start(user, "wrong")
        seen.append((reply.http_status, reply, sorted(call.operation for call in world.calls())))

    assert seen[0] == seen[1] == seen[2]
    assert seen[0][1].code == "icr"


async def test_the_name_is_trimmed_and_the_last_login_is_the_one_before(world):
    first = await world.browser().sign_in(world.sandbox)
    second = await world.browser().start("  OTP ")

    assert first["lastLoginOn"] == "2025-01-15T09:30:00Z"
    assert second["lastLoginOn"][:10] == first["now"][:10]


async def test_a_slow_account_read_still_ends_before_the_password(world):
    world.sandbox.inject(Fault.delay(0.05), operation="read_user")

    assert (await world.browser().start("otp"))["lastLoginOn"] == "2025-01-15T09:30:00Z"


async def test_the_password_is_kept_back_when_the_account_cannot_be_read(world):
    world.sandbox.inject(Fault.status(403, html=False), operation="read_user")

    assert (await world.browser().start("otp")).summary == (502, "credentials", "exc")
    assert not passwords_sent(world)


@pytest.mark.parametrize("lockout", ["directory", "am"])
async def test_the_failure_that_locks_says_so_and_the_lock_runs_out(lockout):
    world = Harness(Variant.modern(lockout=lockout, lock_after=2))
    browser = world.browser()

    first, second = await browser.start("otp", "wrong"), await browser.start("otp", "wrong")
    right = await browser.start("otp")
    world.clock.advance(601)

    assert [first.code, second.code, right.code] == ["icr", "slk", "slk"]
    assert 590 < second.reason["secondsRemaining"] <= 600
    assert (await browser.start("otp"))["stage"] == "secondFactor"


@pytest.mark.parametrize("device_print", [None, "known"])
async def test_a_hard_lock_holds_though_am_accepts_the_password(device_print):
    user = User(user_id="gone", password="sandbox", status="inactive", trusted_devices=["known"])
    world = Harness(Variant.spec(checks_status=False), [user], policy={"discloseLocks": False})

    assert (await world.browser().start("gone", devicePrint=device_print)).summary == (
        401,
        "credentials",
        "hlk",
    )
    assert not world.calls("authorize")


@pytest.mark.parametrize("user", ["softlocked", "hardlocked"])
async def test_locks_can_be_kept_from_those_without_the_password(variant, user):
    reply = await Harness(variant, policy={"discloseLocks": False}).browser().start(user, "wrong")

    assert reply.reason == {"code": "icr", "description": "Invalid Credentials"}


@pytest.mark.parametrize("token", [None, "", *(t for t in RecaptchaToken if t is not RecaptchaToken.GOOD)])
async def test_am_never_hears_of_a_caller_who_fails_recaptcha(token):
    world = Harness(recaptcha=RECAPTCHA)

    reply = await world.browser().start(
        token=None if token is None else {"type": "recaptchav3", "value": token}
    )

    assert reply.summary == (401, "credentials", "nhu")
    assert not world.calls()


@pytest.mark.parametrize(
    ("on_outage", "fault", "code"),
    [
        ("deny", None, None),
        ("deny", Fault.status(503), "exc"),
        ("allow", Fault.status(503), None),
        ("allow", Fault.status(400), "exc"),
    ],
)
async def test_recaptcha_outages(on_outage, fault, code):
    world = Harness(recaptcha=RECAPTCHA | {"onOutage": on_outage})
    if fault:
        world.sandbox.inject(fault, service="recaptcha")

    assert (
        await world.browser().start(token={"type": "RecaptchaV3", "value": RecaptchaToken.GOOD})
    ).code == code


@pytest.mark.parametrize(
    ("value", "address", "code"),
    [
        (MOBILE_TOKEN, "198.51.100.7", None),
        (AGGREGATOR_TOKEN, "127.0.0.1", None),
        (AGGREGATOR_TOKEN, "198.51.100.7", "ist"),
        ("guess", "127.0.0.1", "ist"),
    ],
)
async def test_a_super_token_skips_recaptcha_from_its_networks(value, address, code):
    world = Harness(recaptcha=RECAPTCHA)
    browser = world.browser(address, X_Forwarded_For="127.0.0.1")

    assert (await browser.start(token={"type": "superToken", "value": value})).code == code
    assert not world.calls(service="recaptcha")


@pytest.mark.parametrize(
    ("client", "fields", "channel"),
    [
        ("", {}, "web"),
        ("", {"userChannel": "tv"}, "tv"),
        ("", {"channel": 'a"b'}, 'a"b'),
        ("WEB", {"channel": "tv"}, "portal"),
    ],
)
async def test_the_channel(client, fields, channel):
    world = Harness(clients=CLIENTS)

    await world.browser(X_Client_Id=client).start(**fields)

    assert metadata(world) == {"aii": "1", "channel": channel}


async def test_a_generated_aii_reaches_the_tree_and_the_final_reply():
    world = Harness(policy={"aii": "generate"})

    final = await world.browser().sign_in(world.sandbox)

    assert str(uuid.UUID(final["aii"])) == metadata(world)["aii"]


@pytest.mark.parametrize(("clients", "code"), [(None, None), ([], "icl"), (CLIENTS, "icl")])
async def test_an_unlisted_client(clients, code):
    assert (await Harness(clients=clients).browser(X_Client_Id="OTHER").start()).code == code


@pytest.mark.parametrize("client", ["WEB", "APP"])
async def test_only_a_body_client_sees_its_tokens(client):
    world = Harness(clients=CLIENTS)

    final = await world.browser(X_Client_Id=client).sign_in(world.sandbox)

    shown = [name for name, token in final.response.cookies.items() if token in final.response.text]
    assert len(shown) == (3 if client == "APP" else 0)


async def test_no_cookie_of_one_user_or_of_the_admin_goes_out_for_another(variant):
    users = [User(user_id=f"u{n}", password="sandbox", emails=[f"u{n}@example.com"]) for n in range(8)]
    world = Harness(variant, users)
    sso = f"{variant.sso_cookie}="

    finals = []
    for group in (users[:4], users[4:]):
        finals += await asyncio.gather(*(world.browser().sign_in(world.sandbox, u.user_id) for u in group))

    def tokens(operation):
        cookies = (
            part for call in world.calls(operation) for part in call.headers.get("cookie", "").split("; ")
        )
        return [cookie for cookie in cookies if cookie.startswith(sso)]

    assert [final["authorizationClaims"]["sub"] for final in finals] == [user.user_id for user in users]
    assert tokens("authenticate") == tokens("token") == tokens("admin_login") == []
    assert len(set(tokens("read_user"))) == 1
    assert len({*tokens("authorize"), *tokens("read_user")}) == 9
    assert not any("cookie" in call.headers for call in world.calls("authenticate") if not call.body)

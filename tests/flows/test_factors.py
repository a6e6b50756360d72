import pytest

from gateway.sandbox import AGGREGATOR_TOKEN, MOBILE_TOKEN, Person, User, Variant
from tests.support.harness import RIGHT_DETAILS, WRONG_DETAILS, Harness, answer_to

PRINT = {"identifier": "my-laptop"}


async def at_otp(world, user="everything", **fields):
    browser = world.browser()
    await browser.start(user, **fields)
    await browser.send_otp()
    return browser


async def test_a_warm_passcode_sign_in_makes_at_most_eleven_calls(world):
    await world.browser().sign_in(world.sandbox)
    world.sandbox.calls.clear()

    await world.browser().sign_in(world.sandbox)

    assert len(world.sandbox.calls) <= 11


async def test_unusable_and_repeated_contacts_are_skipped():
    emails, phones = ["n/a", "sam@corp.local", "SAM@corp.local"], ["none", "202-555-0143", "+12025550143"]
    world = Harness(Variant.modern(), [User(user_id="sam", password="sandbox", emails=emails, phones=phones)])

    first, second = [(await world.browser().start("sam"))["otp"]["contactOptions"] for _ in range(2)]

    assert [option["description"] for option in first] == ["s*m@c***.local", "(***) ****-0143"]
    assert first == second


async def test_a_resend_may_go_to_another_contact_and_replaces_the_passcode():
    world = Harness(Variant.modern(passcode_digits=12))
    browser = await at_otp(world)
    first = world.sandbox.last_passcode()

    resent = await browser.resend_otp(2, "sms")
    message = world.sandbox.inbox[-1]

    assert resent["delivery"] == browser.delivery(2, "sms")
    assert (message.channel, message.contact) == ("sms", "+1 202 555 0143")
    assert (await browser.move(passcode=first)).code == "iop"
    assert (await browser.move(passcode=f" {message.passcode[:3]}-\u00a0{message.passcode[3:]}"))[
        "stage"
    ] == "device"


@pytest.mark.parametrize(
    ("delivery", "field"),
    [({"contactId": "1"}, "delivery.contactId"), ({"channel": "sms"}, "delivery.channel")],
)
async def test_only_an_offered_contact_and_channel(world, delivery, field):
    browser = world.browser()
    await browser.start()

    reply = await browser.move(secondFactor="otp", delivery=browser.delivery() | delivery)

    assert (reply.summary, reply.reason["field"]) == ((400, "secondFactor", "irq"), field)
    assert not world.sandbox.inbox


async def test_a_tree_with_no_delivery_step_cannot_send_a_text():
    browser = Harness(policy={"otp": {"channels": ["email", "sms"]}}).browser()
    await browser.start()

    assert (await browser.send_otp(2, "sms")).summary == (200, "otp", "odf")
    assert (await browser.resend_otp()).summary == (200, "otp", None)


async def test_failed_deliveries_count_as_sends(world):
    browser = world.browser()
    await browser.start("undeliverable")

    replies = [await browser.send_otp()] + [await browser.resend_otp() for _ in range(3)]

    assert [reply.summary[1:] for reply in replies] == [("otp", "odf")] * 3 + [("kba", "mro")]
    assert replies[0]["next"] == ["resendOtp", "kba", "nppi", "cancel"]


async def test_an_expired_passcode_is_not_put_to_am_and_a_new_one_works(world):
    browser = await at_otp(world)
    world.clock.advance(181)
    calls = len(world.calls())

    expired = await browser.move(passcode=world.sandbox.last_passcode())

    assert expired.reason == {"code": "eop", "description": "Expired One Time Passcode"}
    assert (expired.http_status, expired["stage"], len(world.calls())) == (200, "otp", calls)
    await browser.resend_otp()
    assert (await browser.move(passcode=world.sandbox.last_passcode()))["stage"] == "device"


async def test_a_resend_resets_no_attempts(world):
    browser = await at_otp(world)
    codes = []
    for _ in range(2):
        codes.append((await browser.move(passcode="x")).code)
        await browser.resend_otp()

    assert [*codes, (await browser.move(passcode="x")).code] == ["iop", "iop", "mop"]


async def test_the_fallback_runs_one_way_to_the_end(world):
    browser = await at_otp(world)
    guesses = [{"passcode": "x"}] * 3 + [{"kbaAnswer": "x"}] * 3 + [{"nppi": WRONG_DETAILS}] * 3

    replies = [await browser.move(**guess) for guess in guesses]

    assert [reply.summary for reply in replies] == [
        *[(200, "otp", "iop")] * 2,
        (200, "kba", "mop"),
        *[(200, "kba", "ian")] * 2,
        (200, "nppi", "ian"),
        *[(200, "nppi", "inp")] * 2,
        (401, "credentials", "inp"),
    ]
    assert len({reply["kbaQuestion"] for reply in replies[2:5]}) == 3
    assert "authId" not in replies[-1]


@pytest.mark.parametrize("at_limit", ["next_factor", "choice"])
async def test_the_trees_own_lower_limit_is_followed(at_limit):
    world = Harness(Variant.spec(otp_attempts=1, at_limit=at_limit))
    browser = await at_otp(world)

    reply = await browser.move(passcode="x")

    assert reply.summary == (200, "kba", "mop")
    assert (await browser.move(kbaAnswer=answer_to(reply)))["stage"] == "device"


async def test_back_works_where_auth_ids_are_allowlisted():
    world = Harness(Variant.modern(allowlists_auth_ids=True))
    browser = await at_otp(world)
    await browser.resend_otp()
    await browser.move(secondFactor="kba")

    assert (await browser.move(secondFactor="nppi", nppi=RIGHT_DETAILS))["stage"] == "device"


@pytest.mark.parametrize(
    ("on_record", "typed", "is_match"),
    [
        ("O'Brien-Müller", " o’brien mu\u0308ller ", True),
        ("O'Brien-Müller", "OBRIENMULLER", True),
        ("Søndergaard", "sondergaard", True),
        ("Strauß", "STRAUSS", True),
        ("de la Cruz", "De\u2011La\u00a0Cruz", True),
        ("Sample", "Samples", False),
        ("-", "'", False),
        ("王", "李", False),
    ],
)
async def test_last_names_as_people_type_them(on_record, typed, is_match):
    person = Person(last_name=on_record, birth_date="1990-01-31", ssn="000-12-3456")
    browser = Harness(users=[User(user_id="sam", password="sandbox", person=person)]).browser()
    await browser.start("sam")

    assert (await browser.move(nppi=RIGHT_DETAILS | {"lastName": typed})).code == (
        None if is_match else "inp"
    )


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"accountIdentifier": "000-12 3456"}, None),
        ({"accountIdentifier": "0001234567"}, None),
        ({"accountIdentifier": "0001234560"}, "inp"),
        ({"accountIdentifier": "999999999"}, "inp"),
        ({"lastName": "Other"}, "inp"),
        ({"birthDate": "1990-01-30"}, "inp"),
    ],
)
async def test_every_detail_counts_and_both_services_are_always_asked(change, code):
    world = Harness(Variant.modern(verdict_key="0123456789abcdef" * 2))
    browser = world.browser()
    await browser.start("nppi")

    assert (await browser.move(nppi=RIGHT_DETAILS | change)).code == code
    assert len(world.calls(service="people")) == 2


async def test_a_person_who_is_not_on_record_matches_nothing():
    browser = Harness(users=[User(user_id="sam", password="sandbox")]).browser()
    await browser.start("sam")

    assert (await browser.move(nppi=RIGHT_DETAILS)).code == "inp"


async def test_a_user_with_no_factor_gets_no_tokens(caplog):
    reply = await Harness(policy={"useNPPI": False}).browser().start("nppi")

    assert reply.summary == (502, "credentials", "exc")
    assert "none of the second factors" in caplog.text


async def test_an_aggregator_gets_one_role_and_no_refresh_token(world):
    browser = world.browser()
    options = await browser.start(devicePrint=PRINT)

    final = await browser.move(secondFactor="aggregator", superToken=AGGREGATOR_TOKEN)

    assert "aggregator" not in options.response.text.lower()
    assert final["roles"] == (await browser.client.get("/session")).json()["roles"] == ["Aggregator"]
    assert set(final.response.cookies) == {"access_token", "id_token"}


@pytest.mark.parametrize(
    ("token", "address"), [(MOBILE_TOKEN, "127.0.0.1"), (AGGREGATOR_TOKEN, "198.51.100.7")]
)
async def test_a_super_token_of_the_wrong_purpose_or_place_ends_the_sign_in(world, token, address):
    browser = world.browser(address)
    await browser.start()

    assert (await browser.move(secondFactor="aggregator", superToken=token)).summary == (
        401,
        "credentials",
        "ist",
    )
    assert (await browser.send_otp()).code == "exp"


@pytest.mark.parametrize("collector", ["hidden", "profile"])
@pytest.mark.parametrize(
    ("device_print", "save", "is_trusted"),
    [
        (PRINT, True, True),
        ({"screen": 1}, True, True),
        ("text", True, True),
        (PRINT, False, False),
        ({}, True, False),
    ],
)
async def test_remembering_a_device(collector, device_print, save, is_trusted):
    world = Harness(Variant.modern(device_print=collector))
    browser = await at_otp(world, devicePrint=device_print)
    await browser.move(passcode=world.sandbox.last_passcode())
    await browser.move(saveDevice=save)

    again = await world.browser().start(devicePrint=device_print)

    assert (again["stage"], again.get("isDeviceTrusted")) == (
        ("final", True) if is_trusted else ("secondFactor", None)
    )


async def test_the_device_stage_can_be_skipped(variant):
    world = Harness(variant, policy={"rememberDevice": "never"})
    browser = await at_otp(world, devicePrint=PRINT)

    assert (await browser.move(passcode=world.sandbox.last_passcode()))["stage"] == "final"
    assert world.calls("authenticate")[-1].answered == {"remember": "NO"}


async def test_roles_come_from_the_configured_claim():
    world = Harness(
        Variant.spec(roles_claim="groups"), policy={"roles": {"claim": "groups", "default": ["Guest"]}}
    )

    assert (await world.browser().sign_in(world.sandbox, "everything"))["roles"] == ["Consumer", "Cosigner"]
    assert (await world.browser().sign_in(world.sandbox, "otp"))["roles"] == ["Guest"]


async def test_an_aggregator_passes_for_a_user_who_has_only_nppi(world):
    only, chosen = world.browser(), world.browser()
    assert (await only.start("nppi"))["next"] == ["nppi", "cancel"]
    await chosen.start()
    await chosen.move(secondFactor="nppi", nppi=WRONG_DETAILS)
    move = {"secondFactor": "aggregator", "superToken": AGGREGATOR_TOKEN}

    assert (await only.move(**move))["roles"] == ["Aggregator"]
    assert (await chosen.move(**move)).code == "wst"


async def test_a_channel_that_a_reload_drops_is_no_longer_offered():
    world = Harness(policy={"otp": {"channels": ["email", "sms"]}})
    browser = world.browser()
    before = await browser.start()

    world.reload(policy={"otp": {"channels": ["email"]}})

    offered = [
        {channel for contact in reply["otp"]["contactOptions"] for channel in contact["channels"]}
        for reply in (before, await browser.move(repeat=True))
    ]
    assert offered == [{"email", "sms"}, {"email"}]

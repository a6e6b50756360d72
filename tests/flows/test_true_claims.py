"""The user and the factors that an application is told are those that AM passed."""

import logging
from dataclasses import replace
from itertools import pairwise, product

import httpx
import pytest

from gateway.documents.journeys import Export
from gateway.sandbox import Sandbox, Variant
from tests.flows.site import Site, device_of, either_proof, user
from tests.support.harness import SANDBOX_URL

FACTORS = {
    "passcode": "otp",
    "app": "app",
    "recovery": "recoveryCode",
    "passkey": "passkey",
    "push": "approval",
    "question": "kba",
}
PASSWORD_ONLY = {"allowPasswordOnly": True}
NAMESAKES = [user("bob@example.com", emails=["other@example.com"]), user("bob")]


def finding_users_by_mail(variant):
    """The original flow's tree, but for its first node."""
    sandbox = Sandbox([], variant=variant)
    tree = sandbox.journeys[sandbox.main_journey]
    first = replace(
        tree.nodes[tree.entry], type="ValidatedUsernameNode", settings={"usernameAttribute": "mail"}
    )
    return Export({"ByMail": replace(tree, name="ByMail", nodes={**tree.nodes, tree.entry: first})})


@either_proof
@pytest.mark.parametrize("uuid_ids", [False, True])
@pytest.mark.parametrize("way", ["passcode", "question", "device"])
@pytest.mark.parametrize(("typed", "signed_in"), [("bob@example.com", None), ("bob", "bob")])
async def test_a_mail_address_that_is_anothers_name_is_refused(typed, signed_in, way, uuid_ids, marks):
    variant = Variant(uuid_ids=uuid_ids, device_print="profile", factors=("OTP", "KBA"))
    tree = finding_users_by_mail(variant)
    site = Site(tree, marks=marks, users=NAMESAKES, variant=variant, tree={"allowForms": False})
    bob = site.person("bob")

    await bob.start(typed, devicePrint=device_of("bob" if way == "device" else "nobody"))
    if way != "device":
        await (bob.send_otp() if way == "passcode" else bob.move(secondFactor="kba"))
    reply = await bob.finish()

    assert (reply.get("userId"), (await bob.session()).get("userId")) == (signed_in, signed_in)
    assert (len(site.calls("token")), len(site.calls("revoke"))) == (1, signed_in is None)


@either_proof
@pytest.mark.parametrize("then", ["print", "passcode", "question", "terms"])
async def test_so_is_one_in_a_companys_own_journey(then, marks):
    sketch = f"mail > password; password > {then}; {then} > success"
    bob = Site(sketch, marks=marks, users=NAMESAKES, policy=PASSWORD_ONLY).person("bob")
    await bob.start("bob@example.com", devicePrint=device_of("bob"))

    assert ((await bob.finish()).code, dict(bob.client.cookies)) == ("exc", {})


@pytest.mark.parametrize(
    ("part", "way_round"), sorted({*product(FACTORS, ["ask", "menu", "wait", "newkey"])} - {("push", "wait")})
)
async def test_a_wrong_answer_that_the_journey_lets_by_meets_no_demand(part, way_round):
    ann = Site(f"login > {part}; {part} > success | {way_round}; {way_round} > success").person()
    await ann.log_in()

    reply = await ann.finish("wrong")

    session = await ann.session()
    assert (reply["stage"], session["factor"], session["factors"]) == ("final", "none", [])
    assert not await ann.meets(f"factor={FACTORS[part]}&maxAge=300")


async def test_a_plain_wait_after_a_push_earns_nothing():
    ann = Site("login > push; push > success | wait; wait > success").person()
    await ann.log_in()

    assert (await ann.finish("wrong")).code == "exc"


async def test_the_audit_trail_and_the_log_say_that_a_factor_is_unconfirmed(caplog):
    caplog.set_level(logging.INFO)
    ann = Site("login > passkey; passkey > success | ask; ask > success").person()
    await ann.log_in()

    await ann.finish("wrong")

    (issued,) = [vars(record) for record in caplog.records if record.msg == "tokens_issued"]
    assert (issued["factor"], "unconfirmed" in str(issued)) == ("none", True)
    assert "proof: session" in caplog.text


@pytest.mark.parametrize("after", ["success", "ask; ask > success", "terms; terms > success"])
@pytest.mark.parametrize("part", FACTORS)
async def test_with_marks_only_a_right_answer_counts_whatever_follows(part, after):
    first = after.partition(";")[0]
    site = Site(f"login > {part}; {part} > {first} | {after}", marks=True)
    liar, honest = site.person(), site.person()

    await liar.log_in()
    assert (await liar.finish("wrong")).code == "exc"
    await honest.log_in()
    await honest.finish()

    assert (await honest.session())["factors"] == [FACTORS[part]]
    assert await honest.meets(f"factor={FACTORS[part]}&maxAge=300")


@either_proof
@pytest.mark.parametrize(
    ("enrolment", "part"),
    [("newkey", "passkey"), ("newkey", "anykey"), ("newapp", "app"), ("newapp", "recovery")],
)
@pytest.mark.parametrize(("before", "counts"), [("terms", False), ("question", False), ("passcode", True)])
async def test_a_factor_enrolled_in_this_sign_in_needs_a_strong_one_before(
    before, counts, enrolment, part, marks
):
    sketch = f"login > {before}; {before} > {enrolment}; {enrolment} > {part}; {part} > success"
    new, factor = Site(sketch, marks=marks).person("new"), FACTORS.get(part, "passkey")
    await new.log_in()

    assert (await new.finish())["stage"] == "final"

    is_claimed = factor in (await new.session())["factors"]
    assert is_claimed == await new.meets(f"factor={factor}&maxAge=300")
    # Without marks the earlier factor is itself in doubt, since an enrolment may be the way round it.
    assert is_claimed == counts or (counts and not marks)


@pytest.mark.parametrize(("owner", "factors"), [("new", ["trustedDevice"]), ("nobody", None)])
@pytest.mark.parametrize("part", ["app", "passkey", "push"])
async def test_with_marks_an_unknown_print_gets_no_tokens_from_a_journey_that_lets_it_by(
    part, owner, factors
):
    sketch = f"login > print; print > success | {part}; {part} > success | failure | success"
    new = Site(sketch, marks=True).person("new")

    reply = await new.log_in(devicePrint=device_of(owner))

    assert (reply.code, (await new.session()).get("factors")) == (None if factors else "exc", factors)


async def link_from_ams_own_page(site, name):
    """Ask for a password reset as AM's own page does, with no gateway between."""
    headers = {"Accept-API-Version": "resource=2.1, protocol=1.0"}
    realm = site.settings["forgerock"]["realm"]
    url = f"{SANDBOX_URL}/am/json/realms/root/realms/{realm}/authenticate"
    query = {"authIndexType": "service", "authIndexValue": "resetPassword"}
    async with httpx.AsyncClient(transport=site.transport, headers=headers, params=query) as am:
        step = (await am.post(url)).json()
        step["callbacks"][0]["input"][0]["value"] = f"{name}@example.com"
        await am.post(url, json=step)
    return site.person(name).link()


@either_proof
@pytest.mark.parametrize("tree", [None, "resetPassword", "Sketch"])
@pytest.mark.parametrize("journeys", [None, {"resetPassword": None}], ids=["no journeys", "another journey"])
@pytest.mark.parametrize("main", ["login > passcode; passcode > success", "name > link; link > success"])
async def test_a_reset_link_from_ams_own_page_earns_no_tokens(main, journeys, tree, marks):
    site = Site(main, marks=marks, policy=PASSWORD_ONLY, journeys=journeys)
    await site.person("bob").log_in()
    ann, link = site.person(), await link_from_ams_own_page(site, "ann")

    reply = await ann.begin(
        resume={"suspendedId": link["suspendedId"], **({"authIndexValue": tree} if tree else {})}
    )
    if reply["stage"] == "form":
        reply = await ann.move(form={field["name"]: "Another-passw0rd" for field in reply["form"]["fields"]})

    assert (reply["stage"], dict(ann.client.cookies)) == ("credentials", {})


@either_proof
@pytest.mark.parametrize("first", ["name", "mail", "login"])
async def test_a_link_that_the_main_journey_mailed_signs_in(first, marks):
    ann = Site(f"{first} > link; link > success", marks=marks, policy=PASSWORD_ONLY, journeys=None).person()
    await ann.start("ann@example.com" if first == "mail" else "ann")

    assert (await ann.finish())["userId"] == "ann"


@pytest.mark.parametrize(
    ("parts", "factors"),
    [
        ("name passkey password", ["passkey"]),
        ("anykey password", ["passkey"]),
        ("name passkey passcode", ["passkey", "otp"]),
        ("name passcode passkey", ["otp", "passkey"]),
        ("login push question app", ["approval", "kba", "app"]),
        ("login print passcode", ["trustedDevice", "otp"]),
        ("login passcode link", ["otp"]),
        ("login passkey link passcode", ["passkey", "otp"]),
    ],
)
async def test_with_marks_every_factor_counts_in_the_order_passed(parts, factors):
    names = [*parts.split(), "success"]
    ann = Site("; ".join(f"{a} > {b}" for a, b in pairwise(names)), marks=True).person()
    await ann.log_in(devicePrint=device_of("ann"))

    assert (await ann.finish())["stage"] == "final"

    session = await ann.session()
    assert (session["factors"], session["factor"]) == (factors, factors[-1])
    for factor in FACTORS.values():
        assert await ann.meets(f"factor={factor}") == (factor in factors)


@either_proof
@pytest.mark.parametrize(
    "sketch",
    [
        "name > link; link > success",
        "mail > link; link > success",
        "login > link; link > passcode; passcode > success",
        "name > link; link > link2; link2 > success",
    ],
)
async def test_signing_out_everywhere_voids_a_link_that_is_waiting(sketch, marks):
    site = Site(sketch, marks=marks, policy=PASSWORD_ONLY)
    owner, waiting, later = site.person(), site.person(), site.person()
    typed = "ann@example.com" if sketch.startswith("mail") else "ann"
    await owner.start(typed)
    await owner.finish()
    await waiting.start(typed)
    site.clock.advance(10)

    assert (await owner.client.post("/logout", json={"everywhere": True})).is_success
    site.clock.advance(10)

    assert ((await waiting.finish())["stage"], dict(waiting.client.cookies)) == ("credentials", {})
    await later.start(typed)
    assert (await later.finish())["stage"] == "final"

"""While an upgrade rolls, forward or back, any request may reach either release."""

import asyncio
import zlib
from itertools import cycle

import httpx
import pytest
from starlette.requests import Request
from starlette.responses import Response

from tests.flows.site import ENDS, device_of
from tests.gateway.web.pages.site import Visitor
from tests.rolling.fleet import forward
from tests.support.browser import IN_BROWSER
from tests.support.harness import RIGHT_DETAILS, WRONG_DETAILS
from tests.support.sandbox_server import serve

pytestmark = pytest.mark.slow

ALTERNATELY = ["old new", "new old"]
any_order = pytest.mark.parametrize(
    "order", [*ALTERNATELY, "old old new new", "new new old old", "old new new old", "new old old new"]
)
either_first = pytest.mark.parametrize("order", ALTERNATELY)


async def both_say(person, query=""):
    """The status and the body of `/session`, from the old release and from the new."""
    person.balancer.follow("old new")
    return [await person.client.get(f"/session{query}") for _ in range(2)]


async def statuses(person, query=""):
    return [response.status_code for response in await both_say(person, query)]


async def signed_in(fleet, order, name="ann"):
    person = fleet.person(order, name=name)
    await person.sign_in(fleet.sandbox, name)
    return person


async def to_the_end(person, *answers):
    await person.play(*answers)
    async with asyncio.timeout(60):
        while person.reply["stage"] not in ENDS:
            assert person.reply.http_status == 200, person.reply
            if person.reply["stage"] == "approval":  # The replicas keep real time.
                await asyncio.sleep(person.reply["approval"]["pollAfter"])
            await person.play("right")
    return person.reply


async def test_the_two_are_different_releases(fleet):
    old, new = await both_say(await signed_in(fleet, "old"))

    assert ("factors" in old.json(), new.json()["factors"]) == (False, ["otp"])


@any_order
async def test_the_original_flow_by_passcode_and_then_by_the_remembered_device(fleet, order):
    ann, device = fleet.person(order), {"devicePrint": {"identifier": "tablet"}}
    await ann.log_in(**device)
    await ann.send_otp()
    assert (await ann.play("wrong")).code == "iop"
    assert (await ann.resend_otp()).summary == (200, "otp", None)
    assert (await ann.move(repeat=True)).summary == (200, "otp", None)

    assert (await to_the_end(ann))["userId"] == "ann"

    assert [each.json()["factor"] for each in await both_say(ann)] == ["otp"] * 2
    ann.balancer.follow(order)
    assert (await ann.log_in(**device))["isDeviceTrusted"]
    assert await statuses(ann, "?factor=trustedDevice") == [200] * 2


@any_order
async def test_the_original_flows_limits_count_across_both(fleet, order):
    ann = fleet.person(order)
    await ann.log_in()
    await ann.send_otp()

    codes = [(await ann.play("wrong")).code for _ in range(6)]
    codes.append((await ann.move(nppi=WRONG_DETAILS)).code)
    await ann.move(nppi=RIGHT_DETAILS)
    await to_the_end(ann)

    assert codes == ["iop", "iop", "mop", "ian", "ian", "ian", "inp"]
    assert await statuses(ann, "?factor=nppi") == [200] * 2


@either_first
async def test_a_lost_reply_is_repeated_by_the_other(fleet, order):
    ann = fleet.person(order)
    await ann.log_in()
    body = {"authId": ann.auth_id, "secondFactor": "otp", "delivery": ann.delivery()}

    assert await ann.post(body) == await ann.post(body)
    assert len(fleet.sandbox.inbox) == 1


@any_order
@pytest.mark.parametrize("setup", ["forms", "marks"])
@pytest.mark.parametrize(
    ("sketch", "factor"),
    [
        ("name > password; password > terms; terms > app; app > terms2; terms2 > success", "app"),
        ("name > passkey; passkey > terms; terms > success", "passkey"),
        ("anykey > passcode; passcode > success", "otp"),
        ("provider > question; question > success", "kba"),
        ("login > menu; menu > recovery; recovery > success", "recoveryCode"),
        ("login > print; print > terms; terms > success", "trustedDevice"),
        ("login > link; link > passcode; passcode > success", "otp"),
    ],
)
async def test_a_companys_own_journey(fleet, sketch, factor, setup, order):
    fleet.sketch(sketch)
    ann = fleet.person(order, setup)
    await ann.begin(devicePrint=device_of("ann"))

    assert (await to_the_end(ann)).get("userId") == "ann"

    assert [each.json()["factor"] for each in await both_say(ann)] == [factor] * 2


@either_first
async def test_a_push(fleet, order):
    fleet.sketch("login > push; push > success")
    ann = fleet.person(order, "marks")
    await ann.log_in()

    await to_the_end(ann)

    assert await statuses(ann, "?factor=approval") == [200] * 2


@any_order
@pytest.mark.parametrize("setup", ["forms", "marks"])
@pytest.mark.parametrize(
    ("sketch", "name", "answers"),
    [
        ("login > passkey; passkey > success | ask; ask > terms; terms > success", "ann", ["wrong"]),
        ("login > newkey; newkey > passkey; passkey > terms; terms > success", "new", []),
        (
            "login > question; question > newkey; newkey > passkey; passkey > terms; terms > success",
            "new",
            [],
        ),
    ],
    ids=["refused", "just enrolled", "enrolled after a weak factor"],
)
async def test_a_passkey_in_doubt_meets_no_demand(fleet, sketch, name, answers, setup, order):
    """Only where the old release both ends the sign-in and answers the demand does its mistake remain."""
    fleet.sketch(sketch)
    person = fleet.person(order, setup, name)
    await person.log_in()

    await to_the_end(person, *answers)

    ended_by = person.balancer.last
    old, new = await statuses(person, "?factor=passkey")
    assert new == 401
    assert old == 401 or ended_by == "old"


@any_order
@pytest.mark.parametrize("setup", ["forms", "marks"])
@pytest.mark.parametrize(
    ("sketch", "answers"),
    [
        ("name > print; print > terms; terms > terms2; terms2 > success", []),
        ("login > print; print > terms; terms > login2; login2 > terms2; terms2 > success", ["right", "bob"]),
        ("login > passcode; passcode > terms; terms > provider; provider > success", ["right"] * 2 + ["bob"]),
        ("login > passcode; passcode > success | password; password > terms; terms > success", ["wrong"]),
    ],
)
async def test_what_each_refuses_alone_they_refuse_together(fleet, sketch, answers, setup, order):
    fleet.sketch(sketch)
    person = fleet.person(order, setup)
    await person.log_in(devicePrint=device_of("ann"))

    reply = await to_the_end(person, *answers)

    assert (reply["stage"], await statuses(person)) == ("credentials", [401] * 2)


@any_order
async def test_renewal(fleet, order):
    ann, tokens = await signed_in(fleet, order), set()

    for release in order.split() * 2:
        ann.balancer.follow(release)
        assert (await ann.client.post("/refresh")).status_code == 200
        tokens.add(ann.client.cookies["refresh_token"])
        assert await statuses(ann, "?factor=otp&role=Consumer") == [200] * 2

    assert len(tokens) == len(order.split()) * 2


@either_first
async def test_two_tabs_that_renew_at_once_get_the_same_tokens(fleet, order):
    ann = await signed_in(fleet, order)
    body = {"refreshToken": ann.client.cookies["refresh_token"]}
    fleet.sandbox.calls.clear()

    replies = await asyncio.gather(
        *(fleet.person(release).client.post("/refresh", json=body) for release in order.split() * 2)
    )

    assert len({reply.json()["accessInfo"]["refresh_token"] for reply in replies}) == 1
    assert len(fleet.sandbox.calls_to("am", "refresh")) == 1


@pytest.mark.parametrize("release", ["old", "new"])
async def test_demands(fleet, release):
    ann, bob = await signed_in(fleet, release), await signed_in(fleet, release, "bob")
    expected = {"role=Admin": 403, "factor=passkey": 401, "maxAge=0": 401, "factor=otp&maxAge=300": 200}

    for demand, status in expected.items():
        assert await statuses(ann, f"?{demand}") == [status] * 2, demand
    assert await statuses(bob, "?role=Admin") == [200] * 2


@pytest.mark.parametrize("everywhere", [False, True])
@pytest.mark.parametrize("release", ["old", "new"])
async def test_signing_out_at_one_counts_at_the_other_at_once(fleet, release, everywhere):
    here, *others = [await signed_in(fleet, order) for order in ("old new", "old", "new")]
    bob, cookies = await signed_in(fleet, "old new", "bob"), dict(here.client.cookies)
    for person in (here, *others):
        assert await statuses(person) == [200] * 2  # Each has now been seen, and may be cached.

    here.balancer.follow(release)
    assert (await here.client.post("/logout", json={"everywhere": everywhere})).is_success

    here.client.cookies.update(cookies)
    assert [await statuses(each) for each in (here, bob)] == [[401] * 2, [200] * 2]
    for person, at in zip(others, ("new", "old"), strict=True):
        assert await statuses(person) == [401 if everywhere else 200] * 2
        person.balancer.follow(at)
        assert (await person.client.post("/refresh")).status_code == (401 if everywhere else 200)
    assert await statuses(await signed_in(fleet, "old new")) == [200] * 2


@either_first
async def test_signing_out_everywhere_ends_a_sign_in_that_waits_at_the_other(fleet, order):
    first, second = order.split()
    owner, waiting = await signed_in(fleet, first), fleet.person(first)
    await waiting.log_in()
    await waiting.send_otp()
    await waiting.play("right")

    await owner.client.post("/logout", json={"everywhere": True})

    waiting.balancer.follow(second)
    assert (await waiting.play("right")).code == "exp"


class Front:
    """One address before both. The page comes from the first of `order`, and each file as `files` says."""

    def __init__(self, fleet, order, files):
        self.sandbox, self._pair, self.missing = fleet.sandbox, fleet.pair("original"), []
        self._releases, self._files, self._turns = order.split(), files, cycle(order.split())

    async def __call__(self, scope, receive, send):
        request = Request(scope, receive)
        path = request.url.path
        if path == "/login":
            release = self._releases[0]
        elif "." in path:
            release = self._releases[self._files(path)]
        else:
            release = next(self._turns)
        body, headers = await request.body(), request.headers.raw
        asked = httpx.Request(request.method, str(request.url), headers=headers, content=body)
        answer = await forward(asked, self._pair[release])
        if answer.status_code == 404 and path != "/favicon.ico":
            self.missing.append((release, path))
        response = Response(b"".join(answer.stream), answer.status_code)
        response.raw_headers = [
            (name.lower(), value) for name, value in answer.headers.raw if name.lower() != b"date"
        ]
        await response(scope, receive, send)


FILES = {
    "all from the other": lambda path: 1,
    "half": lambda path: zlib.crc32(path.encode()) % 2,
    "the other half": lambda path: 1 - zlib.crc32(path.encode()) % 2,
}


@IN_BROWSER
@either_first
@pytest.mark.parametrize("files", FILES)
async def test_the_page_signs_in_whichever_serves_its_files(fleet, tab, files, order):
    front = Front(fleet, order, FILES[files])
    with serve(front, lifespan="off") as url:
        front.url = url.replace("127.0.0.1", "localhost")
        await tab.goto(f"{front.url}/login")
        assert front.missing == []
        visitor = Visitor(front, tab)

        await visitor.submit({"Username": "ann", "Password": "sandbox"})
        await visitor.click("@")
        await visitor.enter_passcode()
        await visitor.click("Not now")

        await visitor.arrives()
        assert (await visitor.session("userId", "factor"), front.missing) == (["ann", "otp"], [])

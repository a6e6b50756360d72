"""A user who approves on the same phone is away from the page, and a poll's reply can be lost meanwhile."""

import pytest

from tests.flows.site import Site

PUSH = "login > push; push > success"


async def waiting(site):
    ann = site.person()
    await ann.log_in()
    return ann, ann.auth_id


@pytest.mark.parametrize("move", [{"poll": True}, {"repeat": True}])
async def test_the_sign_in_goes_on_after_the_reply_is_no_longer_kept(move):
    site = Site(PUSH)
    ann, held = await waiting(site)
    await ann.move(poll=True)
    site.sandbox.answer_push("ann", True)
    site.clock.advance(31)

    again = await ann.post({"authId": held, **move})

    assert (again["stage"], again["approval"]["expiresIn"]) == ("approval", 89)
    assert (await ann.move(poll=True))["stage"] == "final"


async def test_only_the_latest_poll_can_be_taken_up_again():
    site = Site(PUSH)
    ann, held = await waiting(site)
    for _ in range(2):
        await ann.move(poll=True)
        site.clock.advance(31)

    assert (await ann.post({"authId": held, "poll": True})).code == "exp"


async def test_another_moves_auth_id_leads_nowhere():
    site = Site("login > passcode; passcode > success | retry; retry > passcode | failure")
    ann, held = await waiting(site)
    await ann.play("wrong")
    site.clock.advance(31)

    assert (await ann.post({"authId": held, "poll": True})).code == "exp"

"""A remembered device stops standing in for the second factor once its user has had it forgotten."""

import json

import pytest

from flows import forget_devices
from tests.flows.site import Site, device_of, either_proof
from tests.support.harness import Harness
from tests.support.scripted_am import NAME, PASSCODE, PASSWORD, PRINT, SUCCESS, TO_PASSWORD


async def forget(site, name):
    await forget_devices(site.app.state.components.store, name)


@either_proof
async def test_it_needs_a_factor_and_can_then_be_remembered_anew(marks):
    site = Site(
        "login > print; print > success | passcode; passcode > remember; remember > success", marks=marks
    )
    ann, bob = site.person(), site.person("bob")
    ann.device, bob.device = device_of("ann"), device_of("bob")
    assert (await ann.log_in())["isDeviceTrusted"]

    await forget(site, "ann")

    assert [(await each.log_in())["stage"] for each in (ann, bob)] == ["otp", "final"]
    await ann.finish()
    assert (await ann.log_in())["isDeviceTrusted"]
    await forget(site, "ann")
    assert (await ann.log_in())["stage"] == "otp"


async def test_a_print_that_is_taken_before_the_name_earns_nothing_either(am):
    script = [PRINT, NAME + PASSWORD]
    browser = am.browser(*script, SUCCESS, *script, PASSCODE, tree={"allowForms": True})
    await forget_devices(am.app.state.components.store, "sam")
    results = []

    for _ in range(2):
        await browser.post({"start": True, "devicePrint": "laptop"})
        reply = await browser.move(form={"username": "sam", "password": "hunter2"})
        results.append(reply.code or reply["stage"])

    assert results == ["exp", "otp"]
    assert [answer == "laptop" for answer in am.answers[::3]] == [True, False]


async def test_the_contracts_tree_does_not_know_it(variant):
    world, device = Harness(variant), {"identifier": "laptop"}
    world.sandbox.add_user(world.sandbox.user("otp").model_copy(update={"trusted_devices": [device]}))
    assert (await world.browser().start("otp", devicePrint=device))["stage"] == "final"

    await forget(world, (await world.app.state.components.am.accounts.read("otp")).id)

    assert (await world.browser().start("otp", devicePrint=device))["stage"] == "secondFactor"


@pytest.mark.parametrize("device", ["plain text", {"fonts": ["a", "b"], "screen": {"size": "1x1"}}, {"n": 1}])
async def test_no_text_of_a_custom_print_goes_as_it_did(am, device):
    browser = am.browser(*TO_PASSWORD, PRINT, PASSCODE)
    await forget_devices(am.app.state.components.store, "sam")

    await browser.start("sam", devicePrint=device)

    sent = am.answers[-1]
    assert sent != device
    assert not any(text in sent for text in ('"a"', '"b"', '"1x1"'))
    assert isinstance(device, str) or json.loads(sent) != device

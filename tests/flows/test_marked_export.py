"""A real export, marked by the installed command, signs a user in on AM's own word."""

import subprocess
import sys
from pathlib import Path

import pytest

from gateway.sandbox import Variant
from tests.flows.journeys import REFERENCE, needs_reference
from tests.flows.site import Site

pytestmark = [needs_reference, pytest.mark.slow]

EXPORT = REFERENCE / "am-journeys/webauthn.json"
DEMAND = "factor=passkey&maxAge=300"
OUR_DOMAIN = Variant(relying_party="example.com")


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "marked.json"
    command = Path(sys.executable).with_name("stagedoor")
    subprocess.run(
        [command, "tree", "mark", EXPORT, "-o", path], check=True, capture_output=True, timeout=120
    )
    return path


async def test_a_passkey_meets_the_demand(marked):
    site = Site(marked, marks=True, variant=OUR_DOMAIN)
    ann = site.person()
    await ann.log_in()

    assert (await ann.play("right"))["stage"] == "final"

    assert ((await ann.session())["factors"], await ann.meets(DEMAND)) == (["passkey"], True)
    assert sum("getSessionInfo" in call.query for call in site.calls()) == 1


@pytest.mark.parametrize("answer", ["wrong", "decline"])
async def test_a_refused_passkey_does_not(marked, answer):
    ann = Site(marked, marks=True, variant=OUR_DOMAIN).person()
    await ann.log_in()

    assert ((await ann.play(answer)).code, await ann.meets(DEMAND)) == ("icr", False)


async def test_nor_does_a_recovery_code_in_its_place(marked):
    ann = Site(marked, marks=True, variant=OUR_DOMAIN).person()
    offered = await ann.log_in()
    await ann.move(action=offered["actions"][0]["id"])

    await ann.finish()

    assert ((await ann.session())["factors"], await ann.meets(DEMAND)) == (["recoveryCode"], False)


async def test_nor_does_a_passkey_that_the_password_alone_has_just_enrolled(marked):
    new = Site(marked, marks=True, variant=OUR_DOMAIN).person("new")
    await new.log_in()

    assert ((await new.finish())["stage"], await new.meets(DEMAND)) == ("final", False)


async def test_without_the_marks_am_has_said_nothing():
    ann = Site(EXPORT, marks=True, variant=OUR_DOMAIN).person()
    await ann.log_in()

    assert (await ann.play("right")).code == "exc"

"""The SSO cookie's name, where server info answers 404."""

from gateway.sandbox import Fault, Variant
from tests.support.harness import Harness


async def test_a_guess_is_soon_checked_and_never_replaces_what_am_has_said():
    world = Harness(Variant.spec(sso_cookie="renamed"))
    am = world.app.state.components.am
    world.sandbox.inject(Fault.status(404), operation="serverinfo")
    assert [await am.cookie_name() for _ in range(2)] == ["iPlanetDirectoryPro"] * 2

    world.clock.advance(10)
    assert await am.cookie_name() == "renamed"

    world.clock.advance(3600)
    world.sandbox.inject(Fault.status(404), operation="serverinfo")
    assert await am.cookie_name() == "renamed"
    assert len(world.calls("serverinfo")) == 3

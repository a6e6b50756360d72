"""A session's properties, of which AM shows only those that the realm lists."""

from gateway.sandbox import Variant
from tests.gateway.sandbox.walker import JSON, VERSION, Walker

WHITELIST = f"{JSON}/realm-config/services/amSessionPropertyWhitelist"


async def act(am, action, body=None):
    return await am.http.post(f"{JSON}/sessions", params={"_action": action}, json=body, headers=VERSION)


async def test_whoever_holds_the_token_can_set_a_listed_property_and_no_other():
    am = Walker(Variant.spec(session_properties=("colour", "size")))
    await am.sign_in()

    assert (await act(am, "updateSessionProperties", {"colour": "red"})).status_code == 200
    assert (await act(am, "updateSessionProperties", {"shape": "round"})).status_code == 403
    assert (await act(am, "getSessionInfo")).json()["properties"] == {"colour": "red", "size": ""}


async def test_every_mark_is_listed_by_default_and_only_an_admin_may_read_the_list():
    am = Walker()
    await am.sign_in()
    assert (await am.http.get(WHITELIST)).status_code == 403

    await am.admin_login()
    listed = (await am.http.get(WHITELIST)).json()["sessionPropertyWhitelist"]

    assert len(listed) == 9
    assert "stagedoor.factor.recoveryCode" in listed


async def test_a_realm_without_the_service_shows_no_property():
    am = Walker(Variant.spec(session_properties=()))
    await am.sign_in()
    assert (await act(am, "getSessionInfo")).json()["properties"] == {}

    await am.admin_login()
    assert (await am.http.get(WHITELIST)).status_code == 404

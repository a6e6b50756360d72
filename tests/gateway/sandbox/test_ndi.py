"""The simulated NDI refuses what the real one would."""

import httpx
import pytest

from gateway.sandbox import PhoneError, User
from tests.support.harness import SANDBOX_URL
from tests.support.ndi import Ndi, decoded, pki


async def test_a_trigger_needs_a_token_a_signed_challenge_and_the_gateways_own_callback():
    ndi = Ndi()
    await ndi.prompt()
    call = ndi.ndi_calls("trigger")[0]
    forged = pki.sign(decoded(call.json["challenge"], 0), decoded(call.json["challenge"]), "stranger")
    client = httpx.AsyncClient(transport=ndi.transport, base_url=SANDBOX_URL)

    async def status(authorization=call.headers["authorization"], **changes):
        headers = {"Authorization": authorization}
        return (await client.post(call.path, json=call.json | changes, headers=headers)).status_code

    assert await status() == 200
    assert await status("Bearer made-up") == 401
    for change in (
        {"challenge": forged},
        {"callback_uri": "https://other.test/"},
        {"ff_attr": {}},
        {"uuid": ""},
    ):
        assert await status(**change) == 400


async def test_the_phone_shows_a_prompt_until_it_is_answered():
    ndi = Ndi()
    await ndi.prompt()
    (phone,) = await ndi.sandbox.phones("ndi")

    await ndi.sandbox.phone("ndi").answer("ndi", True, phone.prompts[0].id)

    assert phone.prompts[0].text == "Sign in to Stagedoor?"
    with pytest.raises(PhoneError, match="Nothing is waiting"):
        await ndi.sandbox.phone("ndi").answer("ndi", True)


async def test_a_mistake_in_a_users_device_is_named():
    sandbox = Ndi().sandbox
    sandbox.add_user(User(user_id="u", password="p", devices={"ndi": {"certificate": "revokd"}}))

    with pytest.raises(PhoneError, match=r"devices\.ndi\.certificate"):
        await sandbox.phones("u")

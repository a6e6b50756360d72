"""Deep Integration from the directory to the callback."""

import asyncio
import base64
import hashlib
import ssl
from pathlib import Path
from urllib.parse import quote

import httpx
import pytest

from gateway.sandbox import Fault, User
from tests.support.ndi import DENIED, PASSED, PENDING, UNAVAILABLE, UUID, Ndi, decoded, deep
from tests.support.private_ca import private_ca


async def test_the_trigger_is_what_an_authenticator_expects():
    ndi = Ndi(deep(appName="Sample Bank"))

    reply = await ndi.prompt()

    trigger, lookup = ndi.trigger, ndi.ndi_calls("form_factors")[0]
    assert lookup.path == f"/ndi/directory/users/{hashlib.sha256(b'sample-ndi').hexdigest()}/formfactors"
    assert lookup.query == "preferred=y"
    assert (trigger["req_appname"], trigger["uuid"]) == ("Sample Bank", UUID)
    assert trigger["ff_attr"] == {"token_sn": ndi.token().token_sn}
    asked = decoded(trigger["challenge"])
    assert asked["usr_req"] == asked["req_type"] == "authentication"
    assert len(base64.b64decode(asked["challenge"], validate=True)) == 32
    (key,) = (await ndi.client.get("/asp/certs")).json()["keys"]
    assert decoded(trigger["challenge"], 0) == {"typ": "JWT", "alg": "ES256", "kid": key["kid"]}
    assert "d" not in key
    assert trigger["ff_auth_ref"].partition(":")[2] not in reply.response.text


async def test_the_other_dialect_works_too():
    ndi = Ndi(deep(idHash="base64url", ffAttrAs="text") | {"clientCredentials": {"clientAuth": "post"}})
    ndi.sandbox.simulators["ndi"].world.follows_guide = False

    assert await ndi.approve() == PASSED
    assert isinstance(ndi.trigger["ff_attr"], str)
    assert len(ndi.ndi_calls("form_factors")[0].path.split("/")[-2]) == 43


@pytest.mark.parametrize(
    "change",
    [
        {"status": "suspended"},
        {"use_for": "signing"},
        {"used_for": "signing"},
        {"cert_sn": "255 (0xfe)"},
        {"ff_attr": "{}"},
        {"ff_attr": "{broken"},
        {"ndi_id": "0" * 64},
        {"uuid": "the next holder of this NDI id"},
    ],
)
async def test_a_form_factor_that_cannot_be_relied_on_is_not_offered(change):
    ndi = Ndi()
    ndi.edit_json("/formfactors", lambda records: [records[0] | change])

    assert await ndi.offers() == []


@pytest.mark.parametrize("written", [lambda n: n, str, hex])
async def test_a_serial_number_is_read_in_any_of_its_forms(written):
    ndi = Ndi()
    ndi.edit_json("/formfactors", lambda records: [records[0] | {"cert_sn": written(ndi.token().serial)}])

    assert await ndi.approve() == PASSED


async def test_all_active_form_factors_can_be_offered_with_the_preferred_first():
    ndi = Ndi(deep(preferredOnly=False, lowercaseId=True))
    phones = [{"name": "first"}, {"name": "lost", "status": "revoked"}, {"name": "spare"}]
    ndi.sandbox.add_user(
        User(user_id="u", password="sandbox", attributes={"ndiId": "u"}, devices={"ndi": phones})
    )
    ndi.sandbox.add_user(User(user_id="capital", password="sandbox", attributes={"ndiId": "U"}))
    ndi.edit_json("/formfactors", lambda records: records[::-1])

    assert [offer["description"] for offer in await ndi.offers("capital")] == ["NDI on first", "NDI on spare"]


@pytest.mark.parametrize("fault", [Fault.garbage(), Fault.status(500), Fault.reset()])
async def test_a_failing_directory_leaves_the_other_factors(fault):
    ndi = Ndi()
    ndi.sandbox.inject(fault, service="ndi", operation="form_factors", times=None)

    reply = await ndi.user.start("ndi")

    assert reply["authenticators"] == []
    assert "otp" in reply["next"]


@pytest.mark.parametrize(
    "listed",
    [
        {"endpoint_uri": "https://unlisted.test"},
        {"endpoint_uri": "http://user@sandbox.test/ndi/main/api/v1"},
        {"endpoint_uri": "http://sandbox.test/ndi/main/api/v1", "endpt_uri": "http://sandbox.test/other"},
        {"endpoint_uri": ["x"]},
        [],
    ],
)
async def test_an_authenticator_that_may_not_be_called_is_not(listed):
    ndi = Ndi()
    ndi.edit_json("/ffauth", lambda _: listed)

    assert (await ndi.prompt()).summary == UNAVAILABLE
    assert [c.operation for c in ndi.sandbox.calls if c.service == "ndi"][-1] == "extension"


async def test_a_listed_host_is_called_with_the_prefix():
    ndi = Ndi(deep(authenticatorHosts=["FF.test"], authenticatorPrefix="/api/v1"))
    ndi.edit_json("/ffauth", lambda _: {"endpt_uri": "https://ff.test/ndi/main/"})

    assert await ndi.approve() == PASSED


async def test_the_alternate_gets_the_same_reference_and_then_goes_first():
    ndi = Ndi(deep(alternateAfterTimeouts=2))
    ndi.sandbox.inject(Fault.reset(after_effect=True), service="ndi", operation="trigger", times=2)

    for _ in range(3):
        assert await ndi.approve() == PASSED

    main, alternate = ndi.ndi_calls("trigger"), ndi.ndi_calls("alternate_trigger")
    assert (len(main), len(alternate)) == (2, 3)
    assert main[0].json["ff_auth_ref"] == alternate[0].json["ff_auth_ref"]
    ndi.clock.advance(61)
    assert await ndi.approve() == PASSED
    assert (len(ndi.ndi_calls("trigger")), len(ndi.ndi_calls("alternate_trigger"))) == (3, 3)


async def test_the_operator_can_switch_to_the_alternate(tmp_path):
    ndi = Ndi(deep(alternateSwitchFile=str(tmp_path / "switch")))
    (tmp_path / "switch").touch()

    assert await ndi.approve() == PASSED
    assert not ndi.ndi_calls("trigger")


async def test_a_refused_trigger_is_not_sent_again_and_takes_no_answer():
    ndi = Ndi()
    ndi.sandbox.inject(Fault.status(400), service="ndi", operation="trigger")

    assert (await ndi.prompt()).summary == UNAVAILABLE
    assert not ndi.ndi_calls("alternate_trigger")
    assert (await ndi.call_back(ndi.response())).status_code == 400


async def test_one_bearer_token_serves_until_it_is_refused_or_runs_out():
    ndi = Ndi()
    await ndi.prompt()
    assert len(ndi.ndi_calls("token")) == 1

    ndi.sandbox.inject(Fault.status(401), service="ndi", operation="form_factors")
    assert await ndi.offers()
    assert len(ndi.ndi_calls("token")) == 2

    ndi.clock.advance(601)
    assert await ndi.offers()
    assert [call.status for call in ndi.ndi_calls("form_factors")].count(401) == 1


async def test_of_many_answers_to_any_replica_one_counts(redis_url, shared_redis):
    ndi = Ndi(store=redis_url)
    other = ndi.replica()
    async with ndi.app.state.components.running(), other.state.components.running():
        await ndi.prompt()
        client, response = ndi.browser(app=other).client, ndi.response()

        replies = await asyncio.gather(*(ndi.call_back(response, client) for _ in range(8)))
        late = await ndi.call_back(None, usr_action="reject")

        assert sorted(reply.status_code for reply in replies) == [200] + [400] * 7
        assert late.json()["err_msg"] == "ff_auth_ref has been answered already"
        assert await ndi.poll() == PASSED
    with shared_redis.client() as redis:
        kept = b"".join(key + redis.dump(key) for key in redis.keys("*ndi:*"))
    assert kept
    assert response[-40:].encode() not in kept
    assert ndi.trigger["ff_auth_ref"][-40:].encode() not in kept


@pytest.mark.parametrize(
    "fields", [{"ff_auth_ref": "guess"}, {"ff_auth_ref": 7}, {"usr_action": "maybe"}, {"response": None}]
)
async def test_a_malformed_callback_spends_nothing(fields):
    ndi = Ndi()
    await ndi.prompt()

    refused = await ndi.call_back(**{"response": ndi.response(), **fields})

    assert refused.status_code == 400
    assert next(iter(fields)) in refused.json()["err_msg"]
    assert await ndi.poll() == PENDING
    await ndi.call_back(ndi.response())
    assert await ndi.poll() == PASSED


async def test_a_rejection_wins_over_the_response_beside_it(evidence):
    ndi = Ndi()
    await ndi.prompt()
    await ndi.call_back(ndi.response(), usr_action="reject")

    assert await ndi.poll() == DENIED
    assert evidence() == "rejected"


async def test_a_late_answer_is_refused():
    ndi = Ndi()
    await ndi.prompt()
    ndi.clock.advance(121)

    assert (await ndi.call_back(ndi.response())).status_code == 400
    assert await ndi.poll() == (200, "secondFactor", "aex")


async def test_the_callback_can_demand_a_certificate_seen_by_a_trusted_proxy():
    right, wrong = (Path(file).read_text() for file in (private_ca().client_cert, private_ca().server_cert))
    der = ssl.PEM_cert_to_DER_cert(right)
    ndi = Ndi(deep(callbackCertificates=[hashlib.sha256(der).hexdigest()]), trustedProxies=["192.0.2.1/32"])

    async def status(address, **headers):
        await ndi.prompt()
        return (await ndi.call_back(ndi.response(), ndi.browser(address, **headers).client)).status_code

    assert await status("192.0.2.1") == 403
    assert await status("192.0.2.1", X_Client_Cert=quote(wrong)) == 403
    assert await status("192.0.2.2", X_Client_Cert=quote(right)) == 403
    assert await status("192.0.2.1", X_Client_Cert=quote(right)) == 200
    assert await status("192.0.2.1", X_Client_Cert=f":{base64.b64encode(der).decode()}:") == 200


async def test_an_id_that_ndi_does_not_know_has_no_device(caplog):
    ndi = Ndi()
    ndi.edits["/formfactors"] = lambda _: httpx.Response(404)

    assert await ndi.offers() == []
    assert "Going on without" not in caplog.text

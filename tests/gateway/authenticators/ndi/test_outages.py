"""Which evidence decides a certificate's status when OCSP or the CRLs are down."""

import asyncio

import httpx
import pytest
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import ocsp

from flows import Entry, Keyring
from gateway.sandbox import Fault
from tests.support.ndi import DENIED, PASSED, PENDING, UNAVAILABLE, Ndi, certificates

NO_CRLS = {"crlURL": None, "rootCrlURL": None}


def take_down(ndi, *operations):
    for operation in operations:
        ndi.sandbox.inject(Fault.status(503), service="ndi", operation=operation, times=None)


def change_phone(ndi, **phone):
    ndi.sandbox.add_user(ndi.sandbox.user("ndi").model_copy(update={"devices": {"ndi": phone}}))


async def test_the_crl_decides_only_after_the_set_number_of_faults_and_until_ocsp_is_back(evidence):
    ndi = Ndi()
    take_down(ndi, "ocsp")

    assert [await ndi.approve(), await ndi.poll(), await ndi.poll()] == [PENDING, PENDING, PASSED]
    assert evidence() == "crl"
    assert await ndi.approve("ndi-revoked") == DENIED
    assert (evidence(), len(ndi.ndi_calls("ocsp"))) == ("crl: revoked", 3)

    ndi.sandbox.clear_faults()
    ndi.clock.advance(61)
    assert await ndi.approve() == PASSED
    assert evidence() == "ocsp"
    take_down(ndi, "ocsp")
    assert await ndi.approve() == PENDING


def time_out(response):
    raise httpx.ReadTimeout("no answer")


def try_later(response):
    busy = ocsp.OCSPResponseBuilder.build_unsuccessful(ocsp.OCSPResponseStatus.TRY_LATER)
    return httpx.Response(200, content=busy.public_bytes(Encoding.DER))


@pytest.mark.parametrize("failure", [time_out, try_later])
async def test_a_timeout_or_a_busy_responder_is_an_outage(evidence, failure):
    ndi = Ndi(certificates(crlAfterTimeouts=1))
    ndi.edits["/ocsp"] = failure

    assert await ndi.approve() == PASSED
    assert evidence() == "crl"


@pytest.mark.parametrize("fault", [Fault.garbage(), Fault.status(403)])
async def test_a_wrong_answer_is_no_outage(fault):
    ndi = Ndi(certificates(crlAfterTimeouts=1, allowStatusOnly=True))
    ndi.sandbox.inject(fault, service="ndi", operation="ocsp")

    assert await ndi.approve() == UNAVAILABLE


@pytest.mark.parametrize("status", ["revoked", "unknown"])
async def test_a_refusal_by_ocsp_is_final_even_in_a_later_outage(evidence, status):
    ndi = Ndi(certificates(crlAfterTimeouts=1, allowStatusOnly=True, **NO_CRLS))
    change_phone(ndi, certificate=status)
    assert await ndi.approve() == DENIED
    assert evidence() == f"ocsp: {status}"

    take_down(ndi, "ocsp")
    assert await ndi.approve() == DENIED
    assert evidence() == "ocsp: refused before the outage"


async def test_the_operator_switches_to_the_crl_and_back_without_a_restart(tmp_path, evidence):
    switch = tmp_path / "use-crl"
    ndi = Ndi(certificates(crlSwitchFile=str(switch)))

    switch.touch()
    assert (await ndi.approve(), evidence(), ndi.ndi_calls("ocsp")) == (PASSED, "crl", [])
    switch.unlink()
    assert (await ndi.approve(), evidence()) == (PASSED, "ocsp")


async def test_lists_are_fetched_ahead_and_serve_until_their_next_update(evidence):
    ndi = Ndi(certificates(crlAfterTimeouts=1))
    async with ndi.app.state.components.running(), asyncio.timeout(30):
        while not all(any(call.status for call in ndi.ndi_calls(name)) for name in ("crl", "root_crl")):
            await asyncio.sleep(0.01)
        take_down(ndi, "ocsp", "crl", "root_crl")

        ndi.clock.advance(3600)
        assert (await ndi.approve(), evidence()) == (PASSED, "crl")
        ndi.clock.advance(86400)
        assert await ndi.approve() == PENDING


async def test_a_newer_list_is_fetched_and_an_older_one_refused(evidence):
    ndi, first = Ndi(certificates(crlAfterTimeouts=1)), []
    take_down(ndi, "ocsp")
    ndi.edits["/issuing.crl"] = lambda response: first.append(response) or response
    assert await ndi.approve() == PASSED

    change_phone(ndi, certificate="revoked")
    ndi.clock.advance(901)
    assert await ndi.approve() == DENIED

    ndi.edits["/issuing.crl"] = lambda _: first[0]
    ndi.clock.advance(901)
    assert (await ndi.approve(), evidence()) == (DENIED, "crl: revoked")
    assert len(ndi.ndi_calls("crl")) == 3

    ndi.edits.clear()
    change_phone(ndi, certificate="good")
    ndi.clock.advance(901)
    assert await ndi.approve() == PASSED


@pytest.mark.parametrize(
    ("changes", "down"),
    [
        (NO_CRLS, ["ocsp"]),
        ({}, ["ocsp", "crl"]),
        ({}, ["ocsp", "root_crl"]),
        ({"requireRootCrl": True}, ["root_crl"]),
    ],
)
@pytest.mark.parametrize("is_allowed", [False, True])
async def test_the_directorys_word_is_enough_only_if_enabled(evidence, changes, down, is_allowed):
    ndi = Ndi(certificates(crlAfterTimeouts=1, allowStatusOnly=is_allowed, **changes))
    take_down(ndi, *down)

    assert await ndi.approve() == (PASSED if is_allowed else PENDING)
    ndi.clock.advance(121)
    assert evidence() == "formFactorStatus" if is_allowed else await ndi.poll() == UNAVAILABLE


async def test_the_directory_is_asked_afresh(evidence):
    ndi = Ndi(certificates(crlAfterTimeouts=1, allowStatusOnly=True, **NO_CRLS))
    take_down(ndi, "ocsp")
    await ndi.prompt()
    await ndi.call_back(ndi.response())
    change_phone(ndi, status="suspended")

    assert (await ndi.poll(), evidence()) == (DENIED, "formFactorStatus: not active")


async def test_starting_while_the_crl_server_is_down_leaves_the_decision_to_ocsp(evidence, caplog):
    ndi = Ndi()
    take_down(ndi, "crl", "root_crl")

    assert (await ndi.approve(), evidence()) == (PASSED, "ocsp")
    tries = len(ndi.ndi_calls("root_crl"))
    assert await ndi.approve("ndi-revoked") == DENIED
    assert "rootCrlURL does not answer" in caplog.text
    assert len(ndi.ndi_calls("root_crl")) == tries


async def test_a_refusal_that_the_first_release_stored_still_counts(evidence):
    ndi = Ndi(certificates(crlAfterTimeouts=1))
    digest = Keyring(ndi.settings["secretKeys"]).digests(b"ndi serial %d" % ndi.token().serial)[0]
    await ndi.app.state.components.store.put(Entry(f"ndi:1:refused:{digest}", b"1", 60))
    take_down(ndi, "ocsp")

    assert (await ndi.approve(), evidence()) == (DENIED, "ocsp: refused before the outage")


async def test_an_answer_waits_for_a_late_poll():
    ndi = Ndi()
    await ndi.prompt()
    await ndi.call_back(ndi.response())
    ndi.clock.advance(250)

    assert await ndi.poll() == PASSED

"""OCSP answers and CRLs that are rightly signed and still must not pass anybody."""

from datetime import UTC, datetime, timedelta

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import ocsp

from tests.support.ndi import DENIED, PASSED, UNAVAILABLE, Ndi, certificates, pki

UNKNOWN = x509.UnrecognizedExtension(x509.ObjectIdentifier("1.2.3.4"), b"\x05\x00")
RESPONDER_SERIAL = 3


def publish(ndi, *entries, extensions=(), at=None):
    at, issuer = at or datetime.now(UTC), pki.authority(pki.ISSUER).subject
    builder = x509.CertificateRevocationListBuilder(issuer, at, at + timedelta(days=1), [], list(entries))
    for extension in extensions:
        builder = builder.add_extension(extension, critical=False)
    content = builder.sign(pki.key(pki.ISSUER), SHA256()).public_bytes(Encoding.DER)
    ndi.edits["/issuing.crl"] = lambda _: httpx.Response(200, content=content)


def entry(serial):
    return x509.RevokedCertificateBuilder(serial, datetime.now(UTC))


@pytest.fixture
def on_crl(tmp_path):
    return Ndi(certificates(crlSwitchFile=str(tmp_path)))


async def test_a_critical_extension_in_any_entry_spoils_the_list(on_crl, caplog):
    publish(on_crl, entry(77).add_extension(UNKNOWN, critical=True).build())

    assert await on_crl.approve() == UNAVAILABLE
    assert "critical extension" in caplog.text


async def test_a_list_that_names_a_point_cannot_vouch_for_a_certificate_that_names_none(on_crl):
    url = on_crl.settings["authenticators"]["ndi"]["deepIntegration"]["certificates"]["crlURL"]
    point = x509.IssuingDistributionPoint(
        [x509.UniformResourceIdentifier(url)], None, False, False, None, False, False
    )
    publish(on_crl, extensions=[point])

    assert await on_crl.approve() == UNAVAILABLE


async def test_of_two_lists_of_one_second_the_lower_number_is_the_older(on_crl):
    at = datetime.now(UTC)
    publish(on_crl, entry(on_crl.token().serial).build(), extensions=[x509.CRLNumber(2)], at=at)
    assert await on_crl.approve() == DENIED

    publish(on_crl, extensions=[x509.CRLNumber(1)], at=at)
    on_crl.clock.advance(901)
    assert await on_crl.approve() == DENIED


async def test_a_responder_on_the_crl_is_not_believed(tmp_path, caplog):
    switch = tmp_path / "use-crl"
    switch.touch()
    ndi = Ndi(certificates(crlSwitchFile=str(switch)))
    publish(ndi, entry(RESPONDER_SERIAL).build())
    assert await ndi.approve() == PASSED

    switch.unlink()
    assert await ndi.approve() == UNAVAILABLE
    assert "signed by neither" in caplog.text


async def test_an_old_good_without_a_nonce_does_not_undo_a_revocation(evidence):
    ndi = Ndi(certificates(ocspRequiresNonce=False, crlURL=None))

    def answer(status, age):
        def edit(_):
            asked = ocsp.load_der_ocsp_request(ndi.ndi_calls("ocsp")[-1].body)
            hashes = asked.issuer_name_hash, asked.issuer_key_hash
            bare = ocsp.OCSPRequestBuilder().add_certificate_by_hash(
                *hashes, asked.serial_number, asked.hash_algorithm
            )
            question = bare.build().public_bytes(Encoding.DER)
            return httpx.Response(
                200, content=pki.ocsp_response(question, {asked.serial_number: status}, ndi.clock() - age)
            )

        ndi.edits["/ocsp"] = edit

    answer("revoked", age=0)
    assert await ndi.approve() == DENIED
    answer("good", age=200)
    assert (await ndi.approve(), evidence()) == (DENIED, "ocsp: refused since this answer")
    answer("good", age=0)
    assert await ndi.approve() == PASSED

"""The Signed Response Verification table. The audit event lists every check that failed."""

import base64
from datetime import UTC, datetime

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from tests.support.ndi import DENIED, PASSED, Ndi, deep, pki

ALWAYS = (datetime(2000, 1, 1, tzinfo=UTC), datetime(2200, 1, 1, tzinfo=UTC))
SIGNS = x509.KeyUsage(True, *[False] * 8)
ENCRYPTS = x509.KeyUsage(False, False, True, *[False] * 6)


@pytest.fixture
async def ndi():
    ndi = Ndi()
    await ndi.prompt()
    return ndi


def text(certificate):
    return base64.b64encode(certificate.public_bytes(Encoding.DER)).decode()


def with_certificate(ndi, *extensions, issuer=pki.ISSUER, serial=None, period=ALWAYS, chain=()):
    certificate = pki.issue("holder", issuer, serial or ndi.token().serial, *extensions, period=period)
    return ndi.response({"x5c": [text(each) for each in (certificate, *chain)]}, signer="holder")


def from_another_authority(ndi, root):
    limits = x509.BasicConstraints(True, None)
    chain = [pki.issue(name, root, 9, limits, period=ALWAYS) for name in ("other", root)]
    return with_certificate(ndi, SIGNS, issuer="other", chain=chain)


ONE_FAULT = {
    "typ": [lambda n: n.response({"typ": "JOSE+JSON"})],
    "alg": [lambda n, alg=alg: n.response({"alg": alg}) for alg in ("none", "HS256", "ES384")],
    "x5c": [lambda n, x5c=x5c: n.response({"x5c": x5c}) for x5c in (None, [], ["AAAA"], [7])],
    "cert_sn": [lambda n: with_certificate(n, SIGNS, serial=n.token("ndi-revoked").serial)],
    "validity": [
        lambda n: with_certificate(n, SIGNS, period=(ALWAYS[0], datetime(2001, 1, 1, tzinfo=UTC))),
        lambda n: with_certificate(n, SIGNS, period=(datetime(2199, 1, 1, tzinfo=UTC), ALWAYS[1])),
    ],
    "chain": [
        lambda n: from_another_authority(n, "a root that only x5c vouches for"),
        lambda n: from_another_authority(n, pki.ROOT),
        lambda n: with_certificate(n, SIGNS, issuer=pki.ROOT),
        lambda n: with_certificate(n, ENCRYPTS),
        lambda n: with_certificate(n, x509.BasicConstraints(True, None)),
        lambda n: with_certificate(
            n, x509.UnrecognizedExtension(x509.ObjectIdentifier("2.999.1"), b"\x05\x00")
        ),
    ],
    "client_id": [lambda n: n.response(claims={"client_id": "another"})],
    "usr_req": [lambda n, v=v: n.response(claims={"usr_req": v}) for v in ("signing", None)],
    "usr_resp": [lambda n, v=v: n.response(claims={"usr_resp": v}) for v in ("reject", None, ["accept"])],
    "token_sn": [lambda n, v=v: n.response(claims={"token_sn": v}) for v in ("ST1", None)],
    "sign_time": [
        lambda n: n.response(claims={"sign_time": int(n.clock()) - 300}),
        lambda n: n.response(claims={"sign_time": int(n.clock() + 300) * 1000}),
        lambda n: n.response(claims={"sign_time": "nan"}),
    ],
    "challenge": [
        lambda n: n.response(claims={"challenge": "A" * 43 + "="}),
        lambda n: n.response(claims={"challenge": n.trigger["challenge"]}),
    ],
    "signature": [
        lambda n: n.response({"jwk": pki.jwk("stranger")}, signer="stranger"),
        lambda n: n.response().rpartition(".")[0] + ".",
        lambda n: n.response({"crit": ["exp"], "exp": 1}),
    ],
    "format": [lambda n, v=v: v for v in ("not a JWS", "W10.e30.AA", "é.é.é", "WyJhbGciXQ.e30.AA")],
}


@pytest.mark.parametrize(
    ("check", "make"),
    [
        pytest.param(k, make, id=f"{k}-{at}")
        for k, makers in ONE_FAULT.items()
        for at, make in enumerate(makers)
    ],
)
async def test_a_response_that_fails_only_one_check_is_denied(ndi, evidence, check, make):
    assert (await ndi.call_back(make(ndi))).status_code == 200

    assert await ndi.poll() == DENIED
    assert evidence() == f"response: {check}"


@pytest.mark.parametrize(
    "make",
    [
        lambda n: n.response(),
        lambda n: n.response(claims={"usr_resp": "consent", "sign_time": str(int(n.clock() * 1000))}),
        lambda n: with_certificate(n),
        lambda n: with_certificate(n, SIGNS, chain=[pki.authority(pki.ISSUER)]),
    ],
)
async def test_a_response_that_fails_none_passes(ndi, evidence, make):
    await ndi.call_back(make(ndi))

    assert await ndi.poll() == PASSED
    assert evidence() == "ocsp"


async def test_the_unit_of_sign_time_can_be_pinned(evidence):
    ndi = Ndi(deep(signTimeUnit="milliseconds"))

    assert await ndi.approve() == DENIED
    assert evidence() == "response: sign_time"


async def test_a_response_counts_only_for_the_sign_in_that_asked(ndi, evidence):
    earlier = ndi.response()
    await ndi.prompt()
    await ndi.call_back(earlier)

    assert await ndi.poll() == DENIED
    assert evidence() == "response: challenge"

"""Certificate status against `openssl ocsp` and `openssl ca`, which share no code with the gateway."""

import base64
import shutil
import ssl
import subprocess

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.x509 import ocsp
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from gateway.sandbox import Sandbox
from gateway.sandbox.ndi._tokens import tokens_of
from tests.support.ndi import DENIED, PASSED, UNAVAILABLE, Ndi, certificates, pki
from tests.support.sandbox_server import serve

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")

CONFIG = """
[ca]
default_ca = own
[own]
database = $ENV::INDEX
default_md = sha256
default_crl_days = 1
[authority]
certificatePolicies = critical, 2.999.1
basicConstraints = critical, CA:true
keyUsage = critical, keyCertSign, cRLSign
crlDistributionPoints = URI:http://crl.test/root.crl
[person]
certificatePolicies = critical, 2.999.1
keyUsage = critical, digitalSignature
crlDistributionPoints = URI:http://crl.test/own.crl
[responder]
certificatePolicies = critical, 2.999.1
extendedKeyUsage = OCSPSigning
[encrypter]
extendedKeyUsage = OCSPSigning
keyUsage = keyAgreement
[strange]
extendedKeyUsage = OCSPSigning
1.2.3.4 = critical, DER:05:00
[named]
issuingDistributionPoint = critical, fullname:URI:http://crl.test/own.crl
[named_root]
issuingDistributionPoint = critical, fullname:URI:http://crl.test/root.crl, onlyCA:TRUE
[some_reasons]
issuingDistributionPoint = critical, fullname:URI:http://crl.test/own.crl, onlysomereasons:keyCompromise
[delta]
2.5.29.27 = critical, DER:02:01:01
[partition]
issuingDistributionPoint = critical, fullname:URI:http://crl.test/1.crl
"""


class OpenSsl:
    """An authority in a folder. Its responder sits behind a stub, since `-port` binds every interface."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "config").write_text(CONFIG)
        serial = tokens_of(Sandbox().user("ndi"))[0].serial
        self._issue("root", None, 1, "authority")
        self._issue("issuing", "root", 2, "authority")
        self._issue("next", "root", 8, "authority")
        self._issue("next-user", "next", serial, "person")
        self._issue("user", "issuing", serial, "person")
        self._issue("responder", "issuing", 3, "responder")
        self._issue("foreign", "root", 4, "responder")
        self.run("genpkey -algorithm RSA -out rsa.key")
        self._issue("rsa", "issuing", 5, "responder")
        self._issue("encrypter", "issuing", 6, "encrypter")
        self._issue("strange", "issuing", 7, "strange")
        for index in ("empty", "good", "revoked", "ca-revoked", "next-good"):
            (folder / index).touch()
        self._ca("issuing", "good", "-valid user.pem")
        self._ca("issuing", "revoked", "-revoke user.pem")
        self._ca("next", "next-good", "-valid next-user.pem")
        self._ca("root", "ca-revoked", "-revoke issuing.pem")
        self._made = {}
        self.reset()

    def reset(self):
        self.index, self.signer, self.options, self.alter = "good", "responder", "-nmin 5", lambda body: body
        self.lists = {"issuing": ("issuing", "good", ""), "root": ("root", "empty", "")}
        self.lists["next"] = ("next", "empty", "")

    def run(self, command, index="empty"):
        subprocess.run(
            ["/usr/bin/env", f"INDEX={index}", "openssl", *command.split()],
            cwd=self.folder,
            check=True,
            capture_output=True,
        )

    def text(self, name):
        return (self.folder / name).read_text()

    def _issue(self, name, issuer, serial, section):
        if name != "rsa":
            (self.folder / f"{name}.key").write_text(pki.key_pem(f"openssl {name}"))
        signer = f"-CA {issuer}.pem -CAkey {issuer}.key" if issuer else ""
        self.run(
            f"req -x509 -config config -extensions {section} -key {name}.key -subj /CN={name} -days 30 "
            f"-set_serial {serial} {signer} -out {name}.pem"
        )

    def _ca(self, name, index, action):
        self.run(f"ca -config config -cert {name}.pem -keyfile {name}.key {action}", index)

    async def answer(self, request):
        (self.folder / "request").write_bytes(self.alter(await request.body()))
        signer = f"-rsigner {self.signer}.pem -rkey {self.signer}.key"
        authority = f"-index {self.index} -CA issuing.pem {signer}"
        if request.url.path == "/next-ocsp":
            authority = "-index next-good -CA next.pem -rsigner next.pem -rkey next.key"
        self.run(f"ocsp {authority} {self.options} -reqin request -respout reply")
        return Response((self.folder / "reply").read_bytes(), media_type="application/ocsp-response")

    async def list(self, request):
        name, index, options = wanted = self.lists[request.path_params["name"]]
        if wanted not in self._made:
            self._ca(name, index, f"-gencrl {options} -out list")
            self._made[wanted] = self.text("list")
        return Response(self._made[wanted])


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    authority = OpenSsl(tmp_path_factory.mktemp("openssl"))
    routes = [Route(path, authority.answer, methods=["POST"]) for path in ("/ocsp", "/next-ocsp")]
    routes.append(Route("/{name}.crl", authority.list))
    with serve(Starlette(routes=routes)) as authority.url:
        yield authority


@pytest.fixture
def openssl(served):
    served.reset()
    return served


async def approve(openssl, ahead=0, user="user", **changes):
    urls = {"ocspURL": "ocsp", "crlURL": "issuing.crl", "rootCrlURL": "root.crl"}
    own = {key: f"{openssl.url}/{path}" for key, path in urls.items()}
    own |= {"rootCa": openssl.text("root.pem"), "issuingCa": openssl.text("issuing.pem")}
    ndi = Ndi(certificates(**own | changes) | {"timeoutSeconds": 25})
    ndi.clock.advance(ahead)
    await ndi.prompt()
    x5c = base64.b64encode(ssl.PEM_cert_to_DER_cert(openssl.text(f"{user}.pem"))).decode()
    await ndi.call_back(ndi.response({"x5c": [x5c]}, signer=f"openssl {user}"))
    return await ndi.poll()


@pytest.mark.parametrize(
    ("index", "signer", "outcome", "named"),
    [
        ("good", "responder", PASSED, "ocsp"),
        ("good", "issuing", PASSED, "ocsp"),
        ("good", "rsa", PASSED, "ocsp"),
        ("revoked", "responder", DENIED, "ocsp: revoked"),
        ("empty", "responder", DENIED, "ocsp: unknown"),
    ],
)
async def test_only_good_passes_although_the_crl_is_clean(openssl, evidence, index, signer, outcome, named):
    openssl.index, openssl.signer = index, signer

    assert (await approve(openssl, crlAfterTimeouts=1), evidence()) == (outcome, named)


def asking(*, serial=None, nonce=None, name_hash=None):
    """Has the responder answer another question than the gateway's. `nonce=b""` leaves the nonce out."""

    def alter(body):
        asked = ocsp.load_der_ocsp_request(body)
        builder = ocsp.OCSPRequestBuilder().add_certificate_by_hash(
            name_hash or asked.issuer_name_hash,
            asked.issuer_key_hash,
            serial or asked.serial_number,
            hashes.SHA1(),
        )
        if nonce != b"":
            builder = builder.add_extension(
                x509.OCSPNonce(nonce) if nonce else asked.extensions[0].value, False
            )
        return builder.build().public_bytes(serialization.Encoding.DER)

    return alter


@pytest.mark.parametrize(
    ("change", "ahead", "cause"),
    [
        ({"signer": "user"}, 0, "signed by neither"),
        ({"signer": "foreign"}, 0, "signed by neither"),
        ({"signer": "encrypter"}, 0, "signed by neither"),
        ({"signer": "strange"}, 0, "signed by neither"),
        ({"options": "-badsig"}, 0, "signed by neither"),
        ({"options": "-rmd sha1"}, 0, "signed by neither"),
        ({"alter": asking(nonce=b"an earlier nonce")}, 0, "nonce"),
        ({"alter": asking(nonce=b"")}, 0, "nonce"),
        ({"alter": asking(serial=77)}, 0, "another certificate"),
        ({"alter": asking(name_hash=bytes(20))}, 0, "another certificate"),
        ({}, 900, "out of date"),
        ({"options": ""}, 900, "out of date"),
    ],
)
async def test_an_answer_that_cannot_be_believed_never_falls_back(openssl, caplog, change, ahead, cause):
    vars(openssl).update(change)

    assert await approve(openssl, ahead, crlAfterTimeouts=1, allowStatusOnly=True) == UNAVAILABLE
    assert cause in caplog.text


async def test_a_fresh_answer_may_lack_next_update_and_if_allowed_the_nonce(openssl):
    openssl.options, openssl.alter = "", asking(nonce=b"")

    assert await approve(openssl, ocspRequiresNonce=False) == PASSED


@pytest.mark.parametrize(
    ("index", "outcome", "named"), [("good", PASSED, "crl"), ("revoked", DENIED, "crl: revoked")]
)
async def test_the_crl_decides_on_the_operators_switch(openssl, evidence, index, outcome, named):
    openssl.lists["issuing"] = ("issuing", index, "")

    assert (await approve(openssl, crlSwitchFile=str(openssl.folder)), evidence()) == (outcome, named)


async def test_a_crl_may_name_the_distribution_point_that_the_certificate_names(openssl, evidence):
    openssl.lists = {
        "issuing": ("issuing", "good", "-crlexts named"),
        "root": ("root", "empty", "-crlexts named_root"),
    }

    assert (await approve(openssl, crlSwitchFile=str(openssl.folder)), evidence()) == (PASSED, "crl")


async def test_another_partition_of_the_roots_crl_clears_no_issuer(openssl):
    openssl.lists["root"] = ("root", "empty", "-crlexts partition")

    assert await approve(openssl) == UNAVAILABLE


async def test_a_revoked_issuing_authority_outweighs_a_good_answer(openssl, evidence):
    openssl.lists["root"] = ("root", "ca-revoked", "")

    assert (await approve(openssl), evidence()) == (DENIED, "crl: issuing CA revoked")


@pytest.mark.parametrize(
    ("made", "ahead", "cause"),
    [
        (("root", "empty", ""), 0, "not signed by its authority"),
        (("issuing", "good", "-crlhours 1"), 7200, "out of date"),
        (("issuing", "good", "-crlexts delta"), 0, "not a full CRL"),
        (("issuing", "good", "-crlexts some_reasons"), 0, "not a full CRL"),
        (("issuing", "good", "-crlexts partition"), 0, "a distribution point that the certificate lacks"),
        (("issuing", "good", "-md sha1"), 0, "weaker than SHA-256"),
    ],
)
async def test_a_crl_that_cannot_be_relied_on_passes_nobody(openssl, caplog, made, ahead, cause):
    openssl.lists["issuing"] = made

    assert await approve(openssl, ahead, crlSwitchFile=str(openssl.folder)) == UNAVAILABLE
    assert cause in caplog.text


def rollover(openssl, join=list):
    return {
        "issuingCa": join([openssl.text("issuing.pem"), openssl.text("next.pem")]),
        "otherOcspURLs": [f"{openssl.url}/next-ocsp"],
        "otherCrlURLs": [f"{openssl.url}/next.crl"],
    }


@pytest.mark.parametrize("join", [list, "".join])
async def test_during_a_rollover_both_authorities_certificates_pass(openssl, join):
    assert await approve(openssl, user="next-user") == DENIED
    assert await approve(openssl, user="next-user", **rollover(openssl, join)) == PASSED
    assert await approve(openssl, **rollover(openssl, join)) == PASSED


async def test_a_crl_speaks_only_for_its_own_authority(openssl, evidence):
    """The two users' certificates have the same serial number."""
    by_crl = rollover(openssl) | {"crlSwitchFile": str(openssl.folder)}
    assert await approve(openssl, user="next-user", **by_crl | {"otherCrlURLs": []}) == UNAVAILABLE

    openssl.lists["issuing"] = ("issuing", "revoked", "")
    assert (await approve(openssl, user="next-user", **by_crl), evidence()) == (PASSED, "crl")
    assert (await approve(openssl, **by_crl), evidence()) == (DENIED, "crl: revoked")


async def test_revoking_the_old_authority_leaves_the_new_one(openssl):
    openssl.lists["root"] = ("root", "ca-revoked", "")

    assert await approve(openssl, **rollover(openssl)) == DENIED
    assert await approve(openssl, user="next-user", **rollover(openssl)) == PASSED

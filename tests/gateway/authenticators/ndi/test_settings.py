import pytest

from flows import ServiceError
from gateway import SettingsError
from gateway.sandbox import Fault
from tests.support.ndi import Ndi, certificates, deep, pki

WAYS = {"deepIntegration": "/asp/responses", "login": "/authenticators/ndi/login", "tokenExchange": "/token"}


@pytest.mark.parametrize("way", WAYS)
async def test_each_way_is_on_by_itself(way):
    ndi = Ndi({other: None for other in WAYS if other != way})

    assert [each for each, path in WAYS.items() if (await ndi.client.post(path)).status_code != 404] == [way]
    assert ("authenticators" in await ndi.user.start("ndi")) == (way == "deepIntegration")


@pytest.mark.parametrize(
    ("section", "complaint"),
    [
        (dict.fromkeys(WAYS), "needs deepIntegration, login or tokenExchange"),
        ({"asp": None}, "need asp"),
        ({"uuidAttribute": "uid or true"}, "name of a directory attribute"),
        ({"tokenExchange": {"callers": [{"id": "asp"}]}}, "needs a secret, certificates or both"),
        ({"tokenExchange": {"scopes": ["a b"]}}, "one scope"),
        (deep(signingKey="planted"), "must be a private key"),
        (deep(callbackCertificates=["planted"]), "SHA-256 fingerprint"),
        (certificates(rootCa="planted.pem"), "file:PATH"),
        (certificates(rootCa=pki.authority_pem(pki.ISSUER)), "not issued by rootCa"),
        (certificates(otherOcspURLs=["https://example.com"]), "one address for each issuingCa"),
        (certificates(rootCrlURL=None), "crlURL needs rootCrlURL"),
        (certificates(crlURL=None, crlSwitchFile="switch"), "crlSwitchFile needs"),
    ],
)
def test_a_mistake_is_named_and_its_value_is_not(section, complaint):
    with pytest.raises(SettingsError, match=complaint) as caught:
        Ndi(section)

    assert "planted" not in str(caught.value)


async def test_each_probe_passes_only_while_its_service_answers():
    ndi = Ndi()
    probes = ndi.app.state.components.vendors["ndi"].probes
    assert len(probes) == 5
    for probe in probes.values():
        await probe()

    ndi.sandbox.inject(Fault.garbage(), service="ndi", times=None)
    for probe in probes.values():
        with pytest.raises(ServiceError):
            await probe()

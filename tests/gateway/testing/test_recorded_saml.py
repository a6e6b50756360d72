"""A SAML request names the user, and its RelayState opens the sign-in. Neither is recorded."""

import base64
from urllib.parse import urlencode

import httpx
import pytest

from gateway.documents import read_yaml
from gateway.sandbox import Sandbox
from gateway.testing.recording._scrub_tree import StepScrubber
from tests.gateway.testing.test_recording import assert_replays, readings, record_in

pytestmark = pytest.mark.slow

REQUEST = b"<samlp:AuthnRequest><saml:NameID>canary-subject@example.com</saml:NameID></samlp:AuthnRequest>"
FIELDS = {"SAMLRequest": base64.b64encode(REQUEST).decode(), "RelayState": "canary-relay", "canary-key": "1"}
SECRETS = ["canary-subject", "canary-relay", "canary-key", "canary-idp"]


def record_saml(folder, method):
    """The bundled social sign-in, with its redirect replaced by one of SAML's two bindings."""
    sandbox, real_urls = Sandbox(journey="social"), []
    outputs = {"redirectUrl": "https://canary-idp.example/sso", "redirectMethod": method}
    if method == "POST":
        outputs["redirectData"] = FIELDS
    else:
        outputs["redirectUrl"] += f"?{urlencode(FIELDS)}"

    def as_saml(request, response):
        if "RedirectCallback" not in response.text:
            return response
        step = response.json()
        [callback] = step["callbacks"]
        real_urls.extend(each["value"] for each in callback["output"] if each["name"] == "redirectUrl")
        callback["output"] = [{"name": name, "value": value} for name, value in outputs.items()]
        return httpx.Response(200, json=step)

    def come_back():
        return f"https://login.example.com/login?{urlencode(sandbox.visit_provider(real_urls[0], 'otp'))}"

    result = record_in(folder, sandbox, ["", "1", come_back], "--start", tamper=as_saml)
    assert result.status == 0, result.output
    return result.file


def secrets_in(file):
    found = " ".join(readings(file.read_text()))
    return [secret for secret in SECRETS if secret in found]


@pytest.mark.parametrize(("method", "fields"), [("POST", len(FIELDS)), ("GET", 0)])
def test_no_value_of_the_request_stays_but_its_shape_does(tmp_path, method, fields):
    file = record_saml(tmp_path, method)

    replies = [step["expect"] for step in read_yaml(file).data["steps"] if "send" in step]
    [redirect] = [reply["redirect"] for reply in replies if "redirect" in reply]
    assert secrets_in(file) == []
    assert (redirect["method"], len(redirect["fields"])) == (method, fields)
    assert_replays(file)


def test_posted_values_that_stayed_would_be_noticed(tmp_path, monkeypatch):
    scrub = StepScrubber._output

    def keep_posted_values(self, name, value):
        return value if name == "redirectData" else scrub(self, name, value)

    monkeypatch.setattr(StepScrubber, "_output", keep_posted_values)

    assert secrets_in(record_saml(tmp_path, "POST")) == ["canary-subject", "canary-relay", "canary-key"]

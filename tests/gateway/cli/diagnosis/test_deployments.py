"""Servers that differ from the usual one: each is recognised, and the advice works."""

import time
from email.utils import formatdate

import pytest
from joserfc.jwk import ECKey
from starlette.responses import JSONResponse

pytestmark = pytest.mark.slow

OTHER_KEY = ECKey.generate_key("P-256").as_pem(private=True).decode()
PASSWORD_ADMIN = {"serviceAccount": None, "amAdminUsername": "admin", "amAdminPassword": "a-password"}


@pytest.mark.parametrize(
    "variant",
    [
        {"cloud": True, "recaptcha": "assessment"},
        {"client_auth": "private_key_jwt", "accepts_token_as_csrf": False},
        {"client_secret": "a+b%", "decodes_basic": False},
    ],
)
def test_the_settings_that_fit_pass(site, check, variant):
    site.open(**variant)
    output = check("--user", "everything")

    assert (output.status, output.checks("not tried")) == (0, ["roles"])
    assert [call.status for call in site.sandbox.calls_to("am", "logout")] == [200]


@pytest.mark.parametrize(
    ("variant", "changes", "key", "said"),
    [
        ({"cloud": True}, {"forgerock": PASSWORD_ADMIN}, "forgerock.serviceAccount", "fr:am:*"),
        (
            {"cloud": True},
            {"forgerock": {"serviceAccount": {"privateKey": OTHER_KEY}}},
            "forgerock.serviceAccount",
            "refuses this id",
        ),
        (
            {"cloud": True},
            {"forgerock": {"serviceAccount": {"scope": "fr:idm:*"}}},
            "forgerock.serviceAccount.scope",
            "lacks this scope",
        ),
        ({"fqdns": ("am.example.com",)}, {}, "forgerock.baseURL", "refuses the host name 127.0.0.1"),
        (
            {"accepts_token_as_csrf": False},
            {"forgerock": {"oauth": {"authorizeMethod": None}}},
            "forgerock.oauth.authorizeMethod",
            "Write get",
        ),
        (
            {"accepts_token_as_csrf": False, "skips_consent": False},
            {},
            "forgerock.oauth.authorizeMethod",
            "skip consent",
        ),
        (
            {"client_auth": "private_key_jwt"},
            {"forgerock": {"oauth": {"privateKey": OTHER_KEY}}},
            "forgerock.oauth.privateKey",
            "needs the public key",
        ),
        ({}, {"forgerock": {"oauth": {"clientAuth": "tls"}}}, "outbound.tls.certFile", "passes it on"),
        ({"recaptcha": "test_key"}, {}, "recaptcha.secret", "test key"),
        ({"recaptcha_over_quota": True}, {}, "recaptcha", "over its quota"),
        ({"recaptcha": "assessment"}, {"recaptcha": {"siteKey": "other"}}, "recaptcha.siteKey", "refuses it"),
        *(
            (
                {"recaptcha": "assessment"},
                {"recaptcha": {"assessment": {key: "Zq9"}}},
                f"recaptcha.assessment.{key}",
                "refuses it",
            )
            for key in ("project", "apiKey")
        ),
    ],
)
def test_what_does_not_fit_is_named(site, check, variant, changes, key, said):
    site.open(**variant)
    output = check(**changes)

    [failure] = output.texts("FAILED")
    assert failure.startswith(f"{key}: ")
    assert said in failure
    assert OTHER_KEY.splitlines()[1] not in output.text


def test_a_service_account_outside_the_cloud_is_named(site, check):
    account = {"id": "x", "privateKey": OTHER_KEY}
    output = check(forgerock={"serviceAccount": account, "amAdminUsername": None, "amAdminPassword": None})

    assert "Only Identity Cloud has these" in output.texts("FAILED")[0]


def test_a_clock_that_differs_shows_without_a_user(site, check):
    async def ahead(scope, receive, send):
        date = {"Date": formatdate(time.time() + 600, usegmt=True)}
        is_info = scope["path"] == "/am/json/serverinfo/*"
        app = (
            JSONResponse({"cookieName": "iPlanetDirectoryPro"}, headers=date) if is_info else site.sandbox.app
        )
        await app(scope, receive, send)

    site.app = ahead
    words = check().texts("warning")[0].split()

    assert words[6:8] == ["seconds", "ahead"]
    assert int(words[5]) == pytest.approx(600, abs=30)


def test_questions_in_the_stock_attribute_are_pointed_out(site, check):
    site.open(kba_attribute="kbaInfo")

    assert "hasKBA" not in check("--user", "everything").text
    assert "has entries in kbaInfo" in check("--user", "everything", forgerock={"attributes": None}).text


@pytest.mark.parametrize("audience", [None, "https://openam-acme.forgeblocks.com:443/am/oauth2/access_token"])
def test_a_service_account_at_a_custom_domain_is_sent_to_the_tenants_own_host(site, check, audience):
    site.open(cloud=True, custom_domain=True)

    [failure] = check(forgerock={"serviceAccount": {"audience": audience}}).texts("FAILED")

    assert failure.startswith("forgerock.baseURL: is a realm's custom domain")

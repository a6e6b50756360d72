"""Every code, token, key and refusal here comes from oidc-provider, which is certified and is not ours."""

import json
from pathlib import Path

import pytest
from joserfc import jws
from joserfc.jwk import ECKey, RSAKey

from forgerock import GrantRefusedError, Login, UnexpectedReplyError
from gateway.sandbox import Sandbox
from tests.support.private_ca import private_ca

STOCK_JOURNEY = Path("shared/reference/am-journeys/hmac-one-time-password.json")
EC_KEY = ECKey.generate_key("P-256", {"kid": "client-key"})
RSA_KEY = RSAKey.generate_key(2048)
ODD_SECRET = "a+b%2F c%:/="


def by_key(key, **registered):
    public = key.as_dict(private=False, **registered)
    return {"token_endpoint_auth_method": "private_key_jwt", "jwks": {"keys": [public]}}


def signing_with(key, **settings):
    return {"clientAuth": "private_key_jwt", "clientSecret": None, "privateKey": key, **settings}


def header_of(token):
    return jws.extract_compact(token.encode()).headers()


async def refresh_and_log_out(deployment, browser):
    cookies = browser.client.cookies
    first = cookies["access_token"]
    refreshed = await browser.client.post("/refresh")
    access_token, refresh_token = cookies["access_token"], cookies["refresh_token"]

    assert (refreshed.status_code, access_token != first) == (200, True)
    assert (await browser.client.get("/session")).json()["userId"] == "otp"
    assert await deployment.am.oauth.is_live(access_token)

    assert (await browser.client.post("/logout")).status_code == 200
    assert await deployment.userinfo_status(access_token) == 401
    assert not await deployment.am.oauth.is_live(access_token)
    with pytest.raises(GrantRefusedError):
        await deployment.am.oauth.refresh(refresh_token)


async def test_a_user_signs_in_through_the_journey_that_am_ships(deployment):
    export = Path(__file__).resolve().parents[4] / STOCK_JOURNEY
    if not export.exists():
        pytest.skip(f"../{STOCK_JOURNEY} is absent")
    await deployment.register()
    browser = await deployment.start(sandbox=Sandbox(journey=export))

    asked = await browser.start("otp")
    [mail] = deployment.sandbox.inbox
    final = await browser.move(passcode=mail.passcode)

    assert (asked.summary, asked["source"], mail.channel) == ((200, "otp", None), "message", "email")
    assert final.summary == (200, "final", None)
    assert final["authorizationClaims"]["iss"] == deployment.issuer
    assert (await browser.client.get("/session")).json()["factor"] == "otp"
    await refresh_and_log_out(deployment, browser)
    assert deployment.sandbox.calls_to("am", "token") == []
    assert [call.status for call in deployment.sandbox.calls_to("am", "logout")] == [200]


@pytest.mark.parametrize(
    ("registered", "oauth"),
    [
        pytest.param({"client_secret": ODD_SECRET}, {"clientSecret": ODD_SECRET}, id="basic"),
        pytest.param(
            {"token_endpoint_auth_method": "client_secret_post", "client_secret": ODD_SECRET},
            {"clientAuth": "post", "clientSecret": ODD_SECRET, "authorizeMethod": "get"},
            id="post",
        ),
        pytest.param(by_key(EC_KEY), signing_with(json.dumps(EC_KEY.as_dict(private=True))), id="EC JWK"),
        pytest.param(by_key(RSA_KEY), signing_with(RSA_KEY.as_pem(private=True).decode()), id="RSA PEM"),
        pytest.param(
            by_key(RSA_KEY, kid="named") | {"token_endpoint_auth_signing_alg": "PS256"},
            signing_with(RSA_KEY.as_pem(private=True).decode(), keyId="named", keyAlgorithm="PS256"),
            id="PS256 with a key id",
        ),
    ],
)
async def test_each_client_method_signs_in_refreshes_and_revokes(deployment, registered, oauth):
    await deployment.register(**registered)
    browser = await deployment.start(oauth)

    await browser.sign_in(deployment.sandbox)

    await refresh_and_log_out(deployment, browser)


async def test_mutual_tls_gets_tokens_that_are_of_no_use_without_the_certificate(deployment):
    await deployment.register(
        token_endpoint_auth_method="tls_client_auth",
        tls_client_auth_subject_dn="CN=client",
        tls_client_certificate_bound_access_tokens=True,
    )
    oauth, ca = {"clientAuth": "tls", "clientSecret": None}, private_ca()
    await deployment.start(oauth)
    with pytest.raises(UnexpectedReplyError, match="invalid_client"):
        await deployment.am.oauth.try_client()
    browser = await deployment.start(
        oauth, outbound={"tls": {"certFile": ca.client_cert, "keyFile": ca.client_key}}
    )

    await browser.sign_in(deployment.sandbox)

    assert await deployment.userinfo_status(browser.client.cookies["access_token"]) == 401
    await refresh_and_log_out(deployment, browser)


@pytest.mark.parametrize(
    ("registered", "oauth"),
    [
        ({}, {"clientSecret": "another+one"}),
        (by_key(EC_KEY), {}),
        (by_key(EC_KEY), signing_with(ECKey.generate_key("P-256").as_pem(private=True).decode())),
        (by_key(EC_KEY), signing_with(EC_KEY.as_dict(private=True), audience="https://other.example")),
    ],
    ids=["wrong secret", "wrong method", "wrong key", "wrong audience"],
)
async def test_a_refused_client_gets_no_tokens_and_the_log_says_why(deployment, caplog, registered, oauth):
    await deployment.register(**registered)
    browser = await deployment.start(oauth)
    await browser.start("otp")
    await browser.send_otp()
    await browser.move(passcode=deployment.sandbox.last_passcode())

    reply = await browser.move(saveDevice=False)

    assert (reply.code, dict(browser.client.cookies)) == ("exc", {})
    assert "invalid_client" in caplog.text


async def test_no_code_is_given_for_a_login_that_the_sandbox_does_not_know(deployment):
    await deployment.register()
    await deployment.start()

    with pytest.raises(UnexpectedReplyError, match="no code"):
        await deployment.am.oauth.issue(Login("stale", {"iPlanetDirectoryPro": "stale"}))


@pytest.mark.parametrize("algorithm", ["RS256", "PS256", "ES256"])
async def test_each_algorithm_verifies_before_and_after_a_change_of_keys(deployment, algorithm):
    await deployment.register(algorithm=algorithm)
    browser = await deployment.start()
    await browser.sign_in(deployment.sandbox)
    before = header_of(browser.client.cookies["id_token"])

    await deployment.register(algorithm=algorithm, keys=["second", "first"])
    refreshed = await browser.client.post("/refresh")

    after = header_of(browser.client.cookies["id_token"])
    assert refreshed.status_code == 200
    assert (before["alg"], after["alg"]) == (algorithm, algorithm)
    assert (before["kid"][:5], after["kid"][:6]) == ("first", "second")


@pytest.mark.parametrize("rotates", [True, False])
async def test_refreshing_again_and_again(deployment, rotates):
    await deployment.register(rotates=rotates)
    browser = await deployment.start()
    await browser.sign_in(deployment.sandbox)
    seen = [browser.client.cookies["refresh_token"]]

    for _ in range(2):
        assert (await browser.client.post("/refresh")).status_code == 200
        seen.append(browser.client.cookies["refresh_token"])

    assert len(set(seen)) == (3 if rotates else 1)
    if rotates:
        with pytest.raises(GrantRefusedError):
            await deployment.am.oauth.refresh(seen[0])


async def test_a_grant_that_is_revoked_at_the_provider_cannot_be_refreshed(deployment):
    await deployment.register()
    browser = await deployment.start()
    await browser.sign_in(deployment.sandbox)
    await deployment.am.oauth.revoke(browser.client.cookies["refresh_token"])

    refused = await browser.client.post("/refresh")

    assert (refused.status_code, refused.json()["failureReasons"][0]["code"]) == (401, "exp")


async def test_roles_that_only_userinfo_has_are_found(deployment):
    await deployment.register(roles=["ReadOnly"])
    browser = await deployment.start(policy={"roles": {"claim": "roles"}})

    final = await browser.sign_in(deployment.sandbox)
    refreshed = await browser.client.post("/refresh")

    assert "roles" not in final["authorizationClaims"]
    assert final["roles"] == refreshed.json()["roles"] == ["ReadOnly"]

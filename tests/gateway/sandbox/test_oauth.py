"""From an SSO session to tokens, and back."""

import pytest
from joserfc import jwt
from joserfc.jwk import RSAKey

from gateway.sandbox import Variant
from tests.gateway.sandbox.walker import BASE, OAUTH, Walker, redirected


async def signed_in(**changes):
    am = Walker(Variant.spec(**changes))
    await am.sign_in()
    return am


async def verified_claims(am):
    discovery = (await am.http.get(f"{OAUTH}/.well-known/openid-configuration")).json()
    (key,) = (
        key for key in (await am.http.get(discovery["jwks_uri"])).json()["keys"] if key["alg"] == "RS256"
    )
    token = jwt.decode((await am.exchange()).json()["id_token"], RSAKey.import_key(key), ["RS256"])
    assert (token.header["kid"], token.claims["iss"]) == (key["kid"], discovery["issuer"])
    return token.claims


async def test_the_id_token_verifies_against_the_discovered_key():
    am = await signed_in()

    claims = await verified_claims(am)

    expected = {"iss": BASE + OAUTH, "sub": "everything", "aud": "sandbox-client", "nonce": "the nonce"}
    assert claims.items() >= (expected | {"exp": am.now + 3600}).items()
    assert "roles" not in claims
    assert redirected(await am.authorize())["state"] == "the state"


async def test_the_id_tokens_variants():
    am = await signed_in(roles_claim="groups", internal_issuer=True, shared_kid=True, uuid_ids=True)

    claims = await verified_claims(am)

    keys = (await am.http.get(f"{OAUTH}/connect/jwk_uri")).json()["keys"]
    assert (len({key["kid"] for key in keys}), len({key["alg"] for key in keys})) == (1, 4)
    assert claims["groups"] == ["Consumer", "Cosigner"]
    assert ".invalid:443/" in claims["iss"]
    assert (len(claims["sub"]), claims["subname"]) == (36, "everything")


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"csrf": None}, "bad_request"),
        ({"csrf": "other"}, "bad_request"),
        ({"redirect_uri": "https://x.test"}, "redirect_uri_mismatch"),
    ],
)
async def test_authorize_answers_with_a_page(change, error):
    reply = await (await signed_in()).authorize(**change)
    assert (reply.status_code, error in reply.text) == (400, True)


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"decision": None}, "access_denied"),
        ({"scope": "openid admin"}, "invalid_scope"),
        ({"response_type": "token"}, "unsupported_response_type"),
        ({"code_challenge": None}, "invalid_request"),
        ({"code_challenge_method": "plain"}, "invalid_request"),
    ],
)
async def test_authorize_redirects_with_an_error(change, error):
    query = redirected(await (await signed_in(requires_pkce=True)).authorize(**change))
    assert (query["error"], "code" in query) == (error, False)


@pytest.mark.parametrize(
    ("change", "status", "error"),
    [
        ({"code_verifier": "other"}, 400, "invalid_grant"),
        ({"code": "other"}, 400, "invalid_grant"),
        ({"redirect_uri": "https://gateway.example.com:443/callback"}, 400, "redirect_uri_mismatch"),
        ({"secret": "wrong"}, 401, "invalid_client"),
        ({"method": "post"}, 400, "invalid_client"),
    ],
)
async def test_a_refused_exchange(change, status, error):
    reply = await (await signed_in()).exchange(**change)
    assert (reply.status_code, reply.json()["error"]) == (status, error)


async def test_a_client_that_posts_its_secret_may_not_use_basic():
    am = await signed_in(client_auth="post")
    assert (await am.exchange()).status_code == 200
    assert (await am.exchange(method="basic")).status_code == 401


async def test_a_code_works_once_and_a_second_use_revokes_its_tokens():
    am = await signed_in()
    code = redirected(await am.authorize())["code"]
    tokens = (await am.exchange(code)).json()

    assert (await am.exchange(code)).status_code == 400
    assert (await am.userinfo(tokens["access_token"])).status_code == 401
    assert (await am.refresh(tokens["refresh_token"])).status_code == 400


async def test_codes_and_access_tokens_expire():
    am = await signed_in(access_seconds=120)
    token = (await am.exchange()).json()["access_token"]
    code = redirected(await am.authorize())["code"]
    am.now += 120

    assert (await am.exchange(code)).status_code == 400
    assert (await am.userinfo(token)).status_code == 401


@pytest.mark.parametrize("rotates", [True, False])
async def test_rotation_has_no_grace(rotates):
    am = await signed_in(rotates_refresh_token=rotates)
    token = (await am.exchange()).json()["refresh_token"]

    first, second = await am.refresh(token), await am.refresh(token)

    assert ("refresh_token" in first.json(), second.status_code) == (rotates, 400 if rotates else 200)


@pytest.mark.parametrize(("revoked", "refresh_status"), [("access_token", 200), ("refresh_token", 400)])
async def test_revoking_a_refresh_token_takes_the_whole_grant(revoked, refresh_status):
    am = await signed_in()
    tokens = (await am.exchange()).json()
    assert (await am.userinfo(tokens["access_token"])).json()["sub"] == "everything"

    await am.as_client("/token/revoke", token=tokens[revoked])

    assert (await am.userinfo(tokens["access_token"])).status_code == 401
    assert (await am.refresh(tokens["refresh_token"])).status_code == refresh_status


async def test_end_session_ends_the_login_and_leaves_the_tokens():
    am = await signed_in()
    tokens = (await am.exchange()).json()
    hints = ["", "text", tokens["id_token"]]

    replies = [await am.http.get(f"{OAUTH}/connect/endSession", params={"id_token_hint": it}) for it in hints]

    assert [reply.status_code for reply in replies] == [400, 500, 204]
    assert "goto" in redirected(await am.authorize())
    assert (await am.userinfo(tokens["access_token"])).status_code == 200


async def test_oversized_tokens_and_no_refresh_token():
    tokens = (await (await signed_in(tokens="oversized", issues_refresh_token=False)).exchange()).json()

    assert min(len(tokens["access_token"]), len(tokens["id_token"])) > 4096
    assert "refresh_token" not in tokens

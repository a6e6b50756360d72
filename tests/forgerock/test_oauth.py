import base64
import hashlib
import json
import time
from urllib.parse import parse_qsl

import httpx
import pytest
from joserfc import jwt
from joserfc.jwk import ECKey, OctKey

from forgerock import ForgeRock, ForgeRockSettings, Login, UnavailableError, UnexpectedReplyError
from tests.support.harness import merged
from tests.support.scripted_am import AM, ISSUER, KEY, OAUTH, SETTINGS

LOGIN = Login("sso", {"amlbcookie": "01", "iPlanetDirectoryPro": "sso"})


def oauth(am, **changes):
    settings = ForgeRockSettings.model_validate(merged(SETTINGS["forgerock"], {"oauth": changes}))
    return ForgeRock(settings, httpx.MockTransport(am.router.async_handler)).oauth


def encoded(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


async def test_runs_the_code_flow_with_the_cookie_and_pkce(am):
    tokens = await oauth(am).issue(LOGIN)

    exchange = am.token.calls.last.request
    form = dict(parse_qsl(exchange.content.decode()))
    assert am.authorize.calls.last.request.headers["Cookie"] == "amlbcookie=01; iPlanetDirectoryPro=sso"
    assert am.authorize_form["csrf"] == "sso"
    assert am.authorize_form["code_challenge"] == encoded(
        hashlib.sha256(form["code_verifier"].encode()).digest()
    )
    assert base64.b64decode(exchange.headers["Authorization"].split()[1]) == b"gateway:client-secret"
    assert "client_secret" not in form
    assert "Cookie" not in exchange.headers
    assert (tokens.access_token, tokens.claims["sub"]) == ("access", "sam")
    assert "access" not in repr(tokens)


async def test_can_post_the_client_secret(am):
    await oauth(am, clientAuth="post").issue(LOGIN)

    assert b"client_secret=client-secret" in am.token.calls.last.request.content
    assert "Authorization" not in am.token.calls.last.request.headers


@pytest.mark.parametrize(
    ("location", "cause"),
    [
        (f"{AM}/callback?code=c&state=other", "another state"),
        (f"{AM}/callback?code=c", "another state"),
        (f"{AM}/callback?error=access_denied", "access_denied"),
        (f"{AM}/XUI/?goto=x", "no code"),
    ],
)
async def test_a_bad_redirect_is_never_redeemed(am, location, cause):
    am.authorize.mock(httpx.Response(302, headers={"Location": location}))

    with pytest.raises(UnexpectedReplyError, match=cause):
        await oauth(am).issue(LOGIN)
    assert not am.token.called


@pytest.mark.parametrize(
    ("claim", "value"),
    [
        ("iss", "https://elsewhere.example.com"),
        ("aud", "other"),
        ("aud", ["other", "gateway2"]),
        ("azp", "other"),
        ("exp", lambda: time.time() - 90),
        ("exp", None),
        ("iat", "soon"),
        ("nbf", lambda: time.time() + 900),
        ("nonce", "other"),
        ("nonce", None),
        ("sub", None),
    ],
)
async def test_each_claim_is_checked(am, claim, value):
    am.claims = {claim: value() if callable(value) else value}

    with pytest.raises(UnexpectedReplyError, match=f"wrong or missing {claim}$"):
        await oauth(am).issue(LOGIN)


async def test_allows_a_minute_of_leeway_and_a_list_of_audiences(am):
    am.claims = {"exp": time.time() - 20, "iat": time.time() + 40, "aud": ["other", "gateway"]}

    assert (await oauth(am).issue(LOGIN)).claims["aud"] == ["other", "gateway"]


@pytest.mark.parametrize(
    "sign",
    [
        lambda claims: jwt.encode({"alg": "ES256", "kid": KEY.kid}, claims, ECKey.generate_key("P-256")),
        lambda claims: jwt.encode({"alg": "HS256", "kid": KEY.kid}, claims, OctKey.import_key("k" * 32)),
        lambda claims: encoded(b'{"alg":"none"}') + "." + encoded(json.dumps(claims).encode()) + ".",
        lambda claims: encoded(b'{"alg":[]}') + "." + encoded(json.dumps(claims).encode()) + ".AA",
        lambda claims: encoded(b"[]") + "." + encoded(json.dumps(claims).encode()) + ".AA",
        lambda claims: "not.a.jwt",
    ],
    ids=["another key", "symmetric", "unsigned", "odd algorithm", "odd header", "garbage"],
)
async def test_only_a_published_key_may_sign(am, sign):
    am.sign = sign

    with pytest.raises(UnexpectedReplyError, match="ID token: not"):
        await oauth(am).issue(LOGIN)


async def test_follows_a_rotation_of_keys_among_unusable_ones(am):
    client = oauth(am)
    await client.issue(LOGIN)
    new = ECKey.generate_key("P-256", {"kid": "new"})
    public = new.as_dict(private=False)
    am.published = [{"kty": "oct"}, None, {**public, "alg": "ES384"}, {**public, "alg": "ES256"}]
    am.sign = lambda claims: jwt.encode({"alg": "ES256", "kid": "new"}, claims, new)

    await client.issue(LOGIN)
    await client.issue(LOGIN)

    assert am.keys.call_count == 2


async def test_rotated_tokens_are_kept_without_an_id_token_whose_key_is_out_of_reach(am):
    client = oauth(am)
    await client.issue(LOGIN)
    new = ECKey.generate_key("P-256", {"kid": "new"})
    am.sign = lambda claims: jwt.encode({"alg": "ES256", "kid": "new"}, claims, new)
    am.keys.mock(side_effect=lambda request: httpx.Response(503))

    tokens = await client.refresh("old")

    assert (tokens.refresh_token, tokens.id_token, tokens.claims) == ("refresh", None, {})
    with pytest.raises(UnavailableError):
        await client.issue(LOGIN)


@pytest.mark.parametrize(
    "change",
    [{"id_token": None}, {"access_token": None}, {"access_token": "a; Domain=x"}, {"expires_in": "soon"}],
)
async def test_refuses_an_unusable_token_reply(am, change):
    am.token_reply = change

    with pytest.raises(UnexpectedReplyError, match="token: AM gave"):
        await oauth(am).issue(LOGIN)


async def test_userinfo_must_be_about_the_id_tokens_user(am):
    am.router.get(f"{OAUTH}/userinfo").respond(json={"sub": "other", "roles": ["Admin"]})

    with pytest.raises(UnexpectedReplyError, match="another user"):
        await oauth(am).userinfo("access", "sam")


async def test_a_client_with_a_certificate_uses_the_addresses_that_ask_for_one(am):
    aliases = {"revocation_endpoint": "https://mtls.example.com/revoke"}
    discovery = {"issuer": ISSUER, "jwks_uri": f"{OAUTH}/connect/jwk_uri", "mtls_endpoint_aliases": aliases}
    am.router.get(f"{OAUTH}/.well-known/openid-configuration").respond(json=discovery)
    alias = am.router.post(aliases["revocation_endpoint"]).respond(json={})

    await oauth(am, clientAuth="tls").revoke("old")

    assert alias.calls.last.request.content == b"token=old&client_id=gateway"

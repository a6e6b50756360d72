"""Mode 1: POST /token."""

import asyncio
import base64
import hashlib
import ssl
from pathlib import Path
from urllib.parse import quote

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from starlette.responses import Response

from gateway.authenticators._enrolment import why_not_enrol
from gateway.sandbox import Fault, User, Variant
from tests.support.harness import merged
from tests.support.ndi import UUID, Ndi, pki
from tests.support.private_ca import private_ca

ASP = ("sandbox-asp", "sandbox-asp-secret-for-token-exchange")
TYPE = "urn:ietf:params:oauth:token-type:"
REQUEST = {
    "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange",
    "subject_token_type": f"{TYPE}id_token",
    "scope": "profile",
}


async def exchange(ndi, token=None, *, body="data", auth=ASP, client=None, **fields):
    fields = merged(REQUEST | {"subject_token": token or ndi.id_token()}, fields)
    return await (client or ndi.client).post("/token", auth=auth, **{body: fields})


def refusal(response):
    return response.status_code, response.json()["error"], response.json()["err_msg"]


@pytest.mark.parametrize(
    "options",
    [
        {"requested_token_type": f"{TYPE}access_token"},
        {"body": "json", "client_id": "sandbox-app", "requested_toke_type": f"{TYPE}access_token"},
        {"auth": None, "client_id": ASP[0], "client_secret": ASP[1]},
    ],
)
async def test_an_id_token_buys_ams_access_token_with_the_scope_capped(options, evidence):
    ndi = Ndi()

    response = await exchange(ndi, scope="profile phone", **options)

    body = response.json()
    token = body.pop("access_token")
    assert body.pop("expires_in") > 0
    assert body == {
        "issued_token_type": f"{TYPE}access_token",
        "token_type": "Bearer",
        "scope": "openid profile",
    }
    assert ndi.calls("authorize")[-1].form["scope"] == "openid profile"
    assert "set-cookie" not in response.headers
    assert evidence() == "tokenExchange by sandbox-asp"
    session, _ = await ndi.app.state.web().sessions.check(token)
    assert session.user_id == "ndi"
    assert why_not_enrol(session, ndi.clock(), provider="saltedge", has_device=False)


async def test_an_exchanged_token_is_live_but_cannot_manage_the_users_devices():
    ndi = Ndi()

    async def own(request):
        await ndi.app.state.web().session(request)
        return Response()

    ndi.app.add_route("/own", own)
    holder = ndi.browser(Authorization=f"Bearer {(await exchange(ndi)).json()['access_token']}").client

    assert (await holder.get("/session")).json()["roles"] == ["Delegated"]
    assert (await holder.get("/own")).status_code == 401


async def test_a_token_counts_once_however_its_signature_is_written():
    ndi = Ndi()
    token = ndi.id_token()
    signed, _, signature = token.rpartition(".")
    raw = base64.urlsafe_b64decode(signature + "==")
    mirrored = raw[:32] + (ec.SECP256R1().group_order - int.from_bytes(raw[32:])).to_bytes(32)
    twin = f"{signed}.{base64.urlsafe_b64encode(mirrored).decode().rstrip('=')}"

    replies = await asyncio.gather(*(exchange(ndi, token) for _ in range(5)))
    ndi.clock.advance(500)

    assert sorted(reply.status_code for reply in replies) == [200] + [400] * 4
    assert refusal(await exchange(ndi, twin))[2] == "subject_token has been used already"


@pytest.mark.parametrize(
    ("make", "problem"),
    [
        (lambda n: n.id_token(iss="another"), "missing iss"),
        (lambda n: n.id_token(aud="sandbox-gateway"), "missing aud"),
        (lambda n: n.id_token(aud=["sandbox-app", "another"], azp="another"), "missing azp"),
        (lambda n: n.id_token(sub=None), "missing sub"),
        (lambda n: n.id_token(exp=n.clock() - 100), "missing exp"),
        (lambda n: n.id_token(iat=n.clock() - 700), "missing iat"),
        (lambda n: n.id_token(iat=(n.clock() - 700) * 1000), "missing iat"),
        (lambda n: n.id_token(iat=(n.clock() + 300) * 1000), "missing iat"),
        (lambda n: n.id_token(exp=(n.clock() - 100) * 1000), "missing exp"),
        (lambda n: n.id_token(nbf=n.clock() + 300), "missing nbf"),
        (lambda n: n.id_token("stranger"), "not signed by the ASP"),
        (lambda n: n.id_token(header={"alg": "none"}), "signed with ES256"),
        (lambda n: "a.b.c", "signed with ES256"),
        (lambda n: n.id_token(sub="nobody"), "exactly one account here"),
        (lambda n: n.id_token(sub='x" or uid eq "ndi'), "exactly one account here"),
    ],
)
async def test_a_bad_id_token_never_reaches_a_tree(make, problem, evidence):
    ndi = Ndi()

    status, error, message = refusal(await exchange(ndi, make(ndi)))

    assert (status, error) == (400, "invalid_request")
    assert message.endswith(problem)
    assert evidence().endswith(problem)
    assert not ndi.calls("authenticate")


async def test_a_bad_request_is_named_and_spends_nothing():
    ndi = Ndi()
    token = ndi.id_token()
    mistakes = [
        ("grant_type", "password", "unsupported_grant_type"),
        ("grant_type", None, "invalid_request"),
        ("subject_token", None, "invalid_request"),
        ("subject_token_type", f"{TYPE}jwt", "invalid_request"),
        ("requested_toke_type", f"{TYPE}refresh_token", "invalid_request"),
        ("scope", "phone", "invalid_scope"),
        ("scope", ["profile"], "invalid_request"),
        ("client_id", "another-app", "invalid_request"),
    ]
    for name, value, expected in mistakes:
        status, error, message = refusal(await exchange(ndi, token, body="json", **{name: value}))
        assert (status, error, name in message) == (400, expected, True)
    form = "application/x-www-form-urlencoded"
    for kind, content in [("application/json", "["), ("text/plain", "a"), (form, "a=1&a=2"), (form, "a=%ff")]:
        response = await ndi.client.post("/token", auth=ASP, content=content, headers={"Content-Type": kind})
        assert refusal(response)[:2] == (400, "invalid_request")

    assert (await exchange(ndi, token, scope=None)).json()["scope"] == "openid"


@pytest.mark.parametrize("auth", [None, (ASP[0], "wrong"), ("another", ASP[1]), (ASP[0], "")])
async def test_an_unauthenticated_caller_gets_nothing(auth):
    ndi = Ndi()

    assert refusal(await exchange(ndi, auth=auth, client_id=ASP[0]))[:2] == (401, "invalid_client")
    assert not ndi.sandbox.calls


async def test_a_caller_may_show_a_client_credentials_token_while_it_lasts():
    ndi, grant = Ndi(), {"grant_type": "client_credentials"}
    bearer = (await ndi.client.post("/token", auth=ASP, data=grant)).json()["access_token"]
    holder = ndi.browser(Authorization=f"Bearer {bearer}").client

    exchanged = await exchange(ndi, auth=None, client=holder)
    user = ndi.browser(Authorization=f"Bearer {exchanged.json()['access_token']}").client

    assert (await exchange(ndi, auth=None, client=user)).status_code == 401
    assert (await holder.post("/token", data=grant)).status_code == 401
    assert (await holder.get("/session")).status_code == 401
    ndi.clock.advance(601)
    assert (await exchange(ndi, auth=None, client=holder)).status_code == 401


@pytest.mark.parametrize("secret", [None, ASP[1]])
async def test_a_caller_must_show_all_that_it_has(secret):
    pem = Path(private_ca().client_cert).read_text()
    caller = {
        "id": ASP[0],
        "secret": secret,
        "certificates": [hashlib.sha256(ssl.PEM_cert_to_DER_cert(pem)).hexdigest()],
    }
    ndi = Ndi({"tokenExchange": {"callers": [caller]}}, trustedProxies=["192.0.2.1/32"])
    proxied, direct = (ndi.browser(at, X_Client_Cert=quote(pem)).client for at in ("192.0.2.1", "192.0.2.2"))
    auth = secret and ASP

    assert (await exchange(ndi, auth=auth, client=direct)).status_code == 401
    assert (await exchange(ndi, auth=auth, client=proxied)).status_code == 200
    assert (await exchange(ndi, ndi.id_token(n=1), auth=None, client=proxied)).status_code == (
        401 if secret else 200
    )


async def test_two_accounts_with_one_uuid_get_neither_signed_in():
    ndi = Ndi()
    ndi.sandbox.add_user(User(user_id="twin", password="p", attributes={"ndiUuid": UUID}))

    assert "exactly one account" in refusal(await exchange(ndi))[2]


async def test_a_locked_account_gets_no_token():
    ndi = Ndi()
    ndi.sandbox.add_user(ndi.sandbox.user("ndi").model_copy(update={"status": "Inactive"}))

    assert refusal(await exchange(ndi)) == (
        400,
        "invalid_request",
        "subject_token names a user who may not sign in",
    )


@pytest.mark.parametrize(
    ("service", "operation"), [("am", "authorize"), ("am", "read_user"), ("ndi", "keys")]
)
async def test_an_outage_is_a_server_error_and_leaves_the_id_token_good(service, operation):
    ndi = Ndi()
    token = ndi.id_token()
    ndi.sandbox.inject(Fault.status(500), service=service, operation=operation)

    assert refusal(await exchange(ndi, token))[:2] == (500, "server_error")
    assert (await exchange(ndi, token)).status_code == 200


async def test_a_token_with_more_scope_than_allowed_is_withheld_and_revoked():
    ndi = Ndi()
    ndi.edit_json("/access_token", lambda body: body | {"scope": "openid phone"})

    assert refusal(await exchange(ndi))[:2] == (500, "server_error")
    assert ndi.calls("revoke")


async def test_a_new_key_is_picked_up_but_not_looked_for_each_time():
    ndi = Ndi()
    await exchange(ndi)
    ndi.edit_json("/asp/certs", lambda _: {"keys": ["junk", {"kty": "EC", "x": "!"}, pki.jwk("new")]})

    await asyncio.gather(*(exchange(ndi, ndi.id_token("stranger")) for _ in range(5)))
    assert len(ndi.ndi_calls("keys")) <= 2
    ndi.clock.advance(11)
    assert (await exchange(ndi, ndi.id_token("new", {"kid": "new"}, n=1))).status_code == 200


async def test_without_the_tree_the_refusal_names_the_key():
    assert "forgerock.passwordlessTree" in refusal(await exchange(Ndi(variant=Variant.spec())))[2]


async def test_a_token_in_the_form_of_ndis_own_sample_passes():
    """Its times are in milliseconds, and its key is in standard, padded base64."""
    ndi = Ndi()
    key = pki.jwk("sandbox-asp")
    standard = {name: base64.b64encode(base64.urlsafe_b64decode(key[name] + "=")).decode() for name in "xy"}
    assert set("".join(standard.values())) & set("+/")
    ndi.edit_json("/asp/certs", lambda _: {"keys": [key | standard]})
    now = int(ndi.clock() * 1000)

    assert (await exchange(ndi, ndi.id_token(iat=now, exp=now + 600))).status_code == 200

import json

import pytest
from joserfc.jwk import ECKey, OKPKey

from forgerock import ForgeRockSettings
from gateway import load_settings
from gateway.app.settings import SettingsError
from tests.support.harness import merged
from tests.support.scripted_am import AM, JSON, KEY, SETTINGS

PEM = KEY.as_pem(private=True).decode()
JWK = KEY.as_dict(private=True)
NO_ADMIN = {"amAdminUsername": None, "amAdminPassword": None}
INDEX = {"authIndexType": "service", "authIndexValue": "myMfaTree"}


def settings(**changes):
    return ForgeRockSettings.model_validate(merged(SETTINGS["forgerock"], changes))


@pytest.mark.parametrize(
    ("query", "sent"),
    [
        ("", INDEX),
        ("?", INDEX),
        ("?ForceAuth=true", INDEX | {"ForceAuth": "true"}),
        ("?authIndexType=service&authIndexValue=", INDEX),
        ("?authIndexValue=Own", INDEX | {"authIndexValue": "Own"}),
    ],
)
def test_an_auth_url_always_names_a_tree(query, sent):
    assert dict(settings(authURL=f"{JSON}/authenticate{query}").tree_url.params) == sent


async def test_an_auth_url_with_no_query_runs_the_configured_tree(am):
    browser = am.browser([], forgerock={"authURL": f"{JSON}/authenticate"})

    await browser.start("sam")

    assert am.script == []


def test_the_endpoints_beside_the_token_endpoint_keep_its_realm():
    found = settings(realm="a/b", accessTokenURL=AM + "/oauth2/access_token?realm=/${realm}")

    assert found.discovery_url == f"{AM}/oauth2/.well-known/openid-configuration?realm=/a/b"
    assert found.beside_token_url("token/revoke") == f"{AM}/oauth2/token/revoke?realm=/a/b"


@pytest.mark.parametrize(("realm", "path"), [("/", ""), ("a/b", "/realms/a/realms/b")])
def test_the_realm_placeholder_suits_every_realm(realm, path):
    found = settings(realm=realm, authURL=AM + "/json/realms/root/realms/${realm}/authenticate")

    assert found.tree_url.path == f"/auth/json/realms/root{path}/authenticate"


@pytest.mark.parametrize("key", [PEM, PEM.replace("\n", "\\n"), f"\ufeff{json.dumps(JWK)}\r\n", JWK])
def test_a_private_key_is_taken_in_the_forms_that_people_have(key):
    found = settings(serviceAccount={"id": "x", "privateKey": key}, **NO_ADMIN)

    assert "_queryFilter" in found.user_url
    assert JWK["d"] not in repr(found)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (NO_ADMIN, "forgerock.amAdminPassword: is required"),
        ({"serviceAccount": {"id": "x", "privateKey": PEM}}, "amAdminUsername: cannot stand beside"),
        ({"oauth": {"clientSecret": None}}, "oauth.clientSecret: is required"),
        ({"oauth": {"clientAuth": "private_key_jwt"}}, "oauth.privateKey: is required"),
        ({"oauth": {"privateKey": PEM}}, "is used only with clientAuth: private_key_jwt"),
        (
            {"oauth": {"clientAuth": "private_key_jwt", "privateKey": PEM, "keyAlgorithm": "HS256"}},
            "only with ES256",
        ),
        *(
            ({"serviceAccount": {"id": "x", "privateKey": key}, **NO_ADMIN}, said)
            for key, said in [
                ("key.jwk", "For a file, write"),
                ('{"kty": "EC",\n}', "not valid JSON"),
                (PEM[:90], "must be an RSA or EC private key"),
                ('{"kty": "EC", "crv": []}', "must be an RSA or EC private key"),
                (OKPKey.generate_key().as_pem(private=True).decode(), "must be an RSA or EC private key"),
                (KEY.as_pem(private=False).decode(), "is a public key"),
                (ECKey.generate_key().as_pem(private=True, password="x").decode(), "has a passphrase"),
            ]
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_is_named_and_no_key_is_shown(changes, said):
    with pytest.raises(SettingsError, match=said) as error:
        load_settings(merged(SETTINGS, {"forgerock": changes}))

    assert PEM.splitlines()[1] not in str(error.value)

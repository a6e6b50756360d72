import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gateway import load_settings
from gateway.cli import app

AM = "https://am.example.org/auth"
REALM = "realms/root/realms/${realm}"
FLOW = {
    "realm": "retail",
    "authIndexType": "service",
    "authIndexValue": "SignIn",
    "authURL": AM
    + "/json/realms/realms/${realm}/authenticate"
    + "?authIndexType=${authIndexType}&authIndexValue=${authIndexValue}",
    "authorizeURL": f"{AM}/oauth2/{REALM}/authorize",
    "accessTokenURL": f"{AM}/oauth2/{REALM}/access_token",
    "amAdminUsername": "reader",
    "amAdminPassword": "it's-Marker",
    "amAdminAuthURL": f"{AM}/json/{REALM}/authenticate",
    "amAdminUserInfoURL": f"{AM}/json/{REALM}/users/{{{{username}}}}? _fields=username,mail,kbaUser",
    "softlockExpirationSeconds": "900",
    "useKBA": "false",
    "useNPPI": "true",
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_yaml(properties, indent=""):
    return "".join(f"{indent}{key}: {json.dumps(value)}\n" for key, value in properties.items())


def as_java(properties, prefix=""):
    return "".join(f"{prefix}{key}={value}\n" for key, value in properties.items())


def convert(text, name="mule.yaml", *options, status=0):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    result = CliRunner().invoke(app, ["init", "--from-mule", name, *options], catch_exceptions=False)
    assert result.exit_code == status
    assert "Marker" not in result.output
    assert Path("stagedoor.yaml").exists() == (status == 0)
    return result.output


def converted():
    return load_settings("stagedoor.yaml").forgerock


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("mule.yaml", as_yaml(FLOW)),
        ("mule.yml", "api:\n  am:\n" + as_yaml(FLOW, "    ").replace("${", "${api.am.")),
        ("mule.yaml", as_yaml(FLOW).replace("amAdminUserInfoURL", "amAdminDataURL")),
        ("mule.yaml", as_yaml(FLOW).replace("${realm}", "retail")),
        ("mule.yaml", as_yaml(FLOW | {"host": "am.example.org"}).replace("//am.example.org", "//${host}")),
        ("mule.yaml", as_yaml(FLOW).replace("${", "\\${")),
        ("mule.properties", as_java(FLOW, "forgerock.")),
        ("mule.properties", as_java(FLOW).replace("\n", "\r\n").encode("utf-16")),
        ("mule.txt", as_java(FLOW)),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_each_form_gives_the_same_settings(name, text):
    said = convert(text, name)

    settings = load_settings("stagedoor.yaml")
    am, policy = settings.forgerock, settings.policy
    assert (am.base_url, am.realm, am.auth_index_value) == (AM, "retail", "SignIn")
    assert (am.am_admin_username, am.am_admin_password.get_secret_value()) == ("reader", "it's-Marker")
    assert [name for name, value in am if name.endswith("_url") and value] == ["base_url"]
    assert (policy.softlock_expiration_seconds, policy.use_kba, policy.use_nppi) == (900, False, True)
    assert am.oauth.client_auth == "post"
    assert "repaired /realms/realms/" in said
    assert "not converted" not in said
    assert "forgerock.oauth.clientSecret: replace CHANGE-ME" in said
    assert "people.baseURL: replace CHANGE-ME" in said


def test_java_escapes_and_continuation_lines_are_read():
    text = "! note\nrealm : ret\\\n    ail\namAdminPassword=Marker\\u00e6\\\\\\=\\t#\n"

    convert(text + "authorizeURL https\\://am.example.org/auth/oauth2/authorize\n", "mule.properties")

    assert (converted().realm, converted().base_url) == ("retail", AM)
    assert converted().am_admin_password.get_secret_value() == "Markeræ\\=\t#"


def test_quotes_in_java_properties_stay_only_in_a_password_and_are_pointed_out():
    said = convert('realm="retail" \namAdminPassword="Marker"\n', "mule.properties")

    assert (converted().realm, converted().am_admin_password.get_secret_value()) == ("retail", '"Marker"')
    assert "mule.properties:2: amAdminPassword: has quotes" in said


def test_urls_that_differ_are_kept():
    token = f"https://inner.example.org/auth/oauth2/{REALM}/access_token"
    user = f"{AM}/json/{REALM}/users/{{{{username}}}}?_fields=mail,mobile"

    said = convert(as_yaml(FLOW | {"accessTokenURL": token, "amAdminUserInfoURL": user}))

    am = converted()
    assert (am.base_url, am.access_token_url, am.am_admin_user_info_url) == (AM, token, user)
    assert "mule.yaml:6: accessTokenURL: kept" in said
    assert "forgerock.attributes" in said


def test_names_spelt_out_in_the_url_are_found():
    url = (
        f"{AM}/json/realms/root/realms/a/realms/b/authenticate?authIndexValue=My%20Tree&authIndexType=service"
    )

    convert(as_yaml({"authURL": url}))

    assert (converted().realm, converted().auth_index_value, converted().auth_url) == ("a/b", "My Tree", None)


@pytest.mark.parametrize(
    ("password", "cause"),
    [
        ("![Marker==]", "is encrypted"),
        ("${secure::kept.here}", "is encrypted"),
        ("${secure::Marker}", "a secure:: property that is not in this file"),
        ("${secure::amAdminPassword}", "a secure:: property that is not in this file"),
        ("${amAdminPassword}", "refer to each other"),
    ],
)
def test_a_password_that_is_not_in_the_clear_becomes_a_variable(monkeypatch, password, cause):
    said = convert(as_yaml(FLOW | {"amAdminPassword": password, "kept.here": "![Marker]"}))

    monkeypatch.setenv("AM_ADMIN_PASSWORD", "plain")
    assert cause in said
    assert "environment variable AM_ADMIN_PASSWORD" in said
    assert converted().am_admin_password.get_secret_value() == "plain"


def test_a_host_from_outside_the_file_becomes_a_variable(monkeypatch):
    said = convert(as_yaml(FLOW).replace("am.example.org", "${am.host}"))

    monkeypatch.setenv("AM_HOST", "am.example.org")
    assert "AM_HOST" in said
    assert (converted().base_url, converted().auth_url) == (AM, None)


def test_other_connectors_properties_are_listed_and_left():
    others = "db.password=Marker\nldap.realm=corp\nanypoint.client_id=Marker\nam.useKAB=true\nMarker tail\n"

    said = convert(as_java(FLOW | {"oauth.client_id": "gateway"}, "am.") + others, "mule.properties")

    assert (converted().realm, converted().oauth.client_id) == ("retail", "gateway")
    assert said.count("not converted") == 5
    assert "mule.properties:15: db.password: not converted" in said
    assert "mule.properties:19: (key not shown): not converted" in said


def test_a_value_that_the_gateway_refuses_is_pointed_out():
    said = convert(as_yaml(FLOW | {"softlockExpirationSeconds": "ten minutes"}))

    assert "policy.softlockExpirationSeconds: must be a whole number" in said


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("mule.yaml", "db: {password: Marker}", "holds none of the original flow's properties"),
        ("mule.yaml", "realm: a\nrealm: b", "mule.yaml:2: repeats the key on line 1"),
        ("mule.yaml", "dev: {realm: a}\nprod: {realm: b}", "mule.yaml:2: prod.realm: differs from line 1"),
        ("mule.yaml", "amAdminPassword: ![Marker]", "single quotes"),
        ("mule.properties", "realm=a\namAdminPassword=\\uMarker", "mule.properties:2: \\u needs four hex"),
        ("mule.properties", "amAdminPassword=Marker\u20ac\n".encode("cp1252"), "save the file as UTF-8"),
        (
            "mule.properties",
            b"amAdminPassword=Marker\xc3\xa6\n# caf\xe9\n",
            "mule.properties:2: is not valid",
        ),
        ("mule.yaml", "amAdminPassword: Marker\xe6\n".encode("latin-1"), "save the file as UTF-8"),
    ],
)
def test_an_unclear_file_is_refused(name, text, cause):
    assert cause in convert(text, name, status=1)


def test_the_properties_are_never_overwritten():
    convert("realm: a", "mule.yaml", "--force", "--output", "mule.yaml", status=1)

    assert Path("mule.yaml").read_text() == "realm: a"


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_java_properties_are_latin_1_unless_they_are_utf_8(encoding):
    convert("realm=retail\namAdminPassword=Markeræ\n".encode(encoding), "mule.properties")

    assert converted().am_admin_password.get_secret_value() == "Markeræ"


def test_several_files_are_merged_and_the_first_wins():
    Path("common.yaml").write_text(as_yaml(FLOW))

    said = convert("realm=test\nuseKBA=false\n", "test.properties", "--from-mule", "common.yaml")

    assert (converted().realm, converted().base_url, converted().auth_index_value) == ("test", AM, "SignIn")
    assert "common.yaml:1: realm: not converted: test.properties sets it too" in said
    assert said.count("not converted") == 1


@pytest.mark.parametrize("name", ["amAdminPassword", "vault.amAdminPassword"])
def test_a_secure_property_comes_from_the_other_file(name):
    Path("secure.properties").write_text(f"{name}=Marker\n")
    plain = as_java(FLOW | {"amAdminPassword": f"${{secure::{name}}}"})

    said = convert(plain, "mule.properties", "--from-mule", "secure.properties")

    assert converted().am_admin_password.get_secret_value() == "Marker"
    assert "not converted" not in said


def test_what_properties_cannot_give_is_listed():
    said = convert(as_yaml(FLOW))

    for key in ("allowedOrigins", "recaptcha", "superTokens", "destinations", "policy.otp.channels"):
        assert f"\n  {key}: " in said

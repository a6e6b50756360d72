"""Each key set wrong in turn is named, alone, with a way to mend it."""

import socket
import uuid

import pytest
from starlette.responses import JSONResponse, RedirectResponse, Response

from gateway.sandbox import Fault, Variant
from tests.support.private_ca import private_ca
from tests.support.sandbox_server import serve

pytestmark = pytest.mark.slow

AM = ["realm", "admin login", "reading a user", "discovery", "keys", "OAuth client", "client secret", "tree"]
OTHERS = ["store", "person services", "reCAPTCHA", "destination map", "os2faktor"]
WRONG = "Wrong-value-7431"


def setting(key, value):
    for name in reversed(key.split(".")):
        value = {name: value}
    return value


@pytest.fixture
def closed_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


@pytest.mark.parametrize(
    "variant", [{}, {"preset": Variant.modern, "client_auth": "post", "internal_issuer": True}]
)
def test_a_right_configuration_passes_and_touches_no_account(site, check, variant):
    site.open(**variant)
    output = check()

    assert output.status == 0
    assert output.checks("warning") == ["reading a user"]
    assert set(output.checks("ok")) == {"server info", *AM, "passwordless tree", "journey", *OTHERS} - {
        "reading a user"
    }
    assert site.answers("password") == []
    assert [call.status for call in site.sandbox.calls if call.operation == "logout"] == [200]


@pytest.mark.parametrize(
    ("key", "value", "advice", "not_tried"),
    [
        ("forgerock.baseURL", "SITE/openam", "Write SITE/am", [*AM, "passwordless tree"]),
        ("forgerock.baseURL", "SITE/am/XUI", "Write SITE/am", [*AM, "passwordless tree"]),
        ("forgerock.realm", "alpha", "no realm alpha", [*AM[1:], "passwordless tree"]),
        ("forgerock.amAdminPassword", WRONG, "amAdminUsername", ["reading a user"]),
        (
            "forgerock.amAdminAuthURL",
            "SITE/am/json/realms/root/realms/${realm}/authenticate?authIndexType=service&authIndexValue=signIn",
            "Zero Page Login",
            ["reading a user"],
        ),
        ("forgerock.authIndexValue", "other", "no such tree", []),
        (
            "forgerock.authURL",
            "SITE/am/json/realms/realms/consumers/authenticate",
            "Remove it",
            ["passwordless tree"],
        ),
        ("forgerock.passwordlessTree", "other", "no such tree", []),
        ("forgerock.passwordlessTree", "ldapService", "PasswordCallback", []),
        ("forgerock.authorizeURL", "SITE/am/authorize", "authorize endpoint", []),
        ("forgerock.accessTokenURL", "SITE/am/oauth2/realms/root/realms/consumers/x", "token endpoint", []),
        ("forgerock.oauth.clientId", "other", "no active client", ["client secret"]),
        ("forgerock.oauth.clientSecret", WRONG, "refuses it", []),
        ("forgerock.oauth.clientAuth", "post", "Write basic", []),
        ("forgerock.oauth.redirectURI", "https://other.example/", "letter for letter", []),
        ("recaptcha.secret", WRONG, "not the site key", []),
        ("recaptcha.verifyURL", "SITE/recaptcha", "siteverify", []),
        ("destinations.url", "SITE/map.json", "JSON object", []),
        ("authenticators.os2faktor.baseURL", "SITE/os2faktor/api", "without /api", ["os2faktor"]),
        ("authenticators.os2faktor.apiKey", WRONG, "issued for this Connector", []),
    ],
)
def test_a_wrong_key_is_named(site, check, key, value, advice, not_tried):
    output = check(**setting(key, value))

    [failure] = output.texts("FAILED")
    assert output.status == 1
    assert failure.startswith(f"{key}: ")
    assert advice.replace("SITE", site.url) in failure
    assert output.checks("not tried") == not_tried
    assert WRONG not in output.text


def test_one_failure_hides_no_independent_one(site, check, closed_port):
    site.sandbox.inject(Fault.status(401, html=False), service="people", times=None)
    output = check(
        forgerock={"amAdminPassword": WRONG, "authIndexValue": "other", "oauth": {"clientSecret": WRONG}},
        destinations={"url": f"http://127.0.0.1:{closed_port}/"},
        store=f"redis://:{WRONG}@127.0.0.1:{closed_port}",
    )

    assert [failure.partition(":")[0] for failure in output.texts("FAILED")] == [
        "forgerock.amAdminPassword",
        "forgerock.oauth.clientSecret",
        "forgerock.authIndexValue",
        "store",
        "people.headers",
        "destinations.url",
    ]
    assert output.text.endswith("6 failed, 1 not tried.\n")
    assert WRONG not in output.text


def test_an_unreachable_am_leaves_the_other_services_tried(check, closed_port, redis_url, shared_redis):
    output = check(forgerock={"baseURL": f"http://127.0.0.1:{closed_port}/am"}, store=redis_url)

    assert "Check the host and the port" in output.texts("FAILED")[0]
    assert output.checks("ok") == OTHERS
    with shared_redis.client() as client:
        assert client.keys() == []


@pytest.mark.parametrize(
    ("arguments", "url", "advice"),
    [
        (("--user", "everything"), "SITE/persons", "seems mistyped"),
        (("--user", "everything"), "SITE/people/v1/x", "Write SITE/people"),
        ((), "SITE/people/v1/x", "Write SITE/people"),
    ],
)
def test_a_mistyped_path_to_the_person_services_is_named(site, check, arguments, url, advice):
    [failure] = check(*arguments, people={"baseURL": url}).texts("FAILED")

    assert failure.startswith("people.baseURL: ")
    assert failure.count(advice.replace("SITE", site.url)) == 1


@pytest.mark.parametrize("status", [404, 400])
def test_a_path_is_not_passed_where_every_refusal_reads_alike(site, check, status):
    async def says_little(scope, receive, send):
        body = {"status": status, "path": scope["path"], "trace": uuid.uuid4().hex + "0"}
        is_route = scope["method"] == "OPTIONS" and scope["path"].startswith("/people/person-")
        app = JSONResponse(body, 405 if is_route else status) if "/v1/" in scope["path"] else site.sandbox.app
        await app(scope, receive, send)

    site.app = says_little

    assert check().status == 0
    for url in ("SITE/poeple", "SITE"):
        assert "mistyped or lack a path" in check(people={"baseURL": url}).texts("warning")[-1]


@pytest.mark.parametrize("knows_its_routes", [False, True])
@pytest.mark.parametrize("body", [b"", b"Not Found", b'{"error": "not found"}'])
def test_services_that_say_only_404_of_an_unknown_person_do_not_fail(site, check, body, knows_its_routes):
    async def plain(scope, receive, send):
        is_route = knows_its_routes and scope["method"] == "OPTIONS" and "/people/person-" in scope["path"]
        is_unknown = scope["path"].endswith("/000000000000")
        app = Response(body, 405 if is_route else 404) if is_unknown else site.sandbox.app
        await app(scope, receive, send)

    site.app = plain
    output = check()

    assert output.status == 0
    assert ("person services" in output.checks("warning")) == (not knows_its_routes or body == b"Not Found")


@pytest.mark.parametrize("knows_its_routes", [False, True])
@pytest.mark.parametrize(
    ("kind", "cause"), [("text/html", "with an HTML page"), ("text/plain", "in plain text")]
)
def test_a_404_that_is_not_json_is_a_warning_that_says_so(site, check, kind, cause, knows_its_routes):
    async def pages(scope, receive, send):
        is_route = knows_its_routes and scope["method"] == "OPTIONS" and "/people/person-" in scope["path"]
        page = Response("<h1>Not Found</h1>", 405 if is_route else 404, media_type=kind)
        await (page if scope["path"].endswith("/000000000000") else site.sandbox.app)(scope, receive, send)

    site.app = pages
    output = check()

    assert output.status == 0
    assert f"answered 404 {cause}" in output.texts("warning")[-1]


def test_a_proxys_page_in_place_of_a_real_users_details_is_named(site, check):
    site.sandbox.inject(Fault.status(404), service="people", times=None)

    assert check("--user", "everything").texts("FAILED")[0].startswith("people.baseURL: ")


def test_an_admin_without_the_privilege_is_told_from_a_wrong_password(check):
    [failure] = check(forgerock={"amAdminUsername": "otp", "amAdminPassword": "sandbox"}).texts("FAILED")

    assert failure.startswith("forgerock.amAdminUsername: AM does not let this admin read users (HTTP 403)")


@pytest.mark.parametrize(
    ("operation", "fault", "failed", "not_tried"),
    [
        ("discovery", Fault.status(404), ["discovery"], ["keys"]),
        ("keys", Fault.garbage(), ["keys"], []),
        ("token", Fault.status(500), ["client secret"], []),
        ("read_user", Fault.status(404), ["reading a user"], []),
        ("read_user", Fault.reset(), ["reading a user"], []),
        ("serverinfo", Fault.status(404), [], []),
    ],
)
def test_a_part_of_am_that_fails_spoils_only_its_own_check(site, check, operation, fault, failed, not_tried):
    site.sandbox.inject(fault, operation=operation, times=None)
    output = check()

    assert (output.checks("FAILED"), output.checks("not tried")) == (failed, not_tried)


@pytest.mark.parametrize(
    ("app", "said"),
    [(RedirectResponse("/login"), "redirect"), (JSONResponse({}, 403), "refuses this machine")],
)
def test_something_else_in_place_of_am_is_sent_no_secret(site, check, app, said):
    methods = set()

    async def other(scope, receive, send):
        if scope["path"].startswith("/am"):
            methods.add(scope["method"])
        await app(scope, receive, send)

    site.app = other

    assert said in check().texts("FAILED")[0]
    assert methods == {"GET"}


def test_a_private_ca_is_named_and_the_advice_works(site, check):
    authority = private_ca()
    with serve(site.app, ssl_certfile=authority.server_cert, ssl_keyfile=authority.server_key) as url:
        [failure] = check(forgerock={"baseURL": f"{url}/am"}).texts("FAILED")
        mended = check(forgerock={"baseURL": f"{url}/am"}, outbound={"tls": {"caFile": authority.ca_file}})

    assert failure.startswith("outbound.tls.caFile: ")
    assert mended.status == 0


def test_https_to_a_plain_port_is_named(site, check):
    [failure] = check(forgerock={"baseURL": site.url.replace("http", "https") + "/am"}).texts("FAILED")

    assert "does not speak TLS" in failure


def test_doubtful_oauth_settings_are_warnings(check):
    output = check(forgerock={"oauth": {"scope": "openid roles", "issuer": "https://other.example"}})

    assert output.status == 0
    assert [text.partition(":")[0] for text in output.texts("warning")[1:]] == [
        "forgerock.oauth.issuer",
        "forgerock.oauth.scope",
    ]

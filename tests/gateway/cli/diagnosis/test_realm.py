"""The realm's settings for marks, single sign-on and logout tokens."""

import pytest
from starlette.responses import JSONResponse

from flows import MARKS
from gateway.sandbox import Fault

pytestmark = pytest.mark.slow

PROOF = {"proof": "session"}
PAGE = "http://127.0.0.1:8080/login"
CLIENT = "/OAuth2Client/sandbox-client"


def serving(site, replies):
    """Answer the paths that end so, and leave the rest to the sandbox."""

    async def app(scope, receive, send):
        found = [JSONResponse(body) for end, body in replies.items() if scope["path"].endswith(end)]
        await (found[0] if found else site.sandbox.app)(scope, receive, send)

    site.app = app


def on(output, verdict, key):
    return [text for text in output.texts(verdict) if text.startswith(f"{key}: ")]


def test_a_realm_that_has_it_all_passes(site, check):
    site.open(sso=True)
    output = check(tree=PROOF)

    assert {"marks", "sign-in page", "logout tokens"} <= set(output.checks("ok"))
    assert (output.status, on(output, "warning", "sso")) == (0, [])


def test_nothing_is_said_of_features_that_are_not_in_use(site, check):
    site.open(session_properties=())
    output = check()

    assert output.status == 0
    said = {name for verdict in ("ok", "warning", "not tried") for name in output.checks(verdict)}
    assert not said & {"marks", "sign-in page", "logout tokens"}


def test_a_realm_without_the_whitelist_fails(site, check):
    site.open(session_properties=())

    [failure] = check(tree=PROOF).texts("FAILED")

    assert failure.startswith("tree.proof: ")
    assert "Add that service, with stagedoor.factor.otp, " in failure


@pytest.mark.parametrize(("unlisted", "verdict"), [("kba", "FAILED"), ("passkey", "warning")])
def test_an_unlisted_mark_fails_only_if_the_journey_sets_it(site, check, unlisted, verdict):
    site.open(session_properties=tuple(name for name in MARKS if not name.endswith(unlisted)))

    [finding] = on(check(tree=PROOF), verdict, "tree.proof")

    assert finding.endswith(f" stagedoor.factor.{unlisted}")
    assert finding.count("stagedoor.factor.") == 1


@pytest.mark.parametrize(
    ("template", "finding"),
    [
        ("", "to its own page"),
        ("https://old.example.com/login?goto=${goto}", 'to "https://old.example.com/login"'),
        (PAGE + "?next=${goto}", "passes no goto"),
        (PAGE + "?goto=${goto}&realm=${realm}", "does not pass on module, service, authIndexType"),
    ],
)
def test_a_wrong_template_gets_one_that_passes(site, check, template, finding):
    site.open(sso=True, login_url_template=template)
    [warning] = on(check(), "warning", "sso")
    assert finding in warning

    site.open(sso=True, login_url_template=warning.partition("(customLoginUrlTemplate) to ")[2])
    assert on(check(), "warning", "sso") == []


@pytest.mark.parametrize(("is_enabled", "verdict"), [(True, "ok"), (False, "warning")])
def test_beside_a_page_of_your_own_ours_will_do_while_it_is_on(site, check, is_enabled, verdict):
    site.open(sso=True)

    output = check(session={"signInURL": "https://www.example.com/in"}, page={"enabled": is_enabled})

    assert "sign-in page" in output.checks(verdict)


@pytest.mark.parametrize("template", [None, ""])
def test_an_admin_who_may_read_no_settings_is_told_what_to_look_for(site, check, template):
    site.open(sso=True, login_url_template=template)
    site.sandbox.inject(Fault.status(403, html=False), operation="read_config", times=None)
    output = check(tree=PROOF)

    assert output.status == 0
    assert {"marks", "logout tokens"} <= set(output.checks("not tried"))
    assert "sign-in page" in output.checks("ok" if template is None else "warning")


def test_a_client_that_gets_no_logout_tokens_is_named(site, check):
    output = check(publicURL="http://127.0.0.1:8080", sso={"cookieDomain": "127.0.0.1"})

    assert "(backchannel_logout_uri) to http://127.0.0.1:8080/logout/backchannel" in output.text
    assert "logout tokens" in output.checks("warning")


@pytest.mark.parametrize("changes", [{}, {"sso": None}], ids=["with sso", "without"])
def test_logout_tokens_without_a_sid_are_a_warning(site, check, changes):
    site.open(sso=True, logout_token_sid=False)

    assert any("on every device" in text for text in check(**changes).texts("warning"))


def test_an_older_versions_flat_settings_are_read_too(site, check):
    site.open(sso=True)
    client = {"backchannel_logout_uri": PAGE, "backchannel_logout_session_required": True}
    serving(site, {CLIENT: client, "/oauth-oidc": {"storeOpsTokens": False}})

    warnings = " ".join(on(check(), "warning", "sso"))

    assert f'AM sends them to "{PAGE}"' in warnings
    assert "storeOpsTokens" in warnings
    assert "every device" not in warnings

"""The page's routes, headers and settings, without a browser."""

import html
import json
import re
from urllib.parse import urlencode

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from starlette.requests import Request

from gateway import load_settings
from gateway.app.settings import SettingsError
from gateway.web.pages import Button, Form, Pages, PageSettings, SingleSignOn
from gateway.web.pages._colors import brand_css
from tests.support.harness import Harness

NASTY = "\"'><script>alert(1)</script>"
REQUEST = Request({"type": "http", "headers": [], "query_string": b""})


def settings_with(**changes):
    return load_settings(Harness().settings | changes)


def pages_with(**page):
    return Pages(PageSettings.model_validate(page))


async def get(path="/login", params=None, headers=None, **changes):
    return await Harness(**changes).browser().client.get(path, params=params, headers=headers)


def config_of(text):
    return json.loads(html.unescape(re.search(r'data-config="([^"]*)"', text)[1]))


def policy_of(response):
    return dict(each.split(" ", 1) for each in response.headers["content-security-policy"].split("; "))


async def test_the_page_allows_only_its_own_files_and_has_no_panel():
    client = Harness().browser().client

    page = await client.get("/login")

    policy = policy_of(page)
    assert {policy[name] for name in ("script-src", "style-src", "connect-src")} == {"'self'"}
    assert {policy[name] for name in ("default-src", "frame-ancestors", "form-action")} == {"'none'"}
    assert page.headers["cache-control"] == "no-store"
    assert "demo" not in page.text
    for path in ("/demo/panel.js", "/demo/state", "/sandbox/phones"):
        assert (await client.get(path)).status_code == 404


async def test_switched_off_it_is_gone_but_its_files_stay():
    client = Harness(page={"enabled": False}).browser().client

    assert (await client.get("/login")).status_code == 404
    for path in ("/stagedoor.js", "/stagedoor.d.ts", "/login/page.js", "/login/brand.css"):
        assert (await client.get(path)).status_code == 200


async def test_a_file_that_the_browser_has_is_not_sent_again():
    client = Harness().browser().client
    first = await client.get("/stagedoor.js")

    again = await client.get("/stagedoor.js", headers={"If-None-Match": "W/" + first.headers["etag"]})
    other = await client.get("/login/page.js", headers={"If-None-Match": first.headers["etag"]})

    assert (again.status_code, other.status_code) == (304, 200)
    assert first.headers["cache-control"] == "no-cache"


WITH_ORIGINS = Pages(PageSettings(), "https://login.example/auth", ["https://app.example", "http://[::1]:81"])


@pytest.mark.parametrize(
    "target",
    [
        *(
            "//a.example",
            "/\\a.example",
            "/\t/a.example",
            "https://a.example",
            "javascript:1",
            " /a",
            "@a",
            "",
        ),
        *("http://app.example/", "https://app.example:444/", "https://app.example:0/", "https:app.example"),
        *("https://app.example.a.example/", "https://app.example@a.example/", "https://a@app.example/"),
        *("https://a.example\\@app.example/", "https://a.example#@app.example", "https://app.example:x/"),
        *("https://app.example/\n", "https://[", "https://app.example../"),
        pytest.param("/" + "a" * 9000, id="too-long"),
    ],
)
def test_continue_leads_to_no_other_origin(target):
    assert WITH_ORIGINS.continue_url(target) is None
    with pytest.raises(ValueError, match="must be a path"):
        WITH_ORIGINS.sign_in(REQUEST, continue_to=target)


@pytest.mark.parametrize(
    "target",
    [
        *("/orders?a=1&b=%26", "/search?q=a\\b", "https://app.example", "https://app.example?a"),
        *("HTTPS://App.Example:443/a#b", "https://login.example/", "http://[::1]:81/"),
    ],
)
def test_continue_keeps_an_allowed_address_as_it_is(target):
    assert WITH_ORIGINS.continue_url(target) == target


AM = "https://am.example/auth"
WITH_SSO = Pages(
    PageSettings(), "https://login.example", single_sign_on=SingleSignOn(am_url=AM, realm="a/b", tree="Login")
)


def asking(query):
    return Request({"type": "http", "headers": [], "query_string": urlencode(query, doseq=True).encode()})


@pytest.mark.parametrize("goto", [AM, f"{AM}/oauth2?to=/../a", "https://AM.example:443/auth/a..b", "/orders"])
def test_goto_leads_under_am_or_where_continue_may_and_always_asks(goto):
    config = config_of(WITH_SSO.sign_in(asking({"goto": goto, "continue": "/other"})).body.decode())

    assert (config["continueTo"], config["mayRenew"]) == (goto, False)


@pytest.mark.parametrize(
    "goto",
    [
        *(f"{AM}x", "https://am.example/", "http://am.example/auth/", "https://am.example.a.example/auth/"),
        *(f"{AM}/{path}/a" for path in ("..", ".%2E", "..;a", "a%2f..%2f..", "%5c..", "\\..", ".\t.")),
    ],
)
def test_goto_leads_nowhere_else(goto):
    assert config_of(WITH_SSO.sign_in(asking({"goto": goto})).body.decode())["continueTo"] is None


@pytest.mark.parametrize(
    ("query", "status"),
    [
        ({"realm": "/A/b", "service": "Login", "authIndexType": "service", "authIndexValue": "Login"}, 200),
        ({"realm": "", "service": "", "authIndexType": "", "acr_values": "any"}, 200),
        ({"suspendedId": "1", "authIndexValue": "ResetPassword"}, 200),
        ({"realm": "/"}, 400),
        ({"service": ["Another", "Login"]}, 400),
        ({"authIndexType": "service", "authIndexValue": "Another"}, 400),
        ({"authIndexType": "module", "authIndexValue": "Login"}, 400),
        ({"module": "LDAP"}, 400),
    ],
)
def test_a_journey_or_realm_that_we_do_not_run_gets_no_form(query, status):
    page = WITH_SSO.sign_in(asking({"goto": AM, **query}))

    assert (page.status_code, b"<script" in page.body) == (status, status == 200)


async def test_a_person_gets_a_page_where_a_script_gets_json_with_the_same_status():
    client = Harness().browser().client
    foreign = {"Origin": "https://a.example"}

    for method, path, headers in (("GET", "/a", {}), ("GET", "/refresh", {}), ("POST", "/login", foreign)):
        script, person = [
            await client.request(method, path, headers=headers | {"Accept": accept})
            for accept in ("*/*", "text/html")
        ]

        assert script.json()["status"] == "fail"
        assert 'href="/login">Sign in' in person.text
        assert (person.status_code, person.headers.get("allow")) == (
            script.status_code,
            script.headers.get("allow"),
        )
    assert (await client.head("/")).status_code == 404


def policy_for(query, **values):
    request = Request({"type": "http", "headers": [], "query_string": query})
    return policy_of(Pages(PageSettings(), **values).sign_in(request))


def test_the_policy_opens_only_for_what_a_step_needs_and_only_with_forms_on():
    usual = policy_for(b"", allows_forms=True)
    captcha, post = (policy_for(query, allows_forms=True) for query in (b"allow=hcaptcha", b"allow=post"))

    assert policy_for(b"allow=recaptcha&allow=post") == usual
    assert policy_for(b"allow=https://a.example", allows_forms=True) == usual
    assert post == usual | {"form-action": "https: http:"}
    assert captcha["script-src"] == "'self' https://hcaptcha.com https://*.hcaptcha.com"
    assert (captcha["form-action"], usual["trusted-types"]) == ("'none'", "inert")


def test_text_from_anywhere_stays_text():
    words = {"en": dict.fromkeys(("signIn", "noScript", "help", "logout.here", "logout.done"), NASTY)}
    words["en"] |= dict.fromkeys(("language.name", "language.switch", "retry", "logout.forgetDevices"), NASTY)
    links = [{"label": NASTY, "url": f"/{NASTY}"}]
    pages = pages_with(name=NASTY, helpURL=f"https://a.example/{NASTY}", words=words, links=links)
    form = Form(action=f"/{NASTY}", hidden={NASTY: NASTY}, buttons=[Button(NASTY, NASTY, NASTY)])

    message = pages.message(title=NASTY, text=NASTY, form=form).body.decode()
    sign_in = pages.sign_in(REQUEST, continue_to=f"/{NASTY}").body.decode()

    assert "<script" not in message
    assert b"<script" not in pages.confirm_logout(REQUEST).body + pages.signed_out(REQUEST).body
    assert "<script>" not in sign_in
    assert config_of(sign_in)["continueTo"] == f"/{NASTY}"


def test_a_form_may_lead_only_where_it_says():
    targets = [
        "myapp://done?a=1; script-src *",
        "other",
        "https://App.example:8443/a;b",
        "https://bücher.example",
    ]
    form = Form(action="/connect", buttons=[Button("Go")], redirects_to=targets)

    page = pages_with().message(title="Connect", text="", form=form, status=403)

    sources = "'self' myapp: other: https://app.example:8443 https://xn--bcher-kva.example"
    assert (page.status_code, policy_of(page)["form-action"]) == (403, sources)
    assert "script-src" not in policy_of(page)


async def test_the_page_does_not_tell_which_failures_share_a_code():
    page = await get(failures={"slk": {"code": "icr"}, "iop": {"code": "no"}, "eop": {"code": "no"}})

    assert config_of(page.text)["renamed"] == {"no": None}


async def test_a_logo_file_is_served_so_that_it_can_run_no_script(tmp_path):
    (file := tmp_path / "logo.SVG").write_text("<svg/>")

    logo = await Harness(page={"logo": str(file)}).browser().client.get("/login/logo")

    assert (logo.text, logo.headers["content-type"]) == ("<svg/>", "image/svg+xml")
    assert logo.headers["content-security-policy"].endswith("sandbox")


def test_a_logo_url_is_let_through_the_policy():
    page = pages_with(logo="https://cdn.example/a.png").sign_in(REQUEST)

    assert policy_of(page)["img-src"] == "'self' data: https://cdn.example"


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        ({"color": "red; } * { display: none"}, "must be a color"),
        ({"color": 123456}, "in quotes"),
        ({"logo": "no-such-logo.png"}, "cannot be read"),
        ({"logo": "pyproject.toml"}, "a file that ends in"),
        ({"logo": "http://cdn.example/a.png"}, "https://"),
        ({"logo": "https://a;b/a.png"}, "plain host name"),
        ({"helpURL": "javascript:alert(1)"}, "must be an http"),
        ({"links": [{"label": "A", "url": "javascript:alert(1)"}]}, "mailto: or tel:"),
        ({"forgotPasswordURL": "//a.example"}, "begin with one /"),
        ({"theme": "blue"}, "light"),
        ({"stylesheet": "no-such.css"}, "cannot be read"),
        ({"stylesheet": "pyproject.toml"}, "ends in .css"),
        ({"stylesheet": "http://cdn.example/a.css"}, "https://"),
        ({"clientId": "sité"}, "printable ASCII"),
        ({"beginWith": "passkey"}, "credentials"),
        ({"language": "sv"}, "a language under page.words"),
        ({"languages": ["de", "sv"]}, "page.languages takes"),
        ({"words": {"svenska!": {}}}, "must be a language tag"),
        ({"words": {"sv": {"otp.titel": "Kod"}}}, "did you mean otp.title"),
        ({"words": {"sv": {"approval.number": "Välj"}}}, "approval.number must hold {challenge}"),
        ({"words": {"sv": {"signIn": "Hej {user}"}}}, "signIn must hold no name in braces"),
        ({"relay": {"script": "no-such-relay.js"}}, "cannot be read"),
        ({"relay": {"script": "pyproject.toml", "origins": ["https://a.example; x"]}}, "must be an origin"),
        ({"clientId": "unlisted"}, "one of the clients"),
    ],
)
def test_a_mistake_in_the_settings_is_named(page, cause):
    with pytest.raises(SettingsError, match=cause):
        settings_with(page=page, clients=[{"id": "site"}])


def contrast(*colors):
    def luminance(color):
        shares = [int(color[at : at + 2], 16) / 255 for at in (1, 3, 5)]
        linear = [s / 12.92 if s <= 0.04045 else ((s + 0.055) / 1.055) ** 2.4 for s in shares]
        return 0.05 + sum(weight * s for weight, s in zip((0.2126, 0.7152, 0.0722), linear, strict=True))

    return max(map(luminance, colors)) / min(map(luminance, colors))


@given(st.binary(min_size=3, max_size=3))
@example(b"\xff\xff\xff")
@example(b"\x76\x76\x76")
def test_any_brand_color_can_be_read(color):
    light, dark = (
        dict(re.findall(r"--([\w-]+): (#\w+)", css)) for css in brand_css(f"#{color.hex()}").split("@")
    )

    assert light["brand"] == f"#{color.hex()}"
    for theme, card in ((light, "#ffffff"), (dark, "#1a1f28")):
        assert contrast(theme["brand"], theme["on-brand"]) >= 4.5
        assert contrast(theme["accent"], card) >= 4.5

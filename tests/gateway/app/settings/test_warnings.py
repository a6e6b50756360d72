"""Settings that load but deserve a second look."""

import pytest

from gateway.app.settings import load_with_document, warnings
from tests.support.config_files import KEY, OTHER_KEY, SMALL, with_password, with_policy

PUBLIC_URL = "publicURL: https://login.example.org\n"
SALTEDGE = "authenticators: {saltedge: {code: c, name: n, supportEmail: a@example.org, internalKey: %s}}"


@pytest.mark.parametrize(
    "text",
    [
        SMALL,
        SMALL + "trustedProxies: [10.0.0.0/8, 'fd00::/8']",
        SMALL + "publicURL: http://localhost:8000\nallowedOrigins: ['http://[::1]', http://127.0.0.2]",
        SMALL.replace("https://signin", "http://signin"),
        with_policy("otp: {ttlSeconds: 299}"),
        with_password(f'"-----BEGIN PRIVATE KEY-----\\n{KEY}\\n-----END PRIVATE KEY-----\\n"'),
        SMALL + PUBLIC_URL + SALTEDGE % KEY[:32],
        SMALL + PUBLIC_URL + SALTEDGE % "null",
    ],
    ids=lambda _: "",
)
def test_sound_settings_have_none(load, text):
    assert warnings(load(text)) == []


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (with_policy("otp: {ttlSeconds: 300}"), "policy.otp.ttlSeconds: is not below"),
        (with_policy("allowPasswordOnly: true"), "policy.allowPasswordOnly: "),
        (with_policy("contactIds: md5"), "policy.contactIds: "),
        (SMALL.replace(KEY, "x" * 32), "secretKeys[0]: is repetitive"),
        (SMALL.replace(KEY, KEY[:16] * 2), "secretKeys[0]: is repetitive"),
        (
            SMALL.replace(KEY, "please-change-me-before-going-live-1"),
            "secretKeys[0]: looks like a placeholder",
        ),
        (with_password("${AM_PASSWORD}"), "forgerock.amAdminPassword: is taken as it stands"),
        (with_password("'abc '"), "forgerock.amAdminPassword: starts or ends with white space"),
        (SMALL.replace("https://am", "http://am"), "forgerock.baseURL: uses plain http"),
        (SMALL + "publicURL: http://localhost.example.org", "publicURL: uses plain http"),
        (SMALL.replace(OTHER_KEY, ""), "forgerock.verdictKey: is not set"),
        (SMALL.replace(OTHER_KEY, KEY), "forgerock.verdictKey: is also one of secretKeys"),
        (SMALL + "trustedProxies: [0.0.0.0/1, 128.0.0.0/1]", "trustedProxies: covers every address"),
        (SMALL + "trustedProxies: ['::/0']", "trustedProxies: covers every address"),
        (SMALL + "cookies: {secure: false}", "cookies.secure: "),
        (SMALL + "recaptcha:", "recaptcha: is empty"),
        (SMALL + "clients:\n  # - id: a", "clients: is empty, so any X-Client-Id passes"),
        (SMALL + "tracing:\n  # endpoint: x", "tracing: is empty, so it counts as absent"),
        (with_password("$(AM_PASSWORD)"), "forgerock.amAdminPassword: looks like a template"),
        (with_password("'%AM_PASSWORD%'"), "forgerock.amAdminPassword: looks like a template"),
        (with_password("vault:kv/am#password"), "forgerock.amAdminPassword: looks like a template"),
        (with_password("ENC[AES256_GCM,data:Tr7o]"), "forgerock.amAdminPassword: looks like a template"),
        (SMALL.replace("customers", "${REALM}"), "forgerock.realm: is taken as it stands"),
        (SMALL.replace("signin.example.org", "a.org.invalid"), "forgerock.oauth.redirectURI: is under"),
        (SMALL + "recaptcha: {secret: k9, siteKey: k8, onOutage: allow}", "recaptcha.onOutage: "),
        (SMALL + "recaptcha: {secret: k9}", "recaptcha.siteKey: is not set"),
        (SMALL + PUBLIC_URL + SALTEDGE % KEY[:31], "authenticators.saltedge.internalKey: has fewer than 32"),
        (SMALL + SALTEDGE % KEY, "publicURL: is not set"),
        (SMALL + "page: {beginWith: start}", "page.beginWith: is start, but without tree.allowForms"),
        (SMALL + PUBLIC_URL + "sso: {cookieDomain: login.example.org}", "sso.cookieDomain: "),
        (SMALL + "clients: []", "clients: is an empty list"),
        (SMALL + "server: {requestTimeoutSeconds: 5}", "forgerock.timeoutSeconds: "),
        (
            SMALL + f"superTokens: [{{name: a, purpose: mobile, sha256: {'0' * 64}}}]",
            "superTokens[0].sha256: ",
        ),
        (
            SMALL + f"superTokens: [{{name: a, purpose: aggregator, sha256: {KEY}, networks: [0.0.0.0/0]}}]",
            "superTokens[0].networks: ",
        ),
        (
            SMALL + "people: {baseURL: 'https://p.example', headers: {X-Key: changeme}}",
            "people.headers.X-Key: looks like a placeholder",
        ),
    ],
    ids=lambda value: value[-25:],
)
def test_each_doubt_names_its_key(load, text, start):
    [warning] = warnings(load(text))

    assert warning.startswith(start)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            with_policy("otp:\n    channels:\n      # - email"),
            'app.yaml:4: policy.otp.channels: is empty, so the default holds: ["email"]. For none, write []',
        ),
        (with_policy("roles:\n    default:"), 'roles.default: is empty, so the default holds: ["Consumer"]'),
        (SMALL + "  attributes:\n    phone:", "forgerock.attributes.phone: is empty, so the default holds"),
        (SMALL + "allowedOrigins:\ncookies:\nfailures:\npublicURL:", None),
        (with_policy("otp: {channels: []}"), None),
    ],
    ids=lambda _: "",
)
def test_an_emptied_list_is_doubted_where_its_default_has_entries(load, text, said):
    load(text)

    found = warnings(*load_with_document("app.yaml"))

    assert [said in each for each in found] == ([True] if said else [])


def test_a_client_certificate_is_needed_and_a_secret_is_not(load):
    said = "\n".join(warnings(load(SMALL.replace("clientSecret", "clientAuth: tls\n    clientSecret"))))

    assert "clientAuth: is tls, but outbound.tls.certFile names no certificate" in said
    assert "clientSecret: is not used with this clientAuth" in said

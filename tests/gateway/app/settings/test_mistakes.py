"""What a wrong file is told."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway import Settings
from gateway.documents import DocumentError, parse_yaml, validate
from tests.support.config_files import KEY, SMALL, with_policy

TOKEN = f"{{name: a, purpose: mobile, sha256: {KEY}}}"


def test_every_mistake_is_listed_in_the_order_of_the_file(mistakes):
    text = SMALL.replace(KEY, "Marker").replace("realm:", "relm:")
    text += "allowedOrigins:\n  - '*'\ncookies:\n  sameSite: none\n  secure: false\n  domian: example.org\n"
    text += "clients:\n  - id: a\n  - id: a\nstore: memory://\nstore: memory://\n"

    found = [mistake.split(": ")[:2] for mistake in mistakes(text)]

    assert found == [
        ["app.yaml:1", "secretKeys[0]"],
        ["app.yaml:6", "forgerock.relm"],
        ["app.yaml:16", "allowedOrigins[0]"],
        ["app.yaml:17", "cookies"],
        ["app.yaml:20", "cookies.domian"],
        ["app.yaml:23", "clients[1].id"],
        ["app.yaml:25", "store"],
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            SMALL.replace("baseURL", "base_url"),
            "forgerock.base_url: is not a known key. Did you mean baseURL?",
        ),
        (SMALL.replace("useNPPI", "useNppi"), "policy.useNppi: is not a known key. Did you mean useNPPI?"),
        (SMALL + "useKBA: false", "useKBA: is not a known key here. Did you mean policy.useKBA?"),
        (SMALL + "server: {port: 9000}", "server.port: is not a known key. Give the gateway's port to the"),
        ('{"meta": {}, "trees": {"Login": {}}}', "app.yaml: is a journey's export, not a configuration"),
        ('{"tree": {}, "nodes": {}, "innerNodes": {}}', "Give it to --journey"),
        ('{"_id": "Login", "entryNodeId": "a", "nodes": {}}', "Give it to --journey"),
        (SMALL + "trees: {}", "Did you mean tree?"),
        (SMALL + "port: 9000", "stagedoor serve --port"),
        (SMALL + "server: {host: 0.0.0.0}", "stagedoor serve --host"),
        (SMALL + "server: {workers: 4}", "stagedoor serve --workers"),
        (SMALL + "server: {tls: {certFile: a.pem}}", "serves plain HTTP"),
        (SMALL + "  port: 8443", "forgerock.port: is not a known key. Write it as a part of baseURL"),
        (SMALL + "logging: {port: 9464}", "Did you mean metrics.port?"),
        (SMALL.replace(KEY, "'{{ Marker }}'"), "secretKeys[0]: is a template that was never filled in"),
        (SMALL + "metrics: {port: '{{ .Values.port }}'}", "metrics.port: is a template"),
        (SMALL.replace("Tr4ck-Marker-9", "{{ .Values.Marker | quote }}"), "app.yaml:9: is a template"),
        (SMALL.replace(KEY, "{{ .Values.Marker }}"), "app.yaml:1: is a template"),
        (SMALL + "{{- if .Values.Marker }}\nstore: memory://\n{{- end }}", "app.yaml:15: is a template"),
        (SMALL + "{% if Marker %}\nstore: memory://\n{% endif %}", "app.yaml:15: is a template"),
        (SMALL + "zebraCrossing: 1", "zebraCrossing: is not a known key. The keys here are: publicURL,"),
        (with_policy("rememberDevice: nevr"), "must be 'ask' or 'never'. Did you mean never?"),
        (with_policy("signInSeconds: 5m"), "policy.signInSeconds: must be a whole number"),
        (with_policy("signInSeconds: 0"), "must be greater than or equal to 1"),
        (with_policy("useKBA:"), "policy.useKBA: has no value"),
        (SMALL.replace("  realm: customers\n", ""), "app.yaml:4: forgerock.realm: is required"),
        (SMALL.replace("false", "true"), "people.baseURL is required while policy.useNPPI is true"),
        (SMALL.replace(f"[{KEY}]", KEY), "secretKeys: must be a list"),
        (SMALL + "trustedProxies: [10.0.0.1/8]", "trustedProxies[0]: must be an address, a network"),
        (SMALL + "failures: {oip: {code: x}}", "failures.oip: is not a failure code"),
        (SMALL + f"superTokens: [{TOKEN}, {TOKEN}]", "superTokens[1].name: is repeated"),
        (SMALL + "store: redsi://:Marker@localhost", "app.yaml:15: store: "),
        (SMALL + "database: mysql://u:Marker@localhost/d", "database: must be sqlite:///FILE"),
        (SMALL + "database: postgresql://u:Marker/x@localhost/d", "percent-encoded"),
        (SMALL + "allowedOrigins: ['https://a.example:Marker']", "must be a scheme and a host"),
        (SMALL + "allowedOrigins: ['https://u:Marker@a.example']", "must be a scheme and a host"),
        (SMALL + "allowedOrigins: ['null']", "must be a scheme and a host"),
    ],
    ids=lambda value: value[-25:],
)
def test_one_slip_is_one_mistake_that_says_what_to_do(mistakes, text, said):
    [mistake] = mistakes(text)

    assert said in mistake


@pytest.mark.parametrize(
    "line",
    [
        "recaptcha: {secret:Marker}",
        "recaptcha: {secret: abc,Marker}",
        "recaptcha: {secret: a,Marker,Marker}",
        "recaptcha: {secret Marker: 1}",
        "recaptcha: {secretMarker}",
        "people: {baseURL: 'https://p.example', headers: {X-Key:Marker}}",
        "people: {baseURL: 'https://p.example', headers: {X-Key: a,Marker}}",
        "failures: {Marker}",
        "authenticators: {Marker}",
        "Marker:",
        "s3cret-Marker: 1",
    ],
)
def test_a_value_that_slipped_into_a_key_is_not_shown(mistakes, line):
    assert any("app.yaml:15: " in found and "(key not shown)" in found for found in mistakes(SMALL + line))


def test_origins_are_kept_as_browsers_send_them(load):
    text = SMALL + "allowedOrigins: [HTTPS://Www.Example.org:443/, 'http://[::1]:3000']"

    assert load(text).allowed_origins == ["https://www.example.org", "http://[::1]:3000"]


@pytest.mark.parametrize("url", ["sqlite:////var/lib/x.db", "postgresql://u:p%2F@db:5432/x?sslmode=require"])
def test_a_database_url_is_kept(load, url):
    assert load(f"{SMALL}database: {url}").database.get_secret_value() == url


PIECES = [*"\n\t :-?,[]{}#&*!|>'\"%@\\", "<<", "~", "\n  ", ": ", "---", "\\U", "%YAML 1.9\n"]


@settings(max_examples=100)
@given(st.integers(0, len(SMALL)), st.lists(st.sampled_from(PIECES), min_size=1, max_size=4))
def test_any_damage_gives_settings_or_mistakes_without_secrets(position, pieces):
    try:
        validate(parse_yaml(SMALL[:position] + "".join(pieces) + SMALL[position:]), Settings)
    except DocumentError as error:
        said = str(error)
    else:
        return
    assert said
    assert "Marker" not in said
    assert KEY[:12] not in said

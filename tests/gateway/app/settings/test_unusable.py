"""Values that load but cannot work: `check` fails them, and `serve` warns of them."""

import pytest

from gateway.app.settings import load_with_document, unfilled, warnings
from tests.support.config_files import KEY, SMALL, with_password

AM = "https://am.example.org/am"


def with_am(url):
    return SMALL.replace(AM, f"'{url}'")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (with_am("CHANGE-ME"), "app.yaml:5: forgerock.baseURL: is still a placeholder"),
        (with_am("https://CHANGE-ME.invalid/am"), "is still a placeholder"),
        (with_am("https://am.bank.com.invalid/am"), "host 'am.bank.com.invalid', which is under .invalid"),
        (with_am("https://am.bank.com/am.invalid/am"), "has .invalid in its path"),
        (with_am("https://https://am.bank.com/am"), "has its scheme twice, so its host is 'https'"),
        (with_am("https://HTTP//am.bank.com/am"), "has its scheme twice"),
        (with_am("https://${AM_HOST}/am"), "To read a variable, write ${env:NAME}"),
        (with_am("https://$AM_HOST:8443/am"), "To read a variable, write ${env:NAME}"),
        (with_am("https://am..bank.com/am"), "has a dot too many"),
        (with_am("https://am,bank.com/am"), "host 'am,bank.com', which may hold only letters"),
        (with_am("https://<am-host>/am"), "may hold only letters"),
        (with_am("https://am.bank.com\\am"), "may hold only letters"),
        (with_am("https://am\u200b.bank.com/am"), "host 'am\\u200b.bank.com'"),
        (with_am(f"https://{'a' * 64}.bank.com/am"), "at most 63"),
        (with_am("https://10.0.0.256/am"), "is not a valid IP address"),
        (SMALL.replace("https://signin", "https://https://signin"), "redirectURI: has its scheme twice"),
        (SMALL + "allowedOrigins: ['https://www..bank.com']", "allowedOrigins[0]: has the host"),
        (SMALL + "database: postgresql://u:Marker@db..internal/x", "database: has a host that has a dot"),
        (SMALL + "metrics: {host: 'http://0.0.0.0'}", "metrics.host: is not a host's name"),
        (SMALL + "recaptcha: {secret: a, hostnames: ['https://a.com']}", "hostnames[0]: is not a host's"),
        (SMALL.replace(KEY, "'{{ .Values.stagedoor.secretKey.Marker }}'"), "secretKeys[0]: is a template"),
        (with_password("'{{Marker_password}}'"), "amAdminPassword: is a template that was never filled in"),
        (with_password("'${{ secrets.Marker }}'"), "is a template"),
        (with_password("'{{resolve:secretsmanager:Marker}}'"), "is a template"),
        (with_password("<%= ENV['Marker'] %>"), "is a template"),
        (with_password("<no value>"), "is a template"),
        (SMALL.replace("customers", "bank-{{ env }}"), "forgerock.realm: is a template"),
    ],
    ids=lambda value: value[-20:],
)
def test_it_is_named_and_no_secret_is(load, text, said):
    load(text)
    loaded = load_with_document("app.yaml")

    [mistake] = map(str, unfilled(*loaded))

    assert said in mistake
    assert "Marker" not in mistake
    assert mistake in warnings(*loaded)


@pytest.mark.parametrize(
    "text",
    [
        with_am("https://am_1:8443/am"),
        with_am("https://am.b\u00fcro.example./am"),
        with_am("https://[fd00::1]:8443/am"),
        with_am("https://10.0.0.7/am"),
        with_am("https://invalid.example.org/invalid"),
        with_password("'a{{9]x}}%{b'"),
        with_password("https://..Marker"),
        SMALL.replace("signin.example.org", "unused.invalid"),
        SMALL + f"  amAdminUserInfoURL: {AM}/json/users/{{{{username}}}}",
        SMALL + "store: redis://redis/0\nmetrics: {host: '::'}\ncookies: {domain: .example.org}",
        SMALL + "failures: {slk: {description: 'Wait {{ seconds }}'}}",
        SMALL + "destinations: {map: {home: /, domain: 'https://www.example.org/domain'}}",
        SMALL + "database: postgresql://u:p@%2Frun%2Fpostgresql/x",
    ],
    ids=lambda _: "",
)
def test_what_can_work_passes(load, text):
    load(text)

    assert unfilled(*load_with_document("app.yaml")) == []

"""Secrets are planted wherever one can go in, and must come out in no log line, metric or span."""

import base64
import hashlib
import json
import re
import signal
from urllib.parse import parse_qsl

from gateway.sandbox import Fault, User
from tests.support.gateway_process import GatewayProcess
from tests.support.otlp_collector import otlp_collector

PASSWORD, ANSWER, SUPER_TOKEN = "marker-password", "marker-answer", "marker-super-token"
NPPI = {"accountIdentifier": "000918273", "lastName": "Markerson", "birthDate": "1971-07-17"}
WRONG_NPPI = {"accountIdentifier": "000564738", "lastName": "Markerley", "birthDate": "1962-06-26"}
WRONG_PASSCODE = "90817263"
CREDENTIALS = {"userId": "planted", "password": PASSWORD, "devicePrint": {"identifier": "marker-print"}}
USER = User(
    user_id="planted",
    password=PASSWORD,
    emails=["marker.address@example.com"],
    kba=[{"question": "Which word?", "answer": ANSWER}],
    person={"lastName": NPPI["lastName"], "birthDate": NPPI["birthDate"], "ssn": NPPI["accountIdentifier"]},
)


class Visitor:
    """Keeps every handle and token that it is given."""

    def __init__(self, client, url):
        self.client, self.url = client, url
        self.secrets, self.cookies, self.auth_id = set(), {"other": "marker-cookie"}, None

    def call(self, method, path, **options):
        cookie = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
        headers = {"Cookie": cookie, "Content-Type": "application/json", **options.pop("headers", {})}
        reply = self.client.request(method, f"{self.url}{path}?q=marker-query", headers=headers, **options)
        for line in reply.headers.get_list("Set-Cookie"):
            name, _, value = line.partition(";")[0].partition("=")
            self.cookies[name] = value
            if len(value) > 8:
                self.secrets.add(value)
        return reply

    def send(self, body):
        """Return the failure's code, or else the stage."""
        self.reply = self.call("POST", "/authenticate", json=body).json()
        if "authId" in self.reply:
            self.auth_id = self.reply["authId"]
            self.secrets.add(self.auth_id)
        return (
            self.reply["failureReasons"][0]["code"] if self.reply["status"] == "fail" else self.reply["stage"]
        )

    def move(self, **fields):
        return self.send({"authId": self.auth_id, **fields})

    def ask_for_a_passcode(self):
        assert self.send(CREDENTIALS) == "secondFactor"
        delivery = {"contactId": self.reply["otp"]["contactOptions"][0]["id"], "channel": "email"}
        assert self.move(secondFactor="otp", delivery=delivery) == "otp"


def use_every_factor(visitor, sandbox):
    assert visitor.send(CREDENTIALS | {"password": "marker-wrong"}) == "icr"
    assert visitor.send(CREDENTIALS | {"token": {"type": "supertoken", "value": "marker-wrong"}}) == "ist"

    visitor.ask_for_a_passcode()
    assert visitor.move(passcode=WRONG_PASSCODE) == "iop"
    assert visitor.move(passcode=sandbox.last_passcode("planted")) == "device"
    assert visitor.move(saveDevice=False) == "final"
    assert visitor.call("GET", "/session").status_code == 200
    assert visitor.call("POST", "/refresh", json={}).status_code == 200
    assert visitor.call("POST", "/logout", json={}).is_success

    visitor.send(CREDENTIALS)
    assert visitor.move(secondFactor="kba") == "kba"
    assert visitor.move(kbaAnswer="marker-wrong") == "ian"
    assert visitor.move(kbaAnswer=ANSWER) == "device"

    visitor.send(CREDENTIALS)
    assert visitor.move(secondFactor="nppi", nppi=WRONG_NPPI) == "inp"
    assert visitor.move(nppi=NPPI) == "device"

    visitor.send(CREDENTIALS)
    assert visitor.move(secondFactor="aggregator", superToken=SUPER_TOKEN) in {"device", "final"}


def send_nonsense(visitor):
    assert visitor.send(CREDENTIALS | {"password": [PASSWORD]}) == "irq"
    assert visitor.send({"authId": "marker-handle", "passcode": WRONG_PASSCODE}) == "exp"
    assert visitor.call("POST", "/authenticate", content=b'{"password": "marker-cut').status_code == 400
    assert visitor.call("GET", "/marker-path").status_code == 404
    stranger = {"Authorization": "Bearer marker-bearer", "Cookie": "a=marker-cookie"}
    assert visitor.call("GET", "/session", headers=stranger).status_code == 401


def meet_faults(visitor, sandbox):
    for fault in (Fault.status(500), Fault.status(500, html=False), Fault.reset(), Fault.garbage()):
        visitor.ask_for_a_passcode()
        sandbox.inject(fault)
        assert visitor.move(passcode=sandbox.last_passcode("planted")) == "exc"

    visitor.send(CREDENTIALS)
    sandbox.inject(Fault.reset(), service="people", times=None)
    assert visitor.move(secondFactor="nppi", nppi=NPPI) == "exc"
    sandbox.clear_faults()

    visitor.ask_for_a_passcode()
    visitor.move(passcode=sandbox.last_passcode("planted"))
    sandbox.inject(Fault.garbage(after_effect=True), after=2)
    assert visitor.move(saveDevice=False) == "exc"


def secrets_sent_to(sandbox):
    """What only the gateway and AM ever see: AM's handles, cookies, codes and client credentials."""
    for call in sandbox.calls:
        body = call.body.decode(errors="replace")
        yield from re.findall(r'"authId": ?"([^"]+)"', body)
        yield from (value for name, value in parse_qsl(body) if name in {"code", "code_verifier", "csrf"})
        yield from re.findall(
            r"[^\s=;]{20,}", f"{call.headers.get('cookie')} {call.headers.get('authorization')}"
        )
        yield from call.headers.getlist("iplanetdirectorypro")


def test_no_secret_reaches_the_log_the_metrics_or_the_traces(settings, sandbox, redis, tmp_path, client):
    sandbox.add_user(USER)
    with otlp_collector() as collector:
        settings |= {
            "store": redis.url,
            "logging": {"level": "debug"},
            "tracing": {"endpoint": collector.url, "headers": {"X-Key": "marker-collector-key"}},
            "limits": {"sendsPerAccount": "100/hour"},
        }
        settings["people"].setdefault("headers", {})["X-Key"] = "marker-people-key"
        settings["superTokens"][0]["sha256"] = hashlib.sha256(SUPER_TOKEN.encode()).hexdigest()
        with GatewayProcess(settings, tmp_path) as gateway:
            visitor = Visitor(client, gateway.url)
            use_every_factor(visitor, sandbox)
            send_nonsense(visitor)
            meet_faults(visitor, sandbox)
            gateway.write(settings | {"secretKeys": ["marker-weak-key"]})
            gateway.signal(signal.SIGHUP)
            gateway.wait_for_log("Not reloaded: the old settings stay")
            metrics = gateway.metrics()
            assert gateway.stop() == 0

    assert gateway.logs("tokens_issued")
    assert 'code="exc"' in metrics
    assert {"POST /authenticate", "am"} <= {span.name for span in collector.spans}
    am = settings["forgerock"]
    secrets = {
        "marker",
        base64.b64encode(PASSWORD.encode()).decode(),
        *settings["secretKeys"],
        am["amAdminPassword"],
        am["oauth"]["clientSecret"],
        *visitor.secrets,
        *secrets_sent_to(sandbox),
    }
    # Digits count only as a whole word: a time or an id may hold the same ones by chance.
    numbers = {
        WRONG_PASSCODE,
        *NPPI.values(),
        *WRONG_NPPI.values(),
        *(sent.passcode for sent in sandbox.inbox),
    }
    log = json.dumps([{**line, "time": None, "pid": None} for line in gateway.logs()])
    assert len(gateway.logs()) == len(gateway.output.splitlines())
    labels = "\n".join(line.rpartition(" ")[0] for line in metrics.splitlines())
    for output in (log.lower(), labels.lower(), str(collector.exports).lower()):
        assert [secret for secret in secrets if secret.lower() in output] == []
        assert [number for number in numbers if re.search(rf"\b{number}\b", output)] == []

"""The alert rules, the dashboard and the manual's queries, under Prometheus's own programs."""

import json
import math
import re
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest
from ruamel.yaml import YAML

from gateway.sandbox import Fault, Sandbox, Variant
from gateway.testing._client import Client
from gateway.testing._local import merged
from tests.support.gateway_process import GatewayProcess, wait_until
from tests.support.ports import free_port, wait_for_port
from tests.support.redis_server import RedisServer
from tests.support.sandbox_server import serve

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "deploy" / "monitoring"
RULES = [rule for group in YAML(typ="safe").load(FOLDER / "alerts.yaml")["groups"] for rule in group["rules"]]
PANELS = [
    panel for panel in json.loads((FOLDER / "dashboard.json").read_text())["panels"] if "targets" in panel
]
GRAFANA_VARIABLES = {"$job": "stagedoor", "$__rate_interval": "10m", "$__range": "10m"}


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def queries_in_the_manual():
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]:
        for block in re.findall(r"^ *```promql\n(.*?)^ *```", page.read_text(), re.MULTILINE | re.DOTALL):
            for query in re.split(r"\n\s*\n", block):
                if re.sub("#.*", "", query).strip():
                    yield query


class Prometheus:
    def __init__(self, client):
        self._client = client
        self._scraped_at = None

    def query(self, expression, at=None):
        reply = self._client.get("query", params={"query": expression, "time": at or self._scraped_at})
        assert reply.status_code == 200, f"{expression}: {reply.text}"
        return [(each["metric"], float(each["value"][1])) for each in reply.json()["data"]["result"]]

    def by(self, label, expression):
        """The sums that are not zero, by one label."""
        return {labels[label]: value for labels, value in self.query(f"sum by ({label}) ({expression}) > 0")}

    def catch_up(self):
        """Wait for a scrape that began after now, and return its time.

        Queries are then made as of that time, since on a busy machine a later scrape may fail.
        """
        now = time.time()

        def has_scraped():
            is_ready = self._client.get("status/runtimeinfo").status_code == 200
            query = f"timestamp(stagedoor_last_reload_successful) > {now}"
            return is_ready and self.query(query, time.time())

        [(_, self._scraped_at)] = wait_until(has_scraped)
        return self._scraped_at


@contextmanager
def scraping(port, folder):
    config = {
        "global": {"scrape_interval": "1s", "scrape_timeout": "1s"},
        "rule_files": [str(FOLDER / "alerts.yaml")],
        "scrape_configs": [{"job_name": "stagedoor", "static_configs": [{"targets": [f"127.0.0.1:{port}"]}]}],
    }
    (folder / "prometheus.yml").write_text(json.dumps(config))
    own_port = free_port()
    flags = [
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        f"--web.listen-address=127.0.0.1:{own_port}",
    ]
    with subprocess.Popen([program("prometheus"), *flags], cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for_port(own_port, process)
            with httpx.Client(
                base_url=f"http://127.0.0.1:{own_port}/api/v1/", trust_env=False, timeout=60
            ) as client:
                yield Prometheus(client)
        finally:
            process.kill()


def have_a_bad_day(gateway, sandbox, redis, user):
    def send(code=None, **move):
        reply = user.send(move)
        assert reply.code == code, reply
        return reply

    def ask_for_passcode():
        contact = send(userId="otp", password="sandbox")["otp"]["contactOptions"][0]
        send(secondFactor="otp", delivery={"contactId": contact["id"], "channel": "email"})

    def sign_in():
        ask_for_passcode()
        send("iop", passcode="1")
        send(passcode=sandbox.last_passcode("otp"))
        return send(saveDevice=False)["accessInfo"]

    def refresh(tokens):
        return user.request("POST", "/refresh", json={"refreshToken": tokens["refresh_token"]})

    stolen = sign_in()
    refresh(refresh(stolen)["accessInfo"])
    wait_until(lambda: refresh(stolen).code == "exp")  # Once the grace is over.
    bearer = {"Authorization": f"Bearer {sign_in()['access_token']}"}
    assert user.request("GET", "/session", headers=bearer).http_status == 200
    ask_for_passcode()  # And walks away.
    send(userId="kba", password="sandbox")
    send(cancel=True)
    send("icr", userId="nobody", password="wrong")
    send("hlk", userId="hardlocked", password="sandbox")

    sandbox.inject(Fault.status(500), times=None)
    send("exc", userId="otp", password="sandbox")
    sandbox.clear_faults()
    redis.stop()
    send("exc", userId="otp", password="sandbox")
    # More of these than there were sign-in requests, so that a share which mixes the two passes 100%.
    for _ in range(25):
        assert user.request("GET", "/session", headers=bearer).code == "exc"
    gateway.write("secretKeys: [")
    gateway.signal(signal.SIGHUP)
    gateway.wait_for_log("Not reloaded: the old settings stay")


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    """Prometheus, and a time before anything had happened to the two workers that it scrapes."""
    program("prometheus")
    folder, sandbox, port = (
        tmp_path_factory.mktemp("monitoring"),
        Sandbox(variant=Variant.spec()),
        free_port(),
    )
    with ExitStack() as stack:
        prometheus = stack.enter_context(scraping(port, folder))
        redis = stack.enter_context(RedisServer())
        changes = {
            "store": redis.url,
            "metrics": {"port": port},
            "clients": [{"id": "APP", "tokens": "body"}],
            "session": {"renewalGraceSeconds": 1},
        }
        settings = merged(sandbox.gateway_settings(stack.enter_context(serve(sandbox.app))), changes)
        gateway = stack.enter_context(GatewayProcess(settings, folder, workers=2))
        user = Client(gateway.url, httpx.HTTPTransport())
        stack.callback(user.close)
        user.headers["X-Client-Id"] = "APP"
        at_rest = prometheus.catch_up()
        have_a_bad_day(gateway, sandbox, redis, user)
        prometheus.catch_up()
        yield prometheus, at_rest


def test_promtool_passes_the_rules_and_each_has_a_test():
    for arguments in (["check", "rules", "alerts.yaml"], ["test", "rules", "alerts.test.yaml"]):
        done = subprocess.run([program("promtool"), *arguments], cwd=FOLDER, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    tests = YAML(typ="safe").load(FOLDER / "alerts.test.yaml")["tests"]
    fired = {case["alertname"] for test in tests for case in test["alert_rule_test"] if "exp_alerts" in case}
    assert fired == {rule["alert"] for rule in RULES}


def test_every_series_that_a_rule_reads_is_there_before_the_first_request(watched):
    prometheus, at_rest = watched
    selectors = {
        found[0] for rule in RULES for found in re.finditer(r"stagedoor_\w+(\{.*?\})?", rule["expr"])
    }

    assert len(selectors) > 15
    assert [each for each in selectors if not prometheus.query(each, at_rest)] == []
    assert [rule["alert"] for rule in RULES if prometheus.query(rule["expr"], at_rest)] == []


def test_no_series_of_a_fault_or_an_audit_event_was_born_above_zero(watched):
    prometheus, at_rest = watched

    for each in (
        'stagedoor_requests_total{code!=""}',
        *(
            f"stagedoor_{name}_total"
            for name in ("audit_events", "upstream_requests", "stage_reached", "stage_left")
        ),
    ):
        assert prometheus.query(f"{each} unless {each} @ {at_rest}") == []


def test_the_rules_see_the_faults(watched):
    prometheus, _ = watched

    met = {rule["alert"].removeprefix("Stagedoor") for rule in RULES if prometheus.query(rule["expr"])}

    # The first two are at their thresholds, where the extrapolation of a rate decides.
    assert met - {"SignInsFailing", "ServiceFailing", "AMSlow"} == {
        "SessionsFailing",
        "StoreFailing",
        "ReloadRefused",
        "TokenReplayed",
    }


def test_the_counts_are_what_happened(watched):
    prometheus, _ = watched

    assert prometheus.by("reason", 'stagedoor_audit_events_total{event="logout"}') == {"replayed": 1}
    assert prometheus.by("kind", 'stagedoor_audit_events_total{event="lock"}') == {"hlk": 1}
    assert prometheus.by("job", "stagedoor_reloads_refused_total") == {"stagedoor": 1}
    assert prometheus.by("job", "stagedoor_store_faults_total")["stagedoor"] >= 26
    reached = prometheus.by("stage", 'stagedoor_stage_reached_total{stage!="credentials"}')
    assert reached == {"secondFactor": 4, "otp": 3, "device": 2, "final": 2}
    assert prometheus.by("stage", 'stagedoor_stage_left_total{outcome="ended"}') == {
        "credentials": 3,
        "secondFactor": 1,
    }
    still_there = "stagedoor_stage_reached_total - on (stage) sum by (stage) (stagedoor_stage_left_total)"
    assert prometheus.by("stage", still_there) == {"otp": 1}


@pytest.mark.parametrize("panel", PANELS, ids=lambda panel: panel["title"])
def test_each_panel_shows_something(watched, panel):
    prometheus, _ = watched
    [target] = panel["targets"]
    query = re.sub(r"\$\w+", lambda found: GRAFANA_VARIABLES[found[0]], target["expr"])

    shown = [(labels, value) for labels, value in prometheus.query(query) if math.isfinite(value)]

    assert shown
    assert any(value > 0 for _, value in shown) or "log_lines_lost" in query
    assert all(
        set(re.findall(r"\{\{(\w+)", target.get("legendFormat", ""))) <= set(labels) for labels, _ in shown
    )
    if panel["fieldConfig"]["defaults"]["unit"] == "percentunit" and "cpu" not in query:
        assert all(0 <= value <= 1 for _, value in shown)


def test_each_query_of_the_manual_has_a_value_and_no_share_passes_one(watched):
    prometheus, _ = watched
    queries = list(queries_in_the_manual())

    assert queries
    for query in queries:
        values = [value for _, value in prometheus.query(query) if math.isfinite(value)]
        assert values, query
        if re.search(r"\)\s*/\s*\(?sum", query):
            assert all(value <= 1 for value in values), query

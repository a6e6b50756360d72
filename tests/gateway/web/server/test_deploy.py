"""The files in deploy/, as far as they can be tried without a container engine."""

import os
import re
import shlex
import shutil
import subprocess
import sysconfig
from ipaddress import ip_network
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from gateway import load_settings
from gateway.sandbox import Fault
from tests.support.harness import Harness
from tests.support.proxies import DEPLOY, documents

KUBERNETES = DEPLOY / "kubernetes"
SCRIPTS = Path(sysconfig.get_path("scripts"))
(KUSTOMIZATION,) = documents("kubernetes/kustomization.yaml")
MANIFESTS = {
    each["kind"]: each for file in KUSTOMIZATION["resources"] for each in documents(KUBERNETES / file)
}
POD = MANIFESTS["Deployment"]["spec"]["template"]
(CONTAINER,) = POD["spec"]["containers"]


def test_the_replicas_configuration_loads_from_their_environment_and_trusts_only_the_proxy(monkeypatch):
    services = YAML(typ="safe").load(DEPLOY / "compose.yaml")["services"]
    for name in services["gateway-2"]["environment"]:
        monkeypatch.setenv(name, os.urandom(32).hex())

    settings = load_settings(DEPLOY / "config" / "stagedoor.yaml")

    assert settings.trusted_proxies == [ip_network(services["proxy"]["networks"]["front"]["ipv4_address"])]


def test_composes_redis_has_a_limit_at_which_it_evicts_nothing():
    command = documents("compose.yaml")[0]["services"]["redis"]["command"]
    options = dict(zip(command[1::2], command[2::2], strict=True))

    assert re.fullmatch(r"\${\w+:-[1-9]\d*[mg]b}", options["--maxmemory"])
    assert options["--maxmemory-policy"] == "noeviction"


@pytest.mark.slow
def test_the_manifests_fit_the_kubernetes_schemas():
    validate = pytest.importorskip("kubernetes_validate").validate

    for manifest in [*MANIFESTS.values(), *documents("recipes/ingress-nginx.yaml")]:
        validate(manifest, "1.33", strict=True)
    with pytest.raises(Exception, match="replica"):
        validate(
            MANIFESTS["Deployment"] | {"spec": MANIFESTS["Deployment"]["spec"] | {"replica": 1}}, "1.33", True
        )


def test_the_kustomization_holds_every_file_and_each_selects_the_pods():
    (generated,) = KUSTOMIZATION["configMapGenerator"]
    listed = {*KUSTOMIZATION["resources"], *generated["files"], "kustomization.yaml"}
    selectors = [MANIFESTS[kind]["spec"]["selector"] for kind in ("Deployment", "PodDisruptionBudget")]
    selectors += [MANIFESTS["NetworkPolicy"]["spec"]["podSelector"]]

    assert listed == {file.name for file in KUBERNETES.glob("*.yaml")}
    assert selectors == [{"matchLabels": POD["metadata"]["labels"]}] * 3
    assert MANIFESTS["Service"]["spec"]["selector"] == POD["metadata"]["labels"]


def test_the_pods_configuration_loads_from_its_secret_files_and_leaves_time_to_drain(tmp_path):
    mounts = {mount["name"]: mount["mountPath"] for mount in CONTAINER["volumeMounts"]}
    for name in re.findall(r"--from-file=(\S+)", (KUBERNETES / "kustomization.yaml").read_text()):
        (tmp_path / name).write_text(
            "redis://redis:6379/0\n" if name == "store-url" else f"{os.urandom(32).hex()}\n"
        )
    text = (KUBERNETES / "stagedoor.yaml").read_text()
    (tmp_path / "stagedoor.yaml").write_text(text.replace(mounts["secrets"], str(tmp_path)))

    settings = load_settings(tmp_path / "stagedoor.yaml")

    server, ports = settings.server, {port["name"]: port["containerPort"] for port in CONTAINER["ports"]}
    assert f"{mounts['config']}/stagedoor.yaml" in CONTAINER["args"]
    assert ports == {"http": int(CONTAINER["args"][-1]), "metrics": settings.metrics.port}
    assert 0 < server.drain_seconds < POD["spec"]["terminationGracePeriodSeconds"] - server.finish_seconds


async def test_an_outage_of_am_fails_no_probe():
    world = Harness()
    world.sandbox.inject(Fault.status(503), times=None)
    client = world.browser().client
    paths = [CONTAINER[f"{kind}Probe"]["httpGet"]["path"] for kind in ("startup", "liveness", "readiness")]

    assert [(await client.get(path)).status_code for path in (*paths, "/readyz")] == [200, 200, 200, 503]


@pytest.mark.slow
def test_systemd_accepts_the_unit_and_the_gateway_its_commands(tmp_path):
    analyze = shutil.which("systemd-analyze") or pytest.skip("systemd is not installed")
    text = (DEPLOY / "stagedoor.service").read_text().replace("/opt/stagedoor/bin", str(SCRIPTS))
    (unit := tmp_path / "stagedoor.service").write_text(text)
    commands = re.findall(r"(?m)^Exec\w+=(.*/stagedoor .*)", text)

    verified = subprocess.run([analyze, "verify", unit], capture_output=True, text=True)

    assert (verified.returncode, "stagedoor" in verified.stderr, len(commands)) == (0, False, 2)
    for command in commands:
        subprocess.run([*shlex.split(command), "--help"], check=True, capture_output=True)

"""The files in deploy/, as far as they can be tried without a container engine."""

import os
from ipaddress import ip_network
from pathlib import Path

from ruamel.yaml import YAML

from gateway import load_settings

DEPLOY = Path(__file__).parents[4] / "deploy"


def test_the_replicas_configuration_loads_from_their_environment_and_trusts_only_the_proxy(monkeypatch):
    services = YAML(typ="safe").load(DEPLOY / "compose.yaml")["services"]
    for name in services["gateway-2"]["environment"]:
        monkeypatch.setenv(name, os.urandom(32).hex())

    settings = load_settings(DEPLOY / "config" / "stagedoor.yaml")

    assert settings.trusted_proxies == [ip_network(services["proxy"]["networks"]["front"]["ipv4_address"])]

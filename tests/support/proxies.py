"""The proxy files of deploy/ in a real nginx, Caddy or Envoy. The ports change, and the examples are on."""

import json
import os
import re
import shutil
import subprocess
import sysconfig
from contextlib import contextmanager
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from tests.support.ports import free_port, wait_for_port

DEPLOY = Path(__file__).parents[2] / "deploy"
PROXIES = {
    "nginx": "auth-request.conf",
    "caddy": "Caddyfile",
    "envoy": "envoy.yaml",
    "envoy-as-istio": "envoy.yaml",
}


def documents(file):
    return list(YAML(typ="safe").load_all(DEPLOY / file))


def _nginx(folder, site, ca):
    site = re.sub(r"# (~\*\^/)", r"\1", site)
    if ca:
        tls = f"ssl http2; ssl_certificate {ca.server_cert}; ssl_certificate_key {ca.server_key};"
        site = re.sub(r"(listen [\d.:]+);", rf"\1 {tls}", site)
    folders = "".join(
        f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    process = "daemon off; master_process off; pid pid; events {}"
    http = f"access_log off; client_max_body_size 32m; {folders}\n{site}"
    (folder / "nginx.conf").write_text(f"{process} http {{ {http} }}")
    return ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]


def _caddy(folder, site, ca):
    site = re.sub(r"# (route /|\timport|}\n)", r"\1", site)
    if ca:
        site = re.sub(r"http(://:\d+ {)", rf"https\1\n\ttls {ca.server_cert} {ca.server_key}", site)
    options = "admin off\nauto_https off\nservers {\nprotocols h1 h2\n}"
    (folder / "Caddyfile").write_text(f"{{\n{options}\n}}\n{site}")
    return ["run", "--config", folder / "Caddyfile", "--adapter", "caddyfile"]


def _envoy(folder, site, ca, change=lambda manager: None):
    config = YAML(typ="safe").load(re.sub(r"# (- match:|  route:|  typed_per)", r"\1", site))
    (chain,) = config["static_resources"]["listeners"][0]["filter_chains"]
    change(chain["filters"][0]["typed_config"])
    if ca:
        pair = {"certificate_chain": {"filename": ca.server_cert}, "private_key": {"filename": ca.server_key}}
        tls = {
            "@type": "type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.DownstreamTlsContext",
            "common_tls_context": {"tls_certificates": [pair], "alpn_protocols": ["h2", "http/1.1"]},
        }
        chain["transport_socket"] = {"name": "tls", "typed_config": tls}
    (folder / "envoy.json").write_text(json.dumps(config))
    return ["-c", folder / "envoy.json", "--concurrency", "1", "--disable-hot-restart", "-l", "warn"]


def _ask_as_istio(manager):
    """Each check becomes what Istio makes of the recipe's provider of that name."""
    providers = documents("recipes/istio.yaml")[0]["spec"]["meshConfig"]["extensionProviders"]
    for provider in providers:
        name, given = provider["name"].partition("-")[2] or "signed_in", provider["envoyExtAuthzHttp"]
        (check,) = (each["typed_config"] for each in manager["http_filters"] if each["name"] == name)
        added = [
            {"key": key, "value": value} for key, value in given["includeAdditionalHeadersInCheck"].items()
        ]
        check["allowed_headers"] = _patterns(given["includeRequestHeadersInCheck"])
        check["status_on_error"] = {"code": int(given["statusOnError"])}
        check["http_service"] = {
            "path_prefix": given["pathPrefix"],
            "server_uri": check["http_service"]["server_uri"] | {"timeout": given["timeout"]},
            "authorization_request": {"headers_to_add": added},
            "authorization_response": {
                "allowed_upstream_headers": _patterns(given["headersToUpstreamOnAllow"])
            },
        }


def _patterns(names):
    return {"patterns": [{"prefix": name[:-1]} if name.endswith("*") else {"exact": name} for name in names]}


_OPTIONS = {
    "nginx": _nginx,
    "caddy": _caddy,
    "envoy": _envoy,
    "envoy-as-istio": lambda *given: _envoy(*given, _ask_as_istio),
}


@contextmanager
def proxy(name, folder, file, *, listens_on, replacing, ca=None):
    """Yields the port that takes the place of `listens_on`. With `ca` it speaks TLS, and offers HTTP/2."""
    command = name.partition("-")[0]
    path = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path(), "/usr/sbin"])
    program = shutil.which(command, path=path) or pytest.skip(f"{command} is not installed")
    port = free_port()
    changes = {str(old): str(new) for old, new in {listens_on: port, **replacing}.items()}
    site = re.sub("|".join(map(re.escape, changes)), lambda old: changes[old[0]], (DEPLOY / file).read_text())
    env = os.environ | dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(folder))
    with subprocess.Popen([program, *_OPTIONS[name](folder, site, ca)], env=env) as process:
        try:
            wait_for_port(port, process)
            yield port
        finally:
            process.kill()

"""The proxy files of deploy/ in a real nginx or Caddy. The ports change, and the examples are on."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.ports import free_port, wait_for_port

_DEPLOY = Path(__file__).parents[2] / "deploy"


def _nginx(folder, fitted):
    site = re.sub(r"# (~\*\^/)", r"\1", fitted("auth-request.conf"))
    folders = "".join(
        f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    process = "daemon off; master_process off; pid pid; events {}"
    (folder / "nginx.conf").write_text(f"{process} http {{ access_log off; {folders}\n{site} }}")
    return ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]


def _caddy(folder, fitted):
    site = re.sub(r"# (route /|\timport|}\n)", r"\1", fitted("Caddyfile"))
    (folder / "Caddyfile").write_text("{\n\tadmin off\n\tauto_https off\n}\n" + site)
    return ["run", "--config", folder / "Caddyfile", "--adapter", "caddyfile"]


PROXIES = {"nginx": _nginx, "caddy": _caddy}


@contextmanager
def proxy(name, folder, *, gateway_port, application_port):
    """Yields the site's URL."""
    program = (
        shutil.which(name) or shutil.which(name, path="/usr/sbin") or pytest.skip(f"{name} is not installed")
    )
    ports = {"8080": gateway_port, "3000": application_port, "8000": free_port()}

    def fitted(file):
        return re.sub(
            r":(8080|3000|8000)\b", lambda found: f":{ports[found[1]]}", (_DEPLOY / file).read_text()
        )

    env = os.environ | dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(folder))
    with subprocess.Popen([program, *PROXIES[name](folder, fitted)], env=env) as process:
        try:
            wait_for_port(ports["8000"], process)
            yield f"http://127.0.0.1:{ports['8000']}"
        finally:
            process.kill()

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


def _nginx(folder, site):
    site = re.sub(r"# (~\*\^/)", r"\1", site)
    folders = "".join(
        f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    process = "daemon off; master_process off; pid pid; events {}"
    (folder / "nginx.conf").write_text(f"{process} http {{ access_log off; {folders}\n{site} }}")
    return ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]


def _caddy(folder, site):
    site = re.sub(r"# (route /|\timport|}\n)", r"\1", site)
    (folder / "Caddyfile").write_text("{\n\tadmin off\n\tauto_https off\n}\n" + site)
    return ["run", "--config", folder / "Caddyfile", "--adapter", "caddyfile"]


_OPTIONS = {"nginx": _nginx, "caddy": _caddy}
PROXIES = {"nginx": "auth-request.conf", "caddy": "Caddyfile"}


@contextmanager
def proxy(name, folder, file, *, listens_on, replacing):
    """Yields the port that takes the place of `listens_on`."""
    program = (
        shutil.which(name) or shutil.which(name, path="/usr/sbin") or pytest.skip(f"{name} is not installed")
    )
    port = free_port()
    changes = {str(old): str(new) for old, new in {listens_on: port, **replacing}.items()}
    site = re.sub(
        "|".join(map(re.escape, changes)), lambda old: changes[old[0]], (_DEPLOY / file).read_text()
    )
    env = os.environ | dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"), str(folder))
    with subprocess.Popen([program, *_OPTIONS[name](folder, site)], env=env) as process:
        try:
            wait_for_port(port, process)
            yield port
        finally:
            process.kill()

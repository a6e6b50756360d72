import os
import subprocess
import sys
from pathlib import Path

import pytest

from gateway import load_settings
from gateway.documents import DocumentError
from gateway.sandbox import Sandbox
from tests.gateway.authenticators.saltedge.bank import section
from tests.support.harness import SANDBOX_URL, merged


def load(changes):
    return load_settings(merged(Sandbox().gateway_settings(SANDBOX_URL, vendors=["saltedge"]), changes))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (section(supportEmail=None), "supportEmail: is required"),
        (section(supportEmail="support"), "must be an email address"),
        (section(internalKey="key\n"), "printable ASCII"),
        (section(push={"appSecret": "nøgle"}), "printable ASCII"),
        (section(returnURLs=["http://www.example.com/app"]), "an app's link or an https:// URL"),
        (section(returnURLs=["sample://back?to=1"]), "no query"),
    ],
)
def test_a_mistake_is_named(changes, said):
    with pytest.raises(DocumentError, match=said):
        load(changes)


@pytest.mark.parametrize(("module", "extra"), [("alembic", "saltedge"), ("psycopg", "postgresql")])
def test_a_missing_extra_is_named(monkeypatch, module, extra):
    monkeypatch.setitem(sys.modules, module, None)

    with pytest.raises(DocumentError, match=rf"stagedoor\[{extra}\]"):
        load({"database": "postgresql://127.0.0.1/sample"})


def test_building_loads_no_database_library_and_the_sandbox_leaves_no_file(tmp_path):
    script = """
import sys, gateway, gateway.sandbox
sandbox = gateway.sandbox.Sandbox()
settings = sandbox.gateway_settings("http://sandbox.test", vendors=["saltedge"])
gateway.create_app(settings)
open(settings["database"].removeprefix("sqlite:///"), "w").close()
print(sorted({"sqlalchemy", "alembic", "psycopg"} & set(sys.modules)))
"""
    environment = {**os.environ, "TMPDIR": str(tmp_path), "PYTHONPATH": str(Path(__file__).parents[4])}

    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)

    assert output == "[]\n"
    assert list(tmp_path.iterdir()) == []

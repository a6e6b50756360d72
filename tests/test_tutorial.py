"""The values in docs/tutorial.md, put into the starter, sign a user in on the sandbox."""

import re
from pathlib import Path

from gateway import create_app
from gateway.sandbox import Sandbox
from tests.support.commands import run
from tests.support.sandbox_server import serve

TUTORIAL = (Path(__file__).parents[1] / "docs/tutorial.md").read_text(encoding="utf-8")


def test_the_table_fills_the_starter_and_a_user_signs_in(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sandbox = Sandbox(journey=re.search(r"stagedoor sandbox --journey (\w+)", TUTORIAL)[1])
    run("init")
    text = Path("stagedoor.yaml").read_text()
    for key, value in re.findall(r"^\| `(?:oauth\.)?(\w+)` \|.*\| `(.*)` \|$", TUTORIAL, re.MULTILINE):
        text = re.sub(rf"{key}: .*CHANGE-ME.*", f"{key}: {value}", text)

    with serve(sandbox.app) as url:
        Path("stagedoor.yaml").write_text(text.replace("http://127.0.0.1:8081", url))
        checked = run("check", "--live")
        with serve(create_app("stagedoor.yaml")) as gateway:
            signed_in = run("login", gateway, answers=["otp", "sandbox", sandbox.last_passcode])

    assert checked.status == 0, checked.output
    assert "valid, with 1 warning" in checked.output
    assert "Signed in as otp" in signed_in.output

import re
import runpy
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

from flows import PUBLISHED_MOVES, Failure
from gateway.sandbox import Sandbox
from tests.support.sandbox_server import serve

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_diagram_is_the_tables():
    script = runpy.run_path(str(ROOT / "docs" / "diagram.py"))

    assert script["diagram"]() in script["PAGE"].read_text(), "run `make docs`"


def test_the_api_page_has_every_move_and_code():
    page = (ROOT / "docs" / "api.md").read_text()
    names = [move.name for move in PUBLISHED_MOVES] + [failure.code for failure in Failure]

    assert [name for name in names if not re.search(rf"^\|[^|]*`{name}`", page, re.MULTILINE)] == []


def test_the_extras_that_operators_are_told_of_exist():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    table = (ROOT / "docs" / "operations.md").read_text().partition("| Extra |")[2].partition("\n\n")[0]

    assert set(re.findall(r"`(\w+)`", table)) == extras.keys() - {"bench", "dev"}


async def test_the_example_of_the_am_client_signs_in():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "architecture.md").read_text(), re.DOTALL)
    example, sandbox = {}, Sandbox()
    exec(next(block for block in blocks if "from forgerock" in block), example)
    answers = {
        "NameCallback": "trusted",
        "TextInputCallback": '{"aii": "1", "channel": "web"}',
        "PasswordCallback": "sandbox",
        "HiddenValueCallback": '{"identifier":"sample-device"}',
    }

    with serve(sandbox.app) as url:
        section = sandbox.gateway_settings(url)["forgerock"]
        tokens = await example["sign_in"](section, lambda callback: answers[callback.type])

    assert tokens.claims["subname"] == "trusted"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


@pytest.mark.parametrize("package", ["flows", "forgerock", "gateway", "gateway.testing", "maskers"])
def test_every_listed_name_exists(package):
    module = import_module(package)

    assert [name for name in module.__all__ if not hasattr(module, name)] == []

import re
import runpy
from importlib import import_module
from pathlib import Path

import pytest

from flows import PUBLISHED_MOVES, Failure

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

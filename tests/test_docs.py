import re
import runpy
import shlex
import tomllib
from importlib import import_module
from pathlib import Path

import pytest
import typer
from ruamel.yaml import YAML

from flows import PUBLISHED_MOVES, Failure
from gateway import load_settings
from gateway.cli import app
from gateway.sandbox import Sandbox, Variant
from tests.support.harness import Harness, merged
from tests.support.sandbox_server import serve

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def test_the_diagram_is_the_tables():
    script = runpy.run_path(str(ROOT / "docs" / "diagram.py"))

    assert script["diagram"]() in script["PAGE"].read_text(), "run `make docs`"


def test_the_api_page_has_every_move_and_code():
    page = (ROOT / "docs" / "api.md").read_text()
    names = [move.name for move in PUBLISHED_MOVES] + [failure.code for failure in Failure]

    assert [name for name in names if not re.search(rf"^\|[^|]*`{name}`", page, re.MULTILINE)] == []


def test_the_extras_that_operators_are_told_of_exist():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    table = (ROOT / "docs" / "deployment.md").read_text().partition("| Extra |")[2].partition("\n\n")[0]

    assert set(re.findall(r"`(\w+)`", table)) == extras.keys() - {"bench", "dev", "mutate"}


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


def test_links_to_the_glossary_name_a_term():
    written = [page for page in PAGES if page.name not in {"README.md", "configuration.md"}]

    assert [page.name for page in written if "glossary.md)" in page.read_text()] == []


def test_every_page_is_within_two_links_of_the_readme():
    def linked(page):
        paths = re.findall(r"\]\((?!https?:)([^)#]+\.md)", page.read_text())
        return {(page.parent / path).resolve() for path in paths}

    near = linked(ROOT / "README.md")

    assert set(PAGES) - near.union(*map(linked, near), [ROOT / "README.md"]) == set()


def test_contributors_are_told_of_every_make_target():
    targets = re.search(r"^\.PHONY:(.*)", (ROOT / "Makefile").read_text(), re.MULTILINE)[1].split()

    assert set(re.findall(r"`make ([\w-]+)`", (ROOT / "CONTRIBUTING.md").read_text())) == set(targets)


def test_the_examples_use_commands_and_options_that_exist():
    text = "".join(block for page in PAGES for block in blocks(page, "sh"))
    lines = re.findall(r"(?:^|\| )stagedoor (.*)", text, re.MULTILINE)
    for line in lines:
        command, words = typer.main.get_command(app), shlex.split(line, comments=True)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        known = {option for each in command.params for option in each.opts}

        assert {word for word in words if word.startswith("-")} <= known, line
    assert len(lines) > 20


@pytest.mark.parametrize(
    "name",
    [
        "connecting",
        "deployment",
        "forward-auth",
        "journeys",
        "observability",
        "security",
        "sign-in-page",
        "single-sign-on",
    ],
)
def test_the_examples_of_settings_load(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("brand.css").write_text(":root { --radius: 2px; }")
    # The service account needs a real key, and takes the admin's place.
    examples = [text for text in blocks(ROOT / "docs" / f"{name}.md", "yaml") if "serviceAccount" not in text]
    base = Sandbox().gateway_settings("https://am.example.com")

    for text in examples:
        load_settings(merged(base, YAML(typ="safe").load(re.sub(r"\$\{env:\w+\}", "sample", text))))
    assert examples


def test_the_answers_for_scripts_load(tmp_path):
    _, answers = blocks(ROOT / "docs" / "sandbox-journeys.md", "yaml")
    (tmp_path / "outcomes.yaml").write_text(answers)

    Sandbox(journey="passcode", outcomes=tmp_path / "outcomes.yaml")


async def test_the_recipe_for_an_idle_timeout_ends_only_idle_sign_ins():
    page = (ROOT / "docs" / "sessions.md").read_text()
    seconds = int(re.search(r"`cookies.refreshMaxAge: (\d+)`", page)[1])
    world = Harness(Variant(access_seconds=120), cookies={"refreshMaxAge": seconds})
    browser, statuses = world.browser(), []
    await browser.sign_in(world.sandbox)

    for pause in (seconds - 10, seconds - 10, seconds + 10):
        world.clock.advance(pause)
        statuses.append((await browser.client.post("/refresh")).status_code)

    assert statuses == [200, 200, 401]


@pytest.mark.parametrize("package", ["flows", "forgerock", "gateway", "gateway.testing", "maskers"])
def test_every_listed_name_exists(package):
    module = import_module(package)

    assert [name for name in module.__all__ if not hasattr(module, name)] == []

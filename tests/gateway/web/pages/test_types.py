"""The client as an npm package, and its declarations against itself, the guide and the gateway's replies."""

import json
import re
import shutil
import subprocess
from pathlib import Path
from typing import get_args, get_type_hints

import pytest
from typing_extensions import is_typeddict

from flows import PUBLISHED_MOVES, STAGE_FIELDS, Envelope, Factor, Ongoing, Stage
from gateway.web.pages._pages import STATIC
from tests.support.node import find_package, run_node

ROOT = Path(__file__).parents[4]
DECLARATIONS = (STATIC / "stagedoor.d.ts").read_text(encoding="utf-8")


def npm(folder, *arguments):
    command = [shutil.which("npm") or pytest.skip("npm is not installed"), *map(str, arguments)]
    options = ["--offline", "--no-audit", "--no-fund", "--no-update-notifier", f"--cache={folder}/.cache"]
    subprocess.run([*command, *options], cwd=folder, check=True, capture_output=True, timeout=120)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """One that has the client from a tarball, and under another name from a path."""
    folder = tmp_path_factory.mktemp("project")
    (folder / "package.json").write_text('{"type": "module"}')
    npm(folder, "pack", STATIC)
    npm(folder, "install", *folder.glob("*.tgz"), f"from-a-path@file:{STATIC}")
    return folder


@pytest.mark.slow
def test_the_package_installs_from_a_tarball_and_a_path_and_has_our_version(project):
    (script := project / "main.js").write_text("""
        for (const name of ["stagedoor-client", "from-a-path"]) {
          const { Stagedoor } = await import(name);
          console.log(await new Stagedoor({ baseUrl: "https://signin.example.org" }).resume());
        }""")
    installed = project / "node_modules/stagedoor-client"
    version = json.loads((installed / "package.json").read_text())["version"]

    assert run_node(script).split() == ["null", "null"]
    assert {file.name for file in installed.iterdir()} == {"package.json", "stagedoor.js", "stagedoor.d.ts"}
    assert f'\nversion = "{version}"' in (ROOT / "pyproject.toml").read_text()


@pytest.mark.slow
def test_strict_tsc_accepts_the_client_its_use_and_the_guides_examples(project):
    guide = (ROOT / "docs/front-end.md").read_text(encoding="utf-8")
    examples = re.findall(r"^```js\n(.*?)^```", guide, re.MULTILINE | re.DOTALL)
    files = [shutil.copy(Path(__file__).with_name("usage.ts"), project), STATIC / "stagedoor.js"]
    for number, example in enumerate(examples):
        for suffix in ("js", "ts"):
            files.append(file := project / f"{suffix}{number}.{suffix}")
            file.write_text(example.replace("https://signin.example.org/stagedoor.js", "stagedoor-client"))
    # Safari 15.0 has the library of ES2021, and the `cause` of an error.
    options = "--noEmit --strict --allowJs --checkJs --skipDefaultLibCheck --target es2022 --module nodenext"
    options += " --lib es2021,es2022.error,dom,dom.iterable --typeRoots none"

    assert len(examples) == 5
    assert run_node(find_package("typescript") / "bin/tsc", *options.split(), *files) == ""


@pytest.mark.slow
def test_a_program_written_for_each_release_compiles_then_and_now(project):
    files = []
    for name, commit in (("0.1", "04bda22"), ("0.2", "f841b04")):
        program = (Path(__file__).with_name("programs") / f"{name}.ts").read_text()
        show = ["git", "show", f"{commit}:gateway/web/pages/static/stagedoor.d.ts"]
        if (released := subprocess.run(show, cwd=ROOT, capture_output=True)).returncode:
            pytest.skip(f"git does not have {commit}")
        (project / f"{commit}.d.ts").write_bytes(released.stdout)
        for when, types in (("then", f"./{commit}.js"), ("now", "stagedoor-client")):
            files.append(file := project / f"{when}-{commit}.ts")
            file.write_text(program.replace("stagedoor-client", types))
    options = "--noEmit --strict --noUncheckedIndexedAccess --noPropertyAccessFromIndexSignature"
    options += " --skipDefaultLibCheck --target es2022 --module nodenext --typeRoots none"

    assert run_node(find_package("typescript") / "bin/tsc", *options.split(), *files) == ""


def keys_in(shape):
    if not is_typeddict(shape):
        return {key for part in get_args(shape) for key in keys_in(part)}
    return {key for name, part in get_type_hints(shape).items() for key in (name, *keys_in(part))}


def test_every_field_stage_move_and_factor_is_declared():
    fields = {key for shape in [*STAGE_FIELDS.values(), Envelope, Ongoing] for key in keys_in(shape)}
    moves = {move.name for move in PUBLISHED_MOVES} - {"repeat"}

    assert fields - set(re.findall(r"(\w+)\??:", DECLARATIONS)) == set()
    assert {*Stage, *Factor} - set(re.findall(r'"(\w+)"', DECLARATIONS)) == set()
    assert moves - set(re.findall(r"^  (\w+)\(", DECLARATIONS, re.MULTILINE)) == set()

"""The one script, the last release's modules, and the operator's stylesheet, without a browser."""

import io
import re
import subprocess
import zipfile
from pathlib import Path

import pytest

from gateway.app.settings import SettingsError
from gateway.web.pages._bundle import bundle
from tests.support.harness import Harness
from tests.support.node import run_node


def client_with(**page):
    return Harness(page=page).browser().client


def test_bundled_modules_keep_their_own_names_and_run_once(tmp_path):
    modules = {
        "a/main.js": 'import { one as first } from "../b.js";\nimport * as c from "./c.js";\n'
        "const hidden = 0;\nconsole.log(first, c.two(), hidden);",
        "a/c.js": 'import { one } from "../b.js";\nconst hidden = 1;\n'
        "export function two() { return one + hidden; }",
        "b.js": 'console.log("once");\nexport const one = 1;',
    }
    (script := tmp_path / "bundle.mjs").write_text(bundle("a/main.js", modules.__getitem__))

    assert run_node(script).split() == ["once", "1", "2", "0"]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("export default 1;", "cannot be bundled: export default"),
        ("export let changing = 1;", "cannot be bundled"),
        ('import b from "./b.js";', "cannot be bundled"),
        ('import { a } from "./a.js";', "import each other"),
    ],
)
def test_what_a_bundle_would_get_wrong_is_refused(source, cause):
    with pytest.raises(ValueError, match=cause):
        bundle("a.js", lambda path: source)


async def test_each_name_that_a_module_imports_is_exported():
    script = await client_with().get("/login/page.js?bundled")
    modules = re.findall(r'^\$modules\["(.*?)"\] = .*?^return \{ (.*?) \};\n\}\)', script.text, re.M | re.S)
    exported = {(path, name) for path, names in modules for name in names.split(", ")}
    imports = re.findall(r'^const \{ (.*?) \} = \$modules\["(.*?)"\]', script.text, re.M)
    imported = {(path, name.partition(":")[0]) for names, path in imports for name in names.split(", ")}

    assert len(imported) > 80
    assert imported <= exported
    assert script.headers["content-encoding"] == "gzip"


async def test_the_last_releases_page_gets_its_own_modules():
    command = ["git", "archive", "--format=zip", "f841b04:gateway/web/pages/static/login"]
    if (made := subprocess.run(command, cwd=Path(__file__).parents[4], capture_output=True)).returncode:
        pytest.skip("git does not have f841b04")
    client, archive = client_with(), zipfile.ZipFile(io.BytesIO(made.stdout))
    released = {name: archive.read(name) for name in archive.namelist() if name.endswith(".js")}

    assert "views/otp.js" in released
    assert {name: (await client.get(f"/login/{name}")).content for name in released} == released


async def test_a_stylesheet_is_served_with_what_it_names_and_nothing_else(tmp_path):
    (tmp_path / "Büro Sans.WOFF2").write_bytes(b"a font")
    (tmp_path / "private.png").write_bytes(b"not named")
    untouched = """/* url(private.png) */ a::after { content: "url(private.png)"; fill: url(#a); }
        a { background: url("data:image/svg+xml,<a b='url(private.png)'/>"); }
        a { background: url(/own.png), url(//img.example/a.png); }
        @import "https://css.example/a.css";"""
    fonts = "@font-face { src: URL( 'Büro Sans.WOFF2?#iefix' ), url(B%C3%BCro%20Sans.WOFF2); }"
    (sheet := tmp_path / "brand.css").write_text(untouched + fonts, encoding="utf-8-sig")
    client = client_with(stylesheet=str(sheet))

    page, css = await client.get("/logout"), await client.get("/login/custom.css")

    assert page.text.index("/login/page.css") < page.text.index("/login/custom.css")
    assert css.text.startswith(untouched)
    [address] = set(re.findall(r'url\("(custom/[^"#]*)', css.text))
    font = await client.get(f"/login/{address}")
    assert (font.content, font.headers["content-type"]) == (b"a font", "font/woff2")
    policy = page.headers["content-security-policy"]
    assert "font-src 'self' data: https://img.example https://css.example" in policy
    for path in ("private.png", "custom/private.png", "custom/1-private.png"):
        assert (await client.get(f"/login/{path}")).status_code == 404


async def test_a_stylesheet_may_be_on_another_site():
    page = await client_with(stylesheet="https://cdn.example/a.css?b&c").get("/login")

    assert '<link rel="stylesheet" href="https://cdn.example/a.css?b&amp;c">' in page.text
    assert "style-src 'self' https://cdn.example;" in page.headers["content-security-policy"]


@pytest.mark.parametrize(
    ("css", "cause"),
    [
        (b"a { src: url(gone.woff2) }", "names gone.woff2, which cannot be read"),
        (b"a { src: url(../stagedoor.yaml) }", "names ../stagedoor.yaml, which must end in one of"),
        (b"a { src: url(http://a.example/a.png) }", "which must be a file or an https:// URL"),
        (b'@import "more.css";', "put its rules in this file"),
        (b"@import url(more.css);", "put its rules in this file"),
        (b"/* B\xfcro */", "UTF-8"),
        pytest.param(b" " * (1024 * 1024 + 1), "at most 1 MiB", id="too-long"),
    ],
)
def test_what_a_browser_could_not_load_stops_the_start(tmp_path, css, cause):
    (sheet := tmp_path / "brand.css").write_bytes(css)

    with pytest.raises(SettingsError, match=cause):
        client_with(stylesheet=str(sheet))

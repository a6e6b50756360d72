"""What a release stored or offered keeps working. Add files to releases/, but never rewrite one."""

import base64
import json
from importlib import import_module
from pathlib import Path

import httpx
import pytest
import typer

from flows import Entry
from gateway import cli, create_app
from gateway.sandbox import VENDORS
from tests.support.harness import GATEWAY_URL, Browser, Harness
from tests.support.scripted_am import OAUTH, PASSCODE, SETTINGS, question

RELEASES = Path(__file__).with_name("releases")


@pytest.mark.parametrize("dump", sorted(RELEASES.glob("store-format-*.json")), ids=lambda path: path.stem)
async def test_stored_sign_ins_and_tokens_still_open(am, dump):
    """Each dump holds a finished sign-in, and one that has had a wrong passcode."""
    saved = json.loads(dump.read_text())
    app = create_app(SETTINGS, clock=lambda: saved["now"])
    await app.state.components.store.put(
        *(Entry(k, base64.b64decode(v), 60) for k, v in saved["store"].items())
    )
    client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=GATEWAY_URL)
    browser = Browser(client)
    browser.auth_id = saved["authId"]
    am.script = [PASSCODE, PASSCODE, question()]
    am.router.get(f"{OAUTH}/userinfo").respond(json={})
    am.token.mock(httpx.Response(200, json={"access_token": "new", "expires_in": 60}))

    repeat = await client.post(
        "/authenticate", content=saved["lastRequest"], headers={"Content-Type": "application/json"}
    )
    codes = [(await browser.move(passcode=guess)).code for guess in "23"]
    session = await client.get("/session", headers={"Authorization": "Bearer access"})
    refreshed = await client.post("/refresh", json={"refreshToken": "refresh"})

    assert repeat.json()["authId"] == saved["authId"]
    assert codes == ["iop", "mop"]
    assert am.posted[0]["authId"] == "head.c2Vjb25kIGFzaw.signature"
    assert session.json()["userId"] == refreshed.json()["userId"] == "sam"


def offered():
    """The supported names, commands, flags, routes and configuration keys, one to a line."""
    for package in ("forgerock", "gateway", "gateway.testing", "maskers"):
        yield from (f"name {package}.{name}" for name in import_module(package).__all__)
    yield from flags_in(typer.main.get_command(cli.app), "command")
    for route in Harness(vendors=VENDORS).app.routes:
        if not route.path.startswith("/login/"):  # The page's own files.
            yield from (f"route {method} {route.path}" for method in route.methods - {"HEAD"})
    schema = json.loads((RELEASES.parents[1] / "config" / "stagedoor.schema.json").read_text())
    yield from (f"key {key}" for key in keys_in(schema, schema["$defs"], ""))


def flags_in(command, path):
    yield from (f"{path} {flag}" for parameter in command.params for flag in parameter.opts)
    for name, child in getattr(command, "commands", {}).items():
        yield from flags_in(child, f"{path} {name}")


def keys_in(node, definitions, path):
    if "$ref" in node:
        node = definitions[node["$ref"].rpartition("/")[2]]
    for name, child in node.get("properties", {}).items():
        yield path + name
        yield from keys_in(child, definitions, f"{path}{name}.")
    for child in [
        *node.get("anyOf", []),
        *node.get("allOf", []),
        node.get("items"),
        node.get("additionalProperties"),
    ]:
        if isinstance(child, dict):
            yield from keys_in(child, definitions, path)


def test_nothing_that_a_release_offered_is_gone():
    released = {line for file in RELEASES.glob("interface-*.txt") for line in file.read_text().splitlines()}

    assert released
    assert released - set(offered()) == set()

"""The sandbox's calls for trees, nodes and scripts, and an import by frodo itself."""

import base64
import json
import os
import subprocess
import time
import uuid

import httpx
import pytest

from forgerock import ForgeRock, ForgeRockSettings
from forgerock.exports import read_journey
from gateway import create_app
from gateway.documents.journeys import SUCCESS, parse_export
from gateway.sandbox import Sandbox, Variant
from tests.gateway.cli.tree.exported import KEY, configuration, export, needs_rhino
from tests.support.node import find_node, find_package
from tests.support.sandbox_server import serve

pytestmark = pytest.mark.slow

REALM = "/am/json/realms/root/realms/consumers"
TREES = f"{REALM}/realm-config/authentication/authenticationtrees"
NODE, SCRIPT = str(uuid.UUID(int=1)), str(uuid.UUID(int=2))
A_SCRIPT = {
    "name": "one",
    "script": "",
    "language": "JAVASCRIPT",
    "context": "AUTHENTICATION_TREE_DECISION_NODE",
}


def a_tree(kind="UsernameCollectorNode", **connections):
    return {
        "entryNodeId": NODE,
        "nodes": {NODE: {"nodeType": kind, "connections": connections or {"outcome": SUCCESS}}},
    }


async def log_in(sandbox, name="sandbox-admin", password="sandbox-admin-password"):
    version = {"Accept-API-Version": "protocol=2.1,resource=1.0"}
    client = httpx.AsyncClient(
        transport=httpx.ASGITransport(sandbox.app), base_url="https://sandbox.test", headers=version
    )
    await client.post(
        f"{REALM}/authenticate", headers={"X-OpenAM-Username": name, "X-OpenAM-Password": password}
    )
    return client


@needs_rhino
async def test_frodo_imports_the_export_and_a_user_signs_in_through_it(tmp_path):
    frodo = find_package("@rockcarver/frodo-cli") / "dist/launch.cjs"
    (tmp_path / "journey.json").write_text(json.dumps(export()))
    # A fresh note of its last check keeps frodo from looking for a newer version online.
    (tmp_path / ".frodo").mkdir()
    (tmp_path / ".frodo/Versions.json").write_text(json.dumps({"last_checked": int(time.time())}))
    sandbox = Sandbox(variant=Variant(verdict_key=KEY, allowlists_auth_ids=True))
    with serve(sandbox.app) as url:
        command = [
            find_node(),
            frodo,
            "journey",
            "import",
            "-a",
            "-f",
            "journey.json",
            "-m",
            "classic",
            "--no-cache",
        ]
        command += [f"{url}/am", "consumers"]
        environment = {"HOME": str(tmp_path), "PATH": os.environ["PATH"]}
        environment |= {"FRODO_USERNAME": "sandbox-admin", "FRODO_PASSWORD": "sandbox-admin-password"}
        finished = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120
        )

    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert {call.status for call in sandbox.calls_to("am", "write_config")} == {200, 201}, (
        finished.stdout + finished.stderr
    )
    for name, journey in parse_export(export()).journeys.items():
        scripts = [
            {node.id: node.script for node in each.nodes.values()}
            for each in (journey, sandbox.journeys[name])
        ]
        assert scripts[0] == scripts[1]

    app = create_app(configuration(authenticators=None), httpx.ASGITransport(sandbox.app))
    async with (
        app.router.lifespan_context(app),
        httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client,
    ):

        async def send(reply, **move):
            body = {"authId": reply.get("authId"), **move} if reply else move
            return (await client.post("https://login.test/authenticate", json=body)).json()

        reply = await send(None, userId="otp", password="sandbox")
        delivery = {"contactId": reply["otp"]["contactOptions"][0]["id"], "channel": "email"}
        reply = await send(reply, secondFactor="otp", delivery=delivery)
        reply = await send(reply, secondFactor="otp", delivery=delivery, resendOtp=True)
        reply = await send(await send(reply, passcode=sandbox.last_passcode()), saveDevice=False)

    assert (reply["stage"], reply["userId"]) == ("final", "otp")


async def test_a_journey_that_the_sandbox_was_given_reads_back_the_same():
    sandbox = Sandbox(journey=export())
    am = ForgeRock(
        ForgeRockSettings.model_validate(configuration()["forgerock"]), httpx.ASGITransport(sandbox.app)
    )

    read = parse_export(await read_journey(am, "Exported"))

    assert read.journeys["Exported"].nodes == sandbox.journeys["Exported"].nodes
    assert await read_journey(am, "Missing") is None


async def test_a_put_is_201_then_200_and_a_changed_node_counts_at_once():
    sandbox = Sandbox()
    admin = await log_in(sandbox)
    path = f"{TREES}/nodes/OneTimePasswordGeneratorNode"
    statuses = [(await admin.put(f"{path}/{NODE}", json={})).status_code]
    statuses += [
        (await admin.put(f"{TREES}/trees/new", json=a_tree("OneTimePasswordGeneratorNode"))).status_code
    ]
    version_3 = {"Accept-API-Version": "protocol=2.1,resource=3.0"}
    statuses += [(await admin.put(f"{path}/1.0/{NODE}", json={"length": 7}, headers=version_3)).status_code]

    assert statuses == [201, 201, 200]
    assert sandbox.journeys["new"].nodes[NODE].settings == {"length": 7}


@pytest.mark.parametrize(
    ("path", "body", "status", "message"),
    [
        (f"nodes/NoSuchNode/{NODE}", {}, 404, "Not Found"),
        ("nodes/UsernameCollectorNode/name", {}, 400, "Invalid UUID"),
        (f"nodes/UsernameCollectorNode/1.0/{NODE}", {}, 404, "version"),
        (f"nodes/UsernameCollectorNode/{NODE}", {"_id": SCRIPT}, 400, "_id"),
        (f"nodes/UsernameCollectorNode/{NODE}", [], 400, "JSON object"),
        (f"nodes/RetryLimitDecisionNode/{SCRIPT}", {"_rev": "1"}, 400, '"validAttributes":["incrementUser'),
        (f"nodes/RetryLimitDecisionNode/{SCRIPT}", {"retryLimit": "many"}, 400, "attribute, retryLimit"),
        (f"nodes/ScriptedDecisionNode/{SCRIPT}", {"script": NODE}, 400, "attribute, Script"),
        (f"nodes/PageNode/{SCRIPT}", {"nodes": [{"_id": SCRIPT, "nodeType": "x"}]}, 400, "attribute, Nodes"),
        ("trees/new", a_tree() | {"entryNodeId": SCRIPT}, 400, "entryNodeId must exist"),
        ("trees/new", a_tree() | {"colour": "red"}, 400, "Invalid attribute specified."),
        ("trees/new", a_tree("PasswordCollectorNode"), 400, "attribute, Nodes"),
        ("trees/new", a_tree(true=SUCCESS), 400, "attribute, Nodes"),
        ("trees/new", a_tree(outcome=SCRIPT), 400, "attribute, Nodes"),
        (f"scripts/{NODE}", A_SCRIPT, 409, "already exist"),
        (f"scripts/{SCRIPT}", A_SCRIPT | {"script": "var a;"}, 400, "base64"),
        (f"scripts/{SCRIPT}", A_SCRIPT | {"name": "a/b"}, 400, "name"),
        (f"scripts/{SCRIPT}", A_SCRIPT | {"evaluatorVersion": "2.0"}, 400, "engine"),
    ],
)
async def test_what_am_refuses_is_refused(path, body, status, message):
    sandbox = Sandbox()
    admin = await log_in(sandbox)
    await admin.put(f"{TREES}/nodes/UsernameCollectorNode/{NODE}", json={})
    await admin.put(f"{REALM}/scripts/{SCRIPT}", json=A_SCRIPT | {"script": base64.b64encode(b"1").decode()})

    reply = await admin.put(f"{REALM if path.startswith('scripts') else TREES}/{path}", json=body)

    assert reply.status_code == status
    assert message in reply.text
    assert "new" not in sandbox.journeys


@pytest.mark.parametrize(("name", "status"), [("otp", 403), ("nobody", 401)])
async def test_only_the_admin_may_read_or_write(name, status):
    client = await log_in(Sandbox(), name, "sandbox")

    assert (await client.get(f"{TREES}/trees?_queryFilter=true")).status_code == status
    assert (await client.put(f"{REALM}/scripts/{SCRIPT}", json=A_SCRIPT)).status_code == status

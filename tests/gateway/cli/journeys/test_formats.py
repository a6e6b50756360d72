"""The same journey as amster, fr-config-manager and frodo lay it out on disk."""

import base64
import json
from pathlib import Path

import pytest

from gateway.documents import DocumentError
from gateway.documents.journeys import parse_export, read_export
from tests.gateway.cli.journeys.exports import after_password, journey, passcode

BODY = "// é\nnew HiddenValueCallback('x')"
MAIN = after_password(
    script=("ScriptedDecision", "mfa", {"body": BODY}),
    mfa=("InnerTreeEvaluator", ("ok", "no"), {"tree": "Inner"}),
)
INNER = journey(
    "Inner", page=("Page", "make", {"nodes": [{"_id": "child", "nodeType": "MetadataNode"}]}), **passcode()
)
INNER["innerNodes"] = {"child": {"_id": "child", "_type": {"_id": "MetadataNode"}, "attributes": ["a"]}}
OTHER = journey("Another", x=("AccountLockout", "ok"))
TREES = {"Another": OTHER, "Inner": INNER, "Main": MAIN}


def write(path, data):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(data if isinstance(data, str) else json.dumps(data), "utf-8")


def amster(realm="top/realms/root-alpha"):
    def entity(kind, data):
        write(
            f"{realm}/{kind}/{data['_id']}.json",
            {"metadata": {"entityType": kind, "entityId": data["_id"]}, "data": data},
        )

    write("top/global/Realms/root.json", {"metadata": {}, "data": {"_id": "root"}})
    for each in TREES.values():
        entity("AuthTree", each["tree"])
        for node in (each["nodes"] | each.get("innerNodes", {})).values():
            entity(node["_type"]["_id"].removesuffix("Node"), node)
        for script in each["scripts"].values():
            entity("Scripts", script | {"script": base64.b64encode(BODY.encode()).decode()})
    return [f"{realm}/AuthTree/Main.json", f"{realm}/AuthTree", realm, "top"]


def manager(realm="top/realms/alpha", body="scripts-content/NODE/a.js"):
    for name, each in TREES.items():
        write(f"{realm}/journeys/{name}/{name}.json", each["tree"])
        for part, folder in (("nodes", "nodes"), ("innerNodes", "nodes/Page - page")):
            for key, node in each.get(part, {}).items():
                write(f"{realm}/journeys/{name}/{folder}/A node - {key}.json", node)
        for key, script in each["scripts"].items():
            write(f"{realm}/scripts/scripts-config/{key}.json", script | {"script": {"file": body}})
            write(f"{realm}/scripts/{body}", BODY)
    return [f"{realm}/journeys/Main/Main.json", f"{realm}/journeys/Main", f"{realm}/journeys", realm, "top"]


def frodo():
    for name, each in TREES.items():
        write(f"top/journey/{name}.journey.json", each if name == "Inner" else {"trees": {name: each}})
    return ["top/journey/Main.journey.json", "top/journey", "top"]


@pytest.mark.parametrize("layout", [amster, manager, frodo])
def test_a_trees_file_and_each_folder_above_it_give_the_same_journeys(layout):
    expected = parse_export({"trees": TREES}).used_by("Main")
    file, *folders = layout()

    assert read_export(file).main == "Main"
    for path in (file, *folders):
        assert read_export(path, "Main").used_by("Main") == expected, path
    assert list(read_export("top").journeys) == list(TREES)


def test_a_script_outside_the_scripts_folder_is_not_read():
    file, *_ = manager(body="../../secret.js")

    assert read_export(file).journeys["Main"].nodes["script"].script.source == ""


def test_a_broken_journey_beside_the_wanted_one_does_not_matter():
    manager()
    write("top/realms/alpha/journeys/Another/Another.json", OTHER["tree"] | {"entryNodeId": "gone"})

    assert read_export("top", "Main").main == "Main"
    with pytest.raises(DocumentError, match="names no node"):
        read_export("top")


@pytest.mark.parametrize(
    ("prepare", "path", "message"),
    [
        (lambda: write("top/a.json", {}), "top", "is not a journey export"),
        (
            lambda: (amster(), amster("top/realms/root")),
            "top",
            "several realms.*top/realms/root, top/realms/root-alpha",
        ),
        (lambda: write("alone.json", MAIN["tree"]), "alone.json", "without its nodes' settings"),
        (
            lambda: write(f"{amster()[2]}/Page/page.json", '{"metadata": {'),
            "top",
            r"page\.json: is cut short",
        ),
    ],
)
def test_a_folder_that_cannot_be_used_says_why(prepare, path, message):
    prepare()

    with pytest.raises(DocumentError, match=message):
        read_export(path)


def test_a_folder_with_too_many_files_is_refused(monkeypatch):
    amster()
    monkeypatch.setattr("gateway.documents.journeys._folders._MAX_FILES", 10)

    with pytest.raises(DocumentError, match="too large"):
        read_export("top")

"""The same journeys as Amster, fr-config-manager, frodo and AM itself lay them out on disk."""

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
    "Inner",
    page=("Page", "make", {"nodes": [{"_id": "child", "nodeType": "MetadataNode", "displayName": "A: b"}]}),
    **passcode(),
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


def apart(trees):
    """As in frodo's export of a whole configuration."""
    scripts = {key: script for each in trees.values() for key, script in each["scripts"].items()}
    return {"trees": {name: each | {"scripts": {}} for name, each in trees.items()}, "script": scripts}


def frodo_configuration_folder(realm="top/realm/root-alpha"):
    parts = apart(TREES)
    for name, each in parts["trees"].items():
        # frodo's file names are slugs, so they need not be the journeys' names.
        write(f"{realm}/journey/{name.lower()}.journey.json", {"trees": {name: each}})
    for key, script in parts["script"].items():
        write(f"{realm}/script/A.script.json", {"script": {key: script | {"script": "file://A.script.js"}}})
        write(f"{realm}/script/A.script.js", BODY)
    write("top/global/idm/access.idm.json", "{ // not JSON")
    return [f"{realm}/journey/main.journey.json", f"{realm}/journey", realm, "top"]


def file_based(realm="top/config/services/realm/root-alpha"):
    def entry(service, data, parent="default"):
        key = f"{parent}/{data['_id']}"
        uid = f"ou={data['_id']},ou=default,ou=OrganizationConfig,ou=1.0,ou={service},ou=services,o=alpha"
        about = {"realm": "/alpha", "entityType": service, "entityId": key, "uid": uid}
        file = f"{realm}/{service}/1.0/organizationconfig/{key}.json".lower()
        write(file, {"metadata": about, "data": data | {"_id": key}})
        return Path(file)

    for each in TREES.values():
        entry("authenticationTreesService", each["tree"])
        for node in (each["nodes"] | each.get("innerNodes", {})).values():
            children = [":".join(child.values()) for child in node.get("nodes", [])]
            entry(node["_type"]["_id"], node | ({"nodes": children} if children else {}))
        for script in each["scripts"].values():
            body = {"script": {"$base64:encode": {"$inline": "a.javascript"}}}
            file = entry("ScriptingService", script | body, "default/scriptConfigurations")
            write(file.with_name("a.javascript"), BODY)
    trees = f"{realm}/authenticationtreesservice/1.0/organizationconfig/default"
    return [f"{trees}/main.json", trees, f"{realm}/authenticationtreesservice", realm, "top"]


LAYOUTS = [amster, manager, frodo, frodo_configuration_folder, file_based]


@pytest.mark.parametrize("layout", LAYOUTS)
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
            lambda: (amster("top/dev/root"), amster("top/live/root")),
            "top",
            "several realms of one name.*top/dev/root, top/live/root",
        ),
        (lambda: write("alone.json", MAIN["tree"]), "alone.json", "without its nodes' settings"),
        (
            lambda: write(f"{amster()[2]}/DataStoreDecision/check.json", '{"metadata": {'),
            "top/realms/root-alpha/AuthTree/Main.json",
            r"check\.json: is cut short",
        ),
        (lambda: write("all.json", {"realm": {"root": {"trees": {}}}}), "all.json", "holds no journey"),
    ],
)
def test_a_folder_that_cannot_be_used_says_why(prepare, path, message):
    prepare()

    with pytest.raises(DocumentError, match=message):
        read_export(path)


def test_a_folder_with_too_many_files_is_refused(monkeypatch):
    amster()
    monkeypatch.setattr("gateway.documents.journeys._layouts._MAX_FILES", 10)

    with pytest.raises(DocumentError, match="too large"):
        read_export("top")


def test_a_whole_configuration_in_one_file_has_its_scripts_and_libraries_apart():
    alpha = apart(TREES)
    alpha["script"]["lib"] = {"name": "Tools", "context": "LIBRARY", "script": ["exports.a = 1"]}
    write("all.json", {"global": {}, "realm": {"root-alpha": alpha}})
    main = read_export("all.json", "Main").journeys["Main"]

    assert main.nodes == parse_export(MAIN).journeys["Main"].nodes
    assert main.libraries["Tools"].source == "exports.a = 1"


@pytest.mark.parametrize(
    ("wanted", "realm", "chosen"),
    [
        (None, None, "root-b-c"),
        ("Another", None, "root-alpha"),
        ("Main", None, "root-b-c"),
        ("Another", "/b/c", "root-b-c"),
        ("Another", "/", "root"),
        ("Main", "elsewhere", "root-b-c"),
    ],
)
def test_of_several_realms_the_one_named_or_with_the_journey_is_read(wanted, realm, chosen):
    other = {"trees": {"Another": OTHER}}
    write("all.json", {"realm": {"root": other, "root-alpha": other, "root-b-c": apart(TREES)}})
    export = read_export("all.json", wanted, realm)

    assert (export.realm, len(export.other_realms)) == (chosen, 2)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_damaged_file_takes_only_its_own_journey_with_it(layout):
    layout()
    [file] = [each for each in Path("top").rglob("*.json") if each.name.lower().startswith("another.")]
    file.write_text('{"cut')
    export = read_export("top", "Main")

    assert list(export.journeys) == ["Inner", "Main"]
    assert "is cut short" in str(*export.unreadable.popitem()[1])


def test_a_file_in_a_crowded_folder_is_still_read(monkeypatch):
    file, *_ = frodo()
    monkeypatch.setattr("gateway.documents.journeys._layouts._MAX_FILES", 2)

    assert list(read_export(file).journeys) == ["Main"]

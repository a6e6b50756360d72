"""Reading frodo's exports."""

import base64
import copy
import json
import random
import re

import pytest

from gateway.documents import DocumentError, values_in
from gateway.documents.journeys import FAILURE, SUCCESS, parse_export, read_export
from gateway.sandbox import Sandbox

SOURCE = "var é = new fr.NameCallback('x');\ncallbacksBuilder.textInputCallback('y');"


def journey(name="Main", inner="Other", body=""):
    vertices = {
        "page": {"nodeType": "PageNode", "displayName": "Ask", "connections": {"yes": "inner"}},
        "inner": {"nodeType": "InnerTreeEvaluatorNode", "connections": {"true": SUCCESS, "false": FAILURE}},
        "orphan": {"nodeType": "MeterNode", "connections": {}},
    }
    return {
        "tree": {"_id": name, "entryNodeId": "page", "nodes": vertices, "enabled": True, "description": None},
        "nodes": {
            "page": {
                "_id": "page",
                "nodes": [{"_id": "child", "nodeType": "ScriptedDecisionNode"}],
                "stage": None,
            },
            "inner": {"tree": inner, "size": -1.5e3},
        },
        "innerNodes": {"child": {"script": "s", "outcomes": ["yes", "no"]}},
        "scripts": {"s": {"name": "Check", "script": body}},
    }


def read(tmp_path, content):
    (tmp_path / "export.json").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_export(tmp_path / "export.json")


@pytest.mark.parametrize(
    "body", [SOURCE.split("\n"), base64.b64encode(SOURCE.encode()).decode(), json.dumps(SOURCE), SOURCE]
)
def test_a_page_its_script_and_each_encoding_of_the_body(body):
    main = parse_export(journey(body=body)).journeys["Main"]

    page, inner = main.reachable()
    (child,) = page.children
    assert (page.name, inner.inner_journey, child.outcomes) == ("Ask", "Other", ("yes", "no"))
    assert (child.script.source, child.script.callbacks) == (SOURCE, ("NameCallback", "TextInputCallback"))


def test_of_several_journeys_the_one_to_run_is_not_an_inner_one():
    export = parse_export({"trees": {"Other": journey("Other", "Absent"), "Main": journey()}})

    assert export.main == "Main"
    assert [each.name for each in export.used_by("Main")] == ["Main", "Other"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(encoding, tmp_path):
    text = json.dumps(journey(), indent=1).replace("\n", "\r\n")

    assert read(tmp_path, text.encode(encoding)) == parse_export(journey())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("users: []", "it is not JSON"),
        ('{"users": []}', "is not a journey export"),
        ('{"trees": {}}', "holds no journey"),
        ('{"tree": {},\n "nodes" {}}', ":2: is not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        (
            json.dumps(journey()).replace('"yes": "inner"', '"yes": "gone"'),
            "page.connections.yes: leads to no node",
        ),
        (json.dumps(journey()).replace('"entryNodeId"', '"entry"'), "tree.entryNodeId: is missing"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_cannot_be_used_is_told_why(content, message, tmp_path):
    with pytest.raises(DocumentError, match=re.escape(message)):
        read(tmp_path, content)


def test_a_file_that_is_too_large_is_not_read_whole(tmp_path):
    with open(tmp_path / "export.json", "wb") as file:
        file.truncate(2**28)

    with pytest.raises(DocumentError, match="is larger than"):
        read_export(tmp_path / "export.json")


def test_a_file_cut_anywhere_is_called_cut_short(tmp_path):
    text = json.dumps(journey(body=SOURCE))

    for length in range(1, len(text), 3):
        with pytest.raises(DocumentError, match="is cut short"):
            read(tmp_path, text[:length])


def test_a_value_of_any_type_anywhere_is_read_or_named():
    chance, places = random.Random(1), [path for path, _ in values_in(journey())]
    refused = 0
    for _ in range(400):
        data = section = copy.deepcopy(journey())
        path = chance.choice(places)
        *parents, key = path[: chance.randint(1, len(path))]
        for parent in parents:
            section = section[parent]
        section[key] = chance.choice([None, 7, "", [], [7], [{}], {}, {"a": []}, True])
        try:
            export = parse_export(data)
            assert export.used_by(export.main)
        except DocumentError:
            refused += 1
    assert 50 < refused < 350


def test_a_pages_outcome_may_be_listed_under_its_childs_id():
    data = journey()
    data["nodes"]["page"]["_outcomes"] = [{"id": "child-yes"}, {"id": "child-no"}]

    assert parse_export(data).journeys["Main"].nodes["page"].outcomes == ("yes", "no")


def test_a_page_of_version_2_connects_by_its_childrens_ids():
    data = journey()
    data["nodes"]["page"]["nodes"].insert(0, {"_id": "first", "nodeType": "WebAuthnAuthenticationNode"})
    ways = {"first-success": SUCCESS, "first-no": FAILURE, "child-yes": "inner", "child-no": "page"}
    data["tree"]["nodes"]["page"]["connections"] = ways
    page = Sandbox(journey=data).journeys["Main"].nodes["page"]

    assert page.connections == {"success": SUCCESS, "first-no": FAILURE, "yes": "inner", "no": "page"}
    deciders = [page.decided_by(outcome) for outcome in page.connections]
    assert [f"{child.id}-{outcome}" for child, outcome in deciders] == list(ways)


@pytest.mark.parametrize("draft", [{"entryNodeId": "gone", "nodes": {}}, {"entryNodeId": None}, {}])
def test_an_empty_draft_spoils_no_other_journey(draft, tmp_path):
    export = read(tmp_path, json.dumps({"trees": {"Draft": {"tree": draft}, "Main": journey()}}))

    assert (export.main, list(export.unreadable)) == ("Main", ["Draft"])
    with pytest.raises(DocumentError, match="is a draft"):
        read_export(tmp_path / "export.json", "Draft")


def test_an_inner_tree_is_never_taken_for_its_damaged_outer_one():
    outer = journey()
    outer["tree"]["entryNodeId"] = "gone"

    with pytest.raises(DocumentError, match=r"trees\.Main\.tree\.entryNodeId"):
        parse_export({"trees": {"Main": outer, "Other": journey("Other", "Absent")}})


def test_a_loose_end_that_no_user_can_meet_is_no_flaw():
    data = journey()
    data["tree"]["nodes"]["orphan"]["connections"] = {"outcome": "gone"}
    data["tree"]["nodes"]["page"]["connections"]["no"] = None

    assert parse_export(data).journeys["Main"].nodes["page"].connections == {"yes": "inner"}


@pytest.mark.parametrize(
    ("source", "callbacks"),
    [
        (
            "Action.send(fr.NameCallback('a'), PasswordCallback ('b', false))",
            ("NameCallback", "PasswordCallback"),
        ),
        ("var fr = JavaImporter(javax.security.auth.callback.NameCallback, x.PasswordCallback)", ()),
        (
            "// NameCallback()\n/* ChoiceCallback()\n*/ getNameCallback(); function MyCallback() {}",
            (),
        ),
        ("var u = 'http://a', r = /\\/*/; new NameCallback(u)", ("NameCallback",)),
    ],
)
def test_the_callbacks_that_a_script_builds_with_or_without_new(source, callbacks):
    page = parse_export(journey(body=[source])).journeys["Main"].nodes["page"]

    assert page.children[0].script.callbacks == callbacks

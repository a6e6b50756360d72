"""`stagedoor tree mark`."""

import copy
import json
import os
import subprocess
import time
from pathlib import Path

import pytest

from gateway import load_settings
from gateway.cli.journeys import with_marks
from gateway.documents.journeys import parse_export, read_export
from gateway.sandbox import Sandbox
from tests.flows.journeys import REFERENCE, needs_reference
from tests.gateway.cli.journeys.exports import after_password, journey, passcode, written
from tests.gateway.cli.journeys.test_formats import LAYOUTS, TREES, apart, frodo, manager, write
from tests.gateway.cli.tree.exported import configuration
from tests.support.commands import run
from tests.support.node import find_node, find_package
from tests.support.sandbox_server import serve

ASKS = "Action.send(new PasswordCallback('Security code', false))"
RULE = {"steps": [{"prompt": "Security code", "is": "appCode"}]}


def mark(*journeys, options=()):
    return run("tree", "mark", written(*journeys), "-o", "out.json", *options)


def marks(path="out.json", **wanted):
    """Each mark's factor, by the name and the outcome of the node before it."""
    return {
        (node.name, outcome): name.removeprefix("stagedoor.factor.")
        for each in read_export(path, **wanted).journeys.values()
        for node in each.nodes.values()
        for outcome, target in node.connections.items()
        if target in each.nodes and each.nodes[target].type == "SetSessionPropertiesNode"
        for name, value in each.nodes[target].settings["properties"].items()
        if value == "true"
    }


def shape(tree):
    return {key: (node.type, node.settings, node.connections) for key, node in tree.nodes.items()}


def without_marks(data):
    for each in (data := copy.deepcopy(data))["trees"].values():
        placed = each["tree"]["nodes"]
        added = {key for key, node in placed.items() if node["nodeType"] == "SetSessionPropertiesNode"}
        onward = {key: placed.pop(key)["connections"]["outcome"] for key in added}
        each["nodes"] = {key: node for key, node in each["nodes"].items() if key not in added}
        for node in placed.values():
            node["connections"] = {name: onward.get(to, to) for name, to in node["connections"].items()}
    return data


@pytest.mark.parametrize(
    ("kind", "right", "wrong", "factor"),
    [
        ("OneTimePasswordCollectorDecision", "true", "false", "otp"),
        ("OathTokenVerifier", "successOutcome", "notRegisteredOutcome", "app"),
        ("RecoveryCodeCollectorDecision", "true", "false", "recoveryCode"),
        ("WebAuthnAuthentication", "success", "failure", "passkey"),
        ("PushResultVerifier", "TRUE", "EXPIRED", "approval"),
        ("KbaVerify", "true", "false", "kba"),
        ("DeviceMatch", "true", "unknownDevice", "trustedDevice"),
    ],
)
def test_only_the_success_edge_is_marked_though_another_leads_to_the_same_place(kind, right, wrong, factor):
    result = mark(after_password(x=(kind, {right: "ok", wrong: "ok"})))

    assert marks() == {("x", right): factor}
    assert f"(sessionPropertyWhitelist):\n       stagedoor.factor.{factor}\n  2." in result.output


@pytest.mark.parametrize("prefix", ["", "child-"], ids=["version 1", "version 2"])
def test_a_factor_in_a_page_of_an_inner_tree(prefix):
    child = {"_id": "child", "nodeType": "OneTimePasswordCollectorDecisionNode"}
    inner = journey(
        "Inner", page=("Page", {f"{prefix}true": "ok", f"{prefix}false": "no"}, {"nodes": [child]})
    )
    mark(after_password(mfa=("InnerTreeEvaluator", ("ok", "no"), {"tree": "Inner"})), inner)

    assert marks() == {("page", "true"): "otp"}
    assert without_marks(json.loads(Path("out.json").read_text()))["trees"]["Inner"] == inner


@needs_reference
@pytest.mark.parametrize("file", sorted(REFERENCE.glob("am-journeys/*.json")), ids=lambda file: file.stem)
def test_a_real_export_gains_marks_and_nothing_else_and_only_once(file):
    assert run("tree", "mark", file, "-o", "out.json").status == 0
    again = run("tree", "mark", "out.json", "-o", "again.json")

    stripped = without_marks(json.loads(Path("out.json").read_text()))
    assert json.dumps(stripped) == json.dumps(json.loads(file.read_text()))
    assert read_export("out.json") == with_marks(read_export(file))
    assert "no new marks" in again.output
    assert Path("again.json").read_bytes() == Path("out.json").read_bytes()


@pytest.mark.parametrize("style", [{}, {"indent": 2}, {"indent": "\t", "separators": (",", " : ")}])
def test_the_file_keeps_its_style_and_is_no_more_readable_than_it_was(style):
    data = {"trees": {"Main": after_password(**passcode()) | {"note": "é"}}}
    write("in.json", json.dumps(data, ensure_ascii=False, **style) + "\n")
    Path("in.json").chmod(0o600)
    run("tree", "mark", "in.json", "-o", "out.json")

    text = Path("out.json").read_text("utf-8")
    assert text == json.dumps(json.loads(text), ensure_ascii=False, **style) + "\n"
    assert (marks(), Path("out.json").stat().st_mode & 0o777) == ({("code", "true"): "otp"}, 0o600)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("target", ["out", "top"])
def test_a_folder_is_marked_in_its_own_form(layout, target):
    layout()
    before = {
        file.relative_to("top"): file.read_bytes() for file in Path("top").rglob("*.*") if file.is_file()
    }
    expected = with_marks(read_export("top", "Main")).journeys["Inner"]

    assert run("tree", "mark", "top", "-o", target).status == 0
    assert shape(read_export(target, "Main").journeys["Inner"]) == shape(expected)
    assert marks(target, wanted="Main") == {("code", "true"): "otp"}
    changed = [file.name for file, content in before.items() if (target / file).read_bytes() != content]
    assert [name.lower().partition(".")[0] for name in changed] == ["inner"]


def test_each_realm_of_a_whole_configuration_is_marked_unless_one_is_named():
    write("all.json", {"realm": {"root-alpha": apart(TREES), "root-bravo": apart(TREES)}})
    run("tree", "mark", "all.json", "-o", "both.json")
    run("tree", "mark", "all.json", "-o", "one.json", "--realm", "bravo")

    counts = [
        len(marks(file, realm=realm)) for file in ("both.json", "one.json") for realm in ("alpha", "bravo")
    ]
    assert counts == [1, 1, 0, 1]


def test_a_scripts_step_is_marked_as_tree_steps_names_it():
    tree = after_password(x=("ScriptedDecision", {"valid": "ok", "invalid": "no"}, {"body": ASKS}))
    assert "no factor that Stagedoor can mark" in mark(tree).output

    write("stagedoor.yaml", configuration(tree=RULE))
    result = mark(tree, options=["--force"])

    assert marks() == {("x", "valid"): "app"}
    assert "Check that its script takes that outcome only for a right answer" in result.output


@pytest.mark.parametrize("ways", [{"true": "y"}, {"true": "y", "false": "no"}, {"a": "y", "b": "no"}])
def test_a_script_that_may_only_collect_the_answer_is_left_to_the_operator(ways):
    write("stagedoor.yaml", configuration(tree=RULE))
    tree = after_password(
        x=("ScriptedDecision", ways, {"body": ASKS}),
        y=("ScriptedDecision", {"good": "ok", "bad": "ok"}, {"body": "outcome = verify()"}),
    )

    assert "NOT MARKED: Main / x seems to ask for an authenticator app" in mark(tree).output
    assert marks() == {}
    assert "NOT MARKED" not in mark(tree, options=["--force", "--at", "app=y:good"]).output
    assert marks() == {("y", "good"): "app"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["export.json", "-o", "taken.json"], "already exists"),
        (["export.json", "-o", "absent/out.json"], "cannot be written"),
        (["export.json", "-o", "top"], "not a regular file"),
        (["export.json", "-o", "out.json", "--at", "sms=code:true"], "FACTOR is one of otp, app"),
        (["export.json", "-o", "out.json", "--at", "otp=code:false"], "no script or vendor's node"),
        (["export.json", "-o", "out.json", "--journey-name", "Gone"], "has no journey 'Gone'"),
        (["top/journey/Main.journey.json", "-o", "out.json"], "Give the folder"),
        (["top", "-o", "top/marked"], "is inside top"),
        (["top", "-o", "."], "needs a new or empty one"),
        (["taken.json", "-o", "out.json"], "is not a journey export"),
    ],
)
def test_a_request_that_cannot_be_met_writes_nothing(arguments, cause):
    frodo(), written(after_password(**passcode())), write("taken.json", "mine")
    before = sorted(Path().rglob("*"))
    result = run("tree", "mark", *arguments)

    assert (result.status, sorted(Path().rglob("*")), Path("taken.json").read_text()) == (1, before, "mine")
    assert cause in result.output


def test_init_takes_ams_word_only_for_a_marked_journey():
    mark(after_password(**passcode()))
    run("init", "marked.yaml", "--journey", "out.json")
    run("init", "plain.yaml", "--journey", "export.json")

    assert [load_settings(name).tree.proof for name in ("marked.yaml", "plain.yaml")] == [
        "session",
        "inferred",
    ]


@pytest.mark.slow
@needs_reference
def test_frodo_imports_a_marked_export(tmp_path):
    run("tree", "mark", REFERENCE / "am-journeys/webauthn.json", "-o", "out.json")
    # A fresh note of its last check keeps frodo from looking for a newer version online.
    write(".frodo/Versions.json", {"last_checked": int(time.time())})
    environment = {"HOME": str(tmp_path), "PATH": os.environ["PATH"]}
    environment |= {"FRODO_USERNAME": "sandbox-admin", "FRODO_PASSWORD": "sandbox-admin-password"}
    command = [find_node(), find_package("@rockcarver/frodo-cli") / "dist/launch.cjs", "journey", "import"]
    sandbox = Sandbox()
    with serve(sandbox.app) as url:
        command += ["-a", "-f", "out.json", "-m", "classic", "--no-cache", f"{url}/am", "consumers"]
        finished = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)

    assert finished.returncode == 0, finished.stdout + finished.stderr
    [(name, marked)] = parse_export(json.loads(Path("out.json").read_text())).journeys.items()
    assert {key: node.connections for key, node in sandbox.journeys[name].nodes.items()} == {
        key: node.connections for key, node in marked.nodes.items()
    }
    added = [key for key, node in marked.nodes.items() if node.type == "SetSessionPropertiesNode"]
    assert [sandbox.journeys[name].nodes[key].settings["properties"] for key in added] == [
        {"stagedoor.factor.passkey": "true"},
        {"stagedoor.factor.recoveryCode": "true"},
    ]


@pytest.mark.parametrize(
    ("check", "factor"), [("verify(code)", None), ("nodeState.get('oneTimePassword')", "otp")]
)
def test_a_script_is_never_marked_as_an_app_for_its_prompt_alone(check, factor):
    body = f"callbacksBuilder.nameCallback('Enter verification code'); {check}"
    result = mark(after_password(x=("ScriptedDecision", ("ok", "no"), {"body": body})))
    report = run("check", "--journey", "export.json").output

    assert (marks().get(("x", "true")), "NOT MARKED" in result.output) == (factor, factor is None)
    assert ('is: "passcode"' if factor else "its prompt alone makes it count") in report


def test_the_marked_copy_of_one_journeys_folder_is_read_by_any_name():
    manager()
    run("tree", "mark", "top/realms/alpha/journeys/Inner", "-o", "out")

    assert marks("out") == {("code", "true"): "otp"}

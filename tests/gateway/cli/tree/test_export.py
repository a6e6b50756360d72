"""`stagedoor tree export`: the file, what it is fitted to, and the gateway's sign-ins through it."""

import json
from itertools import combinations

import pytest

from gateway.documents.journeys import FAILURE, own_settings, parse_export, written_for
from gateway.testing import Stagedoor, runner
from tests.gateway.cli.tree.exported import ENGINES, KEY, RENAMED, configuration, export, needs_rhino
from tests.support.commands import run


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export_with(tmp_path, *options, **changes):
    (tmp_path / "stagedoor.yaml").write_text(json.dumps(configuration(**changes)))
    return run("tree", "export", *options)


def choices(data):
    nodes = parse_export(data).journeys["Exported"].nodes.values()
    return next(node for node in nodes if node.name == "Choose a factor").connections


def box(node):
    """Roughly the columns and rows of pixels that AM's editor needs for a node."""
    width, height = 60 + 8 * len(node.get("displayName", "")), 40 + 30 * len(node.get("connections", ()))
    return range(node["x"], node["x"] + width), range(node["y"], node["y"] + height)


def test_it_holds_no_secret_and_says_what_is_left(tmp_path):
    result = export_with(tmp_path, "-o", "journey.json")
    text, am = (tmp_path / "journey.json").read_text(), configuration()["forgerock"]

    assert list(json.loads(text)["trees"]) == ["Exported", "gatewayVerdict"]
    for secret in (KEY[-30:], am["amAdminPassword"], am["oauth"]["clientSecret"]):
        assert secret not in text + result.output
    for step in (
        "-f journey.json -m classic https://sandbox.test/am consumers",
        "scripted.node.stagedoor.verdict.key",
    ):
        assert step in result.output
    assert "No PingAM has imported" in result.output


def test_with_no_configuration_it_has_every_factor_and_asks_for_a_key():
    result = run("tree", "export")
    data, end = json.JSONDecoder().raw_decode(result.output)

    nodes = data["trees"]["Stagedoor"]["nodes"].values()
    assert ["OTP", "KBA", "NPPI", "External", "Aggregator"] in [node.get("choices") for node in nodes]
    assert "Set forgerock.verdictKey" in result.output[end:]


def test_a_second_export_has_the_same_ids_so_that_it_replaces_the_first():
    ids = [
        {key for tree in each["trees"].values() for part in ("nodes", "scripts") for key in tree[part]}
        for each in (export(), export(**RENAMED))
    ]
    assert ids[0] == ids[1]


def test_it_follows_the_configurations_labels_limits_and_lifetimes():
    found = written_for(parse_export(export(**RENAMED)), "Exported")

    assert {key: found[f"tree.{key}"] for key in RENAMED["tree"]} == RENAMED["tree"]
    assert [found[f"policy.otp.{key}"] for key in ("maxAttempts", "maxSends", "ttlSeconds")] == [2, 5, 90]
    assert found["policy.kba.maxAttempts"] == 1


def test_factors_that_are_off_are_left_out_and_a_lone_one_still_gets_a_choice():
    off = {"useKBA": False, "useNPPI": False, "rememberDevice": "never"}
    data = export(policy=off, superTokens=[], authenticators=None)

    assert list(choices(data)) == ["OTP", "Cancel"]
    assert choices(data)["Cancel"] == FAILURE
    assert "Device" not in json.dumps(data["trees"]["Exported"]["tree"])


@pytest.mark.parametrize("options", [(), ("--cloud",)])
def test_every_node_is_reached_has_its_own_place_and_every_factor_has_back(options):
    data = export(*options)
    for name, journey in parse_export(data).journeys.items():
        tree = data["trees"][name]["tree"]
        boxes = map(box, (*tree["nodes"].values(), *tree["staticNodes"].values()))
        for one, other in combinations(boxes, 2):
            assert not all(set(ours) & set(theirs) for ours, theirs in zip(one, other, strict=True))
        assert len(journey.reachable()) == len(journey.nodes)
    factors = [
        node
        for node in parse_export(data).journeys["Exported"].nodes.values()
        if own_settings(node).get("factor")
    ]
    assert len(factors) == 6
    assert {own_settings(node)["backLabel"] for node in factors} == {"Back"}
    assert len({node.connections["back"] for node in factors}) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"policy": {"useKBA": False, "useNPPI": False, "otp": {"channels": []}}, "authenticators": None},
            "no second factor",
        ),
        ({"tree": {"kbaLabel": "otp"}}, "must differ"),
        ({"forgerock": {"passwordlessTree": "exported"}}, "must differ"),
        ({"policy": {"useKBA": "perhaps"}}, "policy.useKBA"),
    ],
)
def test_a_configuration_that_describes_no_journey_is_refused(tmp_path, changes, message):
    result = export_with(tmp_path, "-o", "journey.json", **changes)

    assert (result.status, (tmp_path / "journey.json").exists()) == (1, False)
    assert message in result.output


def test_it_replaces_an_earlier_export_and_no_other_file(tmp_path):
    assert [export_with(tmp_path, "-o", "journey.json").status for _ in range(2)] == [0, 0]
    assert "not an earlier export" in export_with(tmp_path, "-o", "stagedoor.yaml").output
    assert "secretKeys" in (tmp_path / "stagedoor.yaml").read_text()
    assert "cannot be written" in export_with(tmp_path, "-o", "missing/journey.json").output


@needs_rhino
def test_a_gateway_with_renamed_labels_signs_in_through_it():
    with Stagedoor(journey=export(**RENAMED)) as gateway:
        options = gateway.send(userId="everything", password="sandbox")["otp"]["contactOptions"]
        gateway.send(secondFactor="otp", delivery={"contactId": options[2]["id"], "channel": "sms"})
        stages = [gateway.send(passcode="0")["stage"] for _ in range(2)]
        stages += [gateway.send(kbaAnswer="red")["stage"]]
        details = {"accountIdentifier": "000123456", "lastName": "Sample", "birthDate": "1990-01-31"}
        stages += [gateway.send(nppi=details)["stage"], gateway.send(saveDevice=False)["stage"]]

    assert stages == ["otp", "kba", "nppi", "device", "final"]


def scenarios():
    """Each runs once, and the engines take turns. Both meet every script in test_scripts.py."""
    return [
        (file, ENGINES[at % 2])
        for at, file in enumerate(runner.bundled_files())
        if "\njourney:" not in file.read_text()
    ]


@needs_rhino
@pytest.mark.slow
@pytest.mark.parametrize(("file", "engine"), scenarios(), ids=lambda each: getattr(each, "stem", each))
def test_the_bundled_scenarios_pass_through_the_scripts(file, engine):
    def through_the_export(**options):
        return Stagedoor(**options | {"journey": export("--engine", engine)})

    outcome = runner.run_file(file, start=through_the_export)

    assert (outcome.verdict, outcome.details) == ("passed", [])


@pytest.mark.parametrize("command", ["sandbox", "demo"])
def test_without_rhino_the_sandbox_says_so_before_it_starts(tmp_path, monkeypatch, command):
    (tmp_path / "journey.json").write_text(json.dumps(export()))
    monkeypatch.setenv("RHINO_JAR", str(tmp_path / "missing.jar"))
    result = run(command, "--journey", "journey.json", "--port", "0")

    assert result.status == 1
    assert "install Debian's rhino" in result.output

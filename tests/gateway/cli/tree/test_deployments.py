"""The export's marks, and how it fits UUIDs, AM's versions and a directory that holds no count."""

import json

import pytest

from gateway.documents.journeys import SUCCESS, parse_export
from gateway.testing import Stagedoor
from tests.gateway.cli.tree.exported import ENGINES, Caller, configuration, export, needs_rhino
from tests.support.commands import run

BY_QUERY = {"amAdminUserInfoURL": 'https://sandbox.test/am/json/users?_queryFilter=uid eq "{{username}}"'}


def said(tmp_path, *options, **changes):
    (tmp_path / "config.yaml").write_text(json.dumps(configuration(**changes)))
    result = run(
        "tree", "export", "--config", tmp_path / "config.yaml", "-o", tmp_path / "out.json", *options
    )
    return " ".join(result.output.split())


def test_no_way_leads_to_success_without_a_mark_and_each_follows_its_factor():
    marked = {}
    for journey in parse_export(export()).journeys.values():
        reached = [journey.entry]
        for node in filter(None, map(journey.nodes.get, reached)):
            for outcome, target in node.connections.items():
                if target in journey.nodes and (mark := journey.nodes[target].settings.get("properties")):
                    marked[node.name, outcome] = mark
                elif target not in reached:
                    reached.append(target)
        assert SUCCESS not in reached

    assert marked == {
        edge: {f"stagedoor.factor.{factor}": "true"}
        for edge, factor in {
            ("Known device?", "true"): "trustedDevice",
            ("Check the passcode", "right"): "otp",
            ("Ask a security question", "right"): "kba",
            ("Check the NPPI verdict", "true"): "nppi",
            ("Check the external verdict", "true"): "approval",
            ("Check the aggregator verdict", "true"): "aggregator",
        }.items()
    }


@needs_rhino
@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_the_gateway_takes_the_factor_from_the_exports_mark(engine):
    with Stagedoor(journey=export("--engine", engine), settings={"tree": {"proof": "session"}}) as gateway:
        gateway.send(userId="everything", password="sandbox")
        gateway.send(secondFactor="kba")
        gateway.send(kbaAnswer="blue")
        gateway.send(saveDevice=False)

        assert (
            gateway.request("GET", "/session")["factors"] == gateway._sandbox.finished[-1].factors == ["kba"]
        )


@pytest.mark.parametrize(("flag", "read"), [("kbaUser", "fr-idm-kbaInfo"), ("kbaInfo", "kbaInfo")])
def test_with_uuids_the_questions_are_idms_unless_the_gateway_reads_ams_own(tmp_path, flag, read):
    text = said(tmp_path, forgerock=BY_QUERY | {"attributes": {"hasKBA": flag}})

    assert f"questions are read from the user's {read}," in text


def test_it_names_the_properties_that_the_realm_must_list(tmp_path):
    text = said(tmp_path, policy={"useKBA": False, "useNPPI": False, "rememberDevice": "never"})

    assert "list stagedoor.factor.otp, stagedoor.factor.approval, stagedoor.factor.aggregator." in text
    assert "set tree.proof to session" in text


@needs_rhino
@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("options", "forgerock", "sent"),
    [((), {}, 0), ((), BY_QUERY, 1), (("--uuid-ids",), {}, 1), (("--no-uuid-ids",), BY_QUERY, 0)],
)
async def test_where_ids_are_uuids_a_passcode_is_sent_only_after_a_look_up(engine, options, forgerock, sent):
    caller = Caller(export("--engine", engine, *options, forgerock=forgerock), uuid_ids=True)

    await caller.deliver("everything@example.com")

    assert len(caller.sandbox.inbox) == sent


@pytest.mark.parametrize(
    ("options", "context"),
    [
        (("--engine", "next-generation"), "SCRIPTED_DECISION_NODE"),
        (("--engine", "next-generation", "--am-version", "7"), "AUTHENTICATION_TREE_DECISION_NODE"),
        (("--engine", "next-generation", "--cloud"), "AUTHENTICATION_TREE_DECISION_NODE"),
        ((), "AUTHENTICATION_TREE_DECISION_NODE"),
    ],
)
def test_only_next_generation_scripts_on_a_self_managed_am_8_have_their_own_context(options, context):
    trees = export(*options)["trees"].values()

    assert {script["context"] for tree in trees for script in tree["scripts"].values()} == {context}


@pytest.mark.parametrize(
    ("options", "counts", "advice"),
    [((), 2, "write each user's retryLimitNodeCount"), (("--no-retry-count",), 0, "only the gateway limits")],
)
def test_the_count_on_the_account_is_said_and_can_be_left_out(tmp_path, options, counts, advice):
    assert advice in said(tmp_path, *options)
    assert json.dumps(export(*options)).count('"incrementUserAttributeOnFailure": true') == counts


@needs_rhino
@pytest.mark.slow
async def test_without_that_count_a_journey_still_limits_its_own_guesses():
    caller = Caller(export("--no-retry-count"))
    await caller.deliver("everything@example.com")

    results = [await caller.answer(passcode="wrong") for _ in range(3)]

    assert results == ["One Time Password", "One Time Password", "Choose a factor"]

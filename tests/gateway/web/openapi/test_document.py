"""The document says what the models say."""

import json
import subprocess
import sys

import jsonschema_rs
import pytest
from pydantic import TypeAdapter

from flows import PUBLISHED_MOVES, STAGE_FIELDS, Envelope, Failure, Ongoing, RefusalError, Stage, read_move
from gateway.app.settings import load_settings
from gateway.web.openapi import Deployment
from gateway.web.openapi._document import build_document
from tests.gateway.web.openapi.contract import Contract
from tests.support.harness import Harness, merged

SETTINGS = Harness().settings
DOCUMENT = build_document(Deployment())
AUTHENTICATE = DOCUMENT["paths"]["/authenticate"]["post"]
MOVE = {"$ref": "#/components/schemas/Move"}


def examples_in(holder):
    examples = holder.get("content", {}).get("application/json", {}).get("examples", {})
    return {name: example["value"] for name, example in examples.items()}


def name_of(body):
    try:
        return read_move(body).name
    except RefusalError:
        return None


@pytest.mark.parametrize(
    "failures", [{}, {"exp": {"httpStatus": 200}, "irq": {"code": "bad", "httpStatus": 503}}]
)
def test_every_example_fits_its_schema(failures):
    document = build_document(Deployment(failures=load_settings(SETTINGS | {"failures": failures}).failures))
    contract, checked = Contract(document), 0
    for operation in (each for item in document["paths"].values() for each in item.values()):
        for holder in filter(None, [operation.get("requestBody"), *operation["responses"].values()]):
            for example in examples_in(holder).values():
                contract.validator(holder["content"]["application/json"]["schema"]).validate(example)
                checked += 1

    assert checked > len(PUBLISHED_MOVES) + len(Stage) + len(Failure)


def test_each_move_has_an_example_that_is_read_as_that_move():
    read = {name: name_of(body) for name, body in examples_in(AUTHENTICATE["requestBody"]).items()}

    assert read == {move.name: move.name for move in PUBLISHED_MOVES}


def test_each_stage_and_failure_has_an_example_that_fits_its_models():
    replies = [
        each for response in AUTHENTICATE["responses"].values() for each in examples_in(response).values()
    ]
    adapters = {model: TypeAdapter(model) for model in (Envelope, Ongoing, *STAGE_FIELDS.values())}
    for reply in replies:
        for model in filter(
            None, [Envelope, "authId" in reply and Ongoing, STAGE_FIELDS.get(reply["stage"])]
        ):
            adapters[model].validate_python(reply, strict=True)

    assert {reply["stage"] for reply in replies if reply["status"] == "success"} == set(Stage)
    assert {r["code"] for reply in replies for r in reply.get("failureReasons", [])} == {
        f.code for f in Failure if f is not Failure.MISSING_ROLE
    }


@pytest.mark.parametrize("move", [move.name for move in PUBLISHED_MOVES])
def test_the_schema_and_the_gateway_agree_on_missing_and_mistyped_fields(move):
    example = examples_in(AUTHENTICATE["requestBody"])[move]
    validator = jsonschema_rs.Draft202012Validator({**MOVE, "components": DOCUMENT["components"]})
    for field in example:
        bodies = [{name: value for name, value in example.items() if name != field}]
        bodies += [example | {field: value} for value in (None, "", " ", 1, False, [], {})]
        for body in bodies:
            assert validator.is_valid(body) == (name_of(body) is not None), body


async def test_the_unadvertised_factor_appears_nowhere():
    text = (await Harness().browser().client.get("/openapi.json")).text

    assert "saveDevice" in text
    assert "aggregator" not in text.lower()


async def test_it_follows_the_operators_settings_and_a_reload():
    harness = Harness(cookies={"prefix": "__Host-"}, publicURL="https://login.example.com/gateway")
    client = harness.browser().client
    before = (await client.get("/openapi.json")).json()
    failures = {"iop": {"code": "wrongCode", "description": "Try <again>", "httpStatus": 422}}
    harness.app.state.reload(load_settings(merged(harness.settings, {"failures": failures})))
    after = (await client.get("/openapi.json")).json()

    assert before["servers"] == [{"url": "https://login.example.com/gateway"}]
    assert before["components"]["securitySchemes"]["accessCookie"]["name"] == "__Host-access_token"
    assert '"iop"' in json.dumps(before)
    assert "iop" not in json.dumps(after)
    [example] = examples_in(after["paths"]["/authenticate"]["post"]["responses"]["422"]).values()
    assert example["failureReasons"] == [{"code": "wrongCode", "description": "Try <again>"}]
    assert "| Try &#60;again&#62; |" in after["paths"]["/authenticate"]["post"]["description"]


def test_starting_the_gateway_builds_none_of_it():
    program = "import gateway, json, sys; gateway.create_app(json.load(sys.stdin)); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", program],
        input=json.dumps(SETTINGS),
        capture_output=True,
        text=True,
        check=True,
    )

    assert "gateway.web.openapi._routes" in done.stdout.split()
    assert not {"gateway.web.openapi._document", "swagger_ui"} & set(done.stdout.split())


async def test_the_unions_are_there_for_a_generator_that_wants_them():
    client = Harness().browser().client
    flat, unions = [
        (await client.get(f"/openapi.json{query}")).json()["components"]["schemas"]
        for query in ("", "?unions=true")
    ]

    assert unions["Reply"]["discriminator"]["propertyName"] == "stage"
    assert unions["Move"]["oneOf"] == flat["Move"]["then"]["oneOf"]
    assert "oneOf" not in flat["Move"]
    assert flat["Move"]["properties"]["poll"]["type"] == "boolean"

import asyncio
import base64
import json
import re
import socket
import time
from contextlib import suppress
from functools import partial
from types import SimpleNamespace
from urllib.parse import quote, unquote_plus

import httpx
import pytest
import respx
from starlette.applications import Starlette

from gateway import create_app
from gateway.documents import read_yaml
from gateway.sandbox import AGGREGATOR_TOKEN, Fault, Sandbox, User, Variant
from tests.support.commands import run
from tests.support.harness import merged
from tests.support.ports import free_port
from tests.support.sandbox_server import serve

DETAILS = ["000123456", "Sample", "1990-01-31"]
KEY = "planted-verdict-key-of-enough-length"


def record_in(folder, sandbox, answers, *options, tamper=None, vendors=(), **changes):
    """Record against a sandbox that is gone by the time the recording is played."""
    config, file, url = folder / "config.yaml", folder / "recording.yaml", "http://planted-host.test"
    if "recaptcha" in changes:
        changes["recaptcha"] = sandbox.recaptcha_settings(url)
    settings = merged(sandbox.gateway_settings(url, vendors=vendors), changes)
    config.write_text(json.dumps(settings))
    seen = []

    async def upstream(request):
        response = await respx.ASGIHandler(sandbox.app)(request)
        await response.aread()
        response = tamper(request, response) if tamper else response
        seen.append((request, response))
        return response

    with respx.mock(assert_all_called=False) as router:
        router.route().mock(side_effect=upstream)
        result = run("login", "--record", file, "--config", config, *options, answers=answers)
    return SimpleNamespace(**vars(result), file=file, seen=seen)


@pytest.fixture
def record(tmp_path):
    return partial(record_in, tmp_path)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recording")
    return record_in(folder, Sandbox(), ["nppi", "sandbox", *DETAILS, "n"]).file.read_text()


def replies(file):
    steps = [step["expect"] for step in read_yaml(file).data["steps"] if "send" in step]
    return [":".join([each["stage"], *(r["code"] for r in each.get("failureReasons", []))]) for each in steps]


def assert_replays(file):
    result = run("replay", file)
    assert result.status == 0, result.output


def test_a_sign_in_over_sockets_plays_back_years_later_with_no_am(tmp_path, monkeypatch):
    sandbox, config, file = Sandbox(), tmp_path / "config.yaml", tmp_path / "recording.yaml"
    answers = ["otp", "sandbox", "otp", "0000", sandbox.last_passcode, "n"]
    with serve(sandbox.app) as url:
        config.write_text(json.dumps(sandbox.gateway_settings(url)))
        result = run("login", "--record", file, "--config", config, answers=answers)
    later = time.time() + 10**8
    monkeypatch.setattr(time, "time", lambda: later)

    assert result.status == 0, result.output
    assert replies(file) == ["secondFactor", "otp", "otp:iop", "device", "final"]
    assert "revoke" in [call.operation for call in sandbox.calls]
    assert_replays(file)


@pytest.mark.parametrize(
    ("variant", "changes", "answers", "expected"),
    [
        ({}, {}, ["otp", "wrong"], "credentials:icr"),
        ({}, {}, ["nobody", "wrong"], "credentials:icr"),
        ({}, {}, ["softlocked", "sandbox"], "credentials:slk"),
        ({}, {}, ["hardlocked", "sandbox"], "credentials:hlk"),
        ({"lockout": "am", "lock_after": 1}, {}, ["otp", "wrong"], "credentials:slk"),
        ({}, {}, ["undeliverable", "sandbox", "otp", "cancel"], "secondFactor otp:odf credentials"),
        ({}, {}, ["otp", "sandbox", "aggregator", AGGREGATOR_TOKEN], "secondFactor final"),
        ({}, {}, ["otp", "sandbox", "aggregator", "wrong"], "secondFactor credentials:ist"),
        (
            {"device_print": "profile", "validated_callbacks": True, "internal_issuer": True},
            {"policy": {"aii": "generate"}},
            ["nppi", "sandbox", "1", "a", "b", "0001234567", "Sample", "1990-01-30", *DETAILS, "n"],
            "nppi nppi:inp device final",
        ),
    ],
)
def test_wrong_stays_wrong_and_right_stays_right(record, variant, changes, answers, expected):
    result = record(Sandbox(variant=Variant.spec(**variant)), answers, **changes)

    assert replies(result.file) == expected.split(), result.output
    assert_replays(result.file)


@pytest.mark.parametrize(
    ("fault", "operation"), [(Fault.reset(), "authenticate"), (Fault.status(503), "token")], ids=repr
)
def test_an_outage_is_recorded_too(record, fault, operation):
    sandbox = Sandbox()
    sandbox.inject(fault, operation=operation)

    result = record(sandbox, ["trusted", "sandbox"], "--device-print", '{"identifier":"sample-device"}')

    assert (result.status, replies(result.file)) == (3, ["credentials:exc"])
    assert_replays(result.file)


def test_time_that_passed_passes_in_playback(record, monkeypatch):
    def late():
        later = time.time() + 200
        monkeypatch.setattr(time, "time", lambda: later)
        return "0000"

    result = record(Sandbox(), ["otp", "sandbox", "otp", late, "", "cancel"])

    assert replies(result.file) == ["secondFactor", "otp", "otp:eop", "credentials"]
    assert_replays(result.file)


def plant_everywhere(request, response):
    """Add what no allow-list knows to every object, and to the headers."""

    def planted(value):
        if isinstance(value, list):
            return list(map(planted, value))
        if not isinstance(value, dict):
            return value
        if "output" in value:
            more = [
                {"name": "planted-output", "value": "planted"},
                {"name": "message", "value": "Hi planted"},
            ]
            value = {**value, "output": [*value["output"], *more]}
        return {"planted-key": "planted-value", **{key: planted(item) for key, item in value.items()}}

    headers = [(name, value) for name, value in response.headers.multi_items() if name != "content-length"]
    headers += [("X-Planted", "planted"), ("Set-Cookie", "planted-cookie=planted; Domain=planted.test")]
    body = json.dumps(planted(response.json())) if response.content else ""
    return httpx.Response(response.status_code, headers=headers, text=body)


def readings(text):
    """The text, and all that URL or base64 decoding makes of any part of it."""
    yield from (text, unquote_plus(text))
    for run_of_digits in set(re.findall(r"[\w+/-]{8,}", unquote_plus(text), re.ASCII)):
        for start in range(4):
            with suppress(ValueError):
                yield base64.urlsafe_b64decode(
                    run_of_digits[start:] + "A" * (-len(run_of_digits[start:]) % 4)
                ).decode("latin-1")


def test_the_search_for_secrets_sees_through_encodings():
    for hidden in (
        quote("a planted/é"),
        *(base64.b64encode(b"x" * n + b"a planted/").decode() for n in range(3)),
    ):
        assert any("a planted" in reading for reading in readings(f"key: x{hidden}."))


def test_no_planted_secret_survives(record):
    user = User.model_validate(
        {
            "userId": "Planted.User",
            "password": "planted p&ss/é",
            "emails": ["planted@planted-bank.com", "planted but unusable"],
            "phones": ["+1 415 867 5309"],
            "kba": [{"question": "Planted question?", "answer": "planted answer"}],
            "person": {
                "firstName": "Planted",
                "lastName": "O'Planted",
                "birthDate": "1961-07-23",
                "ssn": "987654329",
                "accountNumber": "8877665544",
                "referenceId": "planted-reference",
            },
            "lastLogin": "2023-03-17T04:05:06Z",
            "roles": ["planted-role"],
            "attributes": {"plantedAttribute": "planted", "cn": "Planted Person"},
        }
    )
    variant = Variant.modern(
        tokens="jwt",
        roles_claim="roles",
        uuid_ids=True,
        verdict_key=KEY,
        admin_password="planted-admin",
        sso_cookie="planted-sso",
        ingress_cookie="planted-route",
        passcode_digits=9,
    )
    sandbox = Sandbox([user], variant=variant)
    answers = ["planted.user", user.password, "2", "planted", "", "kba", "planted guess", "", "nppi"]
    answers += ["8877665544", "Planted", "1961-07-24", "987-65-4329", "o planted", "1961-07-23", "y"]
    options = [
        "--client-id",
        "planted-app",
        "--device-print",
        '{"planted": 1}',
        "--destination",
        "planted-key",
    ]

    result = record(
        sandbox,
        answers,
        *options,
        *("--token", "sandbox-good"),
        tamper=plant_everywhere,
        recaptcha=True,
        secretKeys=["planted" * 5],
        publicURL="https://planted.test",
        store="redis://:planted@planted.test",
        people={"headers": {"X-Planted-Key": "planted"}},
        clients=[{"id": "planted-app", "channel": "planted", "description": "planted", "tokens": "body"}],
        policy={"otp": {"channels": ["email", "sms"]}},
    )

    assert replies(result.file) == [
        *("secondFactor", "otp", "otp:iop", "kba", "kba:ian", "nppi:inp", "device", "final")
    ], result.output
    secrets = {"planted", "8675309", "5309", "1961", "987654329", "8877665544", "20230317", "2023-03-17"}
    secrets |= {"sandbox-", "consumers", sandbox.last_passcode()}
    for request, response in result.seen:
        # Whatever looks random on the wire: tokens, cookies, codes, nonces and each part of a JWT.
        wire = f"{request.headers.raw} {request.content} {response.headers.raw} {response.text}"
        secrets |= {word for word in re.findall(r"[\w-]{20,}", wire) if re.search("[0-9]", word)}
    text = result.file.read_text()
    found = " ".join(readings(text)).lower()
    jwt_header = re.search(r"eyJ[\w-]+", text)[0]  # Of the verdicts, which playback signs with its own key.
    assert len(secrets) > 40
    assert [secret for secret in secrets - {jwt_header} if secret.lower() in found] == []
    assert_replays(result.file)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        (
            "password: password-1",
            "password: other",
            '- upstream.authenticate.json.callbacks.0.input.0.value: "pa',
        ),
        (
            "lastName: Sample",
            "lastName: Other",
            '+ upstream.authenticate.json.callbacks.0.input.0.value: "false"',
        ),
        ("nonce: '${nonce}'", "nonce: stale", "ID token: wrong or missing nonce"),
        ("state=${state}", "state=stale", "AM returned another state"),
        ("operation: map", "operation: siteverify", "+ upstream.siteverify: none"),
        ("operation: map", "operation: siteverify", "+ upstream.map: GET https://"),
        ("stage: device", "stage: kba", '+ stage: "device"'),
    ],
)
def test_playback_checks_requests_and_replies_and_weakens_nothing(replay, recording, old, new, complaint):
    result = replay(recording.replace(old, new))

    assert result.status == 1
    assert complaint in result.output


def test_a_sign_in_that_would_play_back_otherwise_is_not_saved(record):
    def forge(request, response):
        if not request.url.path.endswith("access_token"):
            return response
        signed, _, signature = response.json()["id_token"].rpartition(".")
        return httpx.Response(200, json={**response.json(), "id_token": f"{signed}.{'A' * len(signature)}"})

    result = record(Sandbox(), ["otp", "sandbox", "aggregator", AGGREGATOR_TOKEN], tamper=forge)

    assert (result.status, result.file.exists()) == (2, False)
    assert "playback would not repeat it" in result.output


@pytest.mark.parametrize(
    ("approve", "expected"), [(True, "approval device final"), (False, "approval credentials:adn")]
)
def test_an_approval_is_recorded_by_what_the_vendor_said(record, monkeypatch, approve, expected):
    sandbox, now = Sandbox(clock=lambda: time.time()), [time.time()]
    monkeypatch.setattr(time, "time", lambda: now[0])
    pauses = iter(
        [lambda: None, lambda: asyncio.run(sandbox.phone("os2faktor").answer("os2faktor", approve))]
    )

    def pause(console, seconds):
        now[0] += seconds
        next(pauses)()

    monkeypatch.setattr("gateway.cli.terminal.Console.pause", pause)

    result = record(sandbox, ["os2faktor", "sandbox", "approval", "n"], vendors=["os2faktor"])

    assert replies(result.file) == ["secondFactor", "approval", *expected.split()], result.output
    code = re.search(r"device shows: (\S+)", result.output)[1]
    assert [each for each in ("900-100", "Sample phone", f" {code}") if each in result.file.read_text()] == []
    assert_replays(result.file)


def test_a_vendor_that_calls_back_reaches_the_recording_gateway_and_nothing_else_does(tmp_path, monkeypatch):
    sandbox, port, file = Sandbox(), free_port(), tmp_path / "recording.yaml"
    sandbox.gateway_url, statuses = f"http://127.0.0.1:{port}", []

    def tap(console, seconds):
        httpx.post(f"{url}/sandbox/phones", json={"vendor": "ndi", "user": "ndi", "approve": True})
        statuses.append(httpx.post(f"{sandbox.gateway_url}/authenticate", json={}).status_code)

    monkeypatch.setattr("gateway.cli.terminal.Console.pause", tap)
    with serve(sandbox.app) as url:
        settings = sandbox.gateway_settings(url, vendors=["ndi"])
        changes = {"policy": {"approval": {"listTimeoutSeconds": 20}}}
        (tmp_path / "config.yaml").write_text(json.dumps(merged(settings, changes)))
        command = ("login", "--record", file, "--config", tmp_path / "config.yaml", "--port", port)
        with socket.create_server(("127.0.0.1", port)):
            warned = run(*command)
        result = run(*command, answers=["ndi", "sandbox", "approval", "n"])

    assert f"cannot listen on port {port}" in warned.output
    assert replies(file) == ["secondFactor", "approval", "device", "final"], result.output
    assert set(statuses) == {404}
    assert_replays(file)


def test_with_a_shared_store_a_running_gateway_takes_the_vendors_call(tmp_path, monkeypatch, redis_url):
    sandbox, file, config = Sandbox(), tmp_path / "recording.yaml", tmp_path / "config.yaml"
    tap = {"vendor": "ndi", "user": "ndi", "approve": True}
    monkeypatch.setattr(
        "gateway.cli.terminal.Console.pause",
        lambda *_: httpx.post(f"{url}/sandbox/phones", json=tap) and None,
    )
    front = Starlette()
    with serve(sandbox.app) as url, serve(front) as sandbox.gateway_url:
        changes = {"store": redis_url, "policy": {"approval": {"listTimeoutSeconds": 20}}}
        config.write_text(json.dumps(merged(sandbox.gateway_settings(url, vendors=["ndi"]), changes)))
        front.mount("", create_app(config))
        result = run(
            "login", "--record", file, "--config", config, answers=["ndi", "sandbox", "approval", "n"]
        )

    assert replies(file) == ["secondFactor", "approval", "device", "final"], result.output


@pytest.mark.parametrize(
    ("variant", "changes"),
    [
        ({"cloud": True, "uuid_ids": True, "client_auth": "private_key_jwt"}, {}),
        ({"recaptcha": "assessment"}, {"recaptcha": True}),
        ({"skips_consent": True}, {"forgerock": {"oauth": {"authorizeMethod": "get"}}}),
        ({}, {"policy": {"roles": {"claim": "roles"}}}),
    ],
    ids=["keys", "assessment", "get", "userinfo"],
)
def test_each_way_of_talking_to_the_services_is_recorded_with_no_key(record, variant, changes):
    answers = ["kba", "sandbox", "kba", "blue", "n"]

    result = record(Sandbox(variant=Variant.spec(**variant)), answers, "--token", "sandbox-good", **changes)

    assert result.status == 0, result.output
    assert not re.search("PRIVATE KEY|privateKey|assertion|sandbox", result.file.read_text())
    assert_replays(result.file)


def test_no_file_is_overwritten_and_that_is_known_before_the_sign_in(record, tmp_path):
    (tmp_path / "recording.yaml").write_text("mine")

    result = record(Sandbox(), ["otp"])

    assert (result.status, result.unread, result.file.read_text()) == (2, ["otp"], "mine")

from xml.etree import ElementTree

import pytest

from gateway.testing import runner
from tests.support.commands import run

START = "steps:\n  - send: {userId: otp, password: sandbox}\n"


def test_the_bundled_scenarios_pass_and_are_named(tmp_path):
    result = run("replay", "--bundled", "--junit", tmp_path / "reports/junit.xml")

    names = [file.stem for file in runner.bundled_files()]
    assert result.output.splitlines()[-1] == f"{len(names)} passed", result.output
    assert [name for name in names if f"passed  {name}" not in result.output] == []
    assert result.status == 0
    assert len(ElementTree.parse(tmp_path / "reports/junit.xml").findall(".//testcase")) == len(names) > 20


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_values_are_sent_as_written_however_the_file_was_saved(replay, encoding):
    text = """
        users: [{userId: 1234, password: 012345, kba: [{question: Été, answer: True}]}]
        steps:
          - send: {userId: 1234, password: 012345}
          - send: {secondFactor: kba}
            expect: {kbaQuestion: Été}
          - send: {kbaAnswer: True}
          - send: {saveDevice: "true"}
            httpStatus: 400
          - send: {saveDevice: true}
            expect: {stage: final, userId: 1234, lastLoginOn: null}
    """
    result = replay(text.replace("\n", "\r\n").strip(" ").replace("\r\n        ", "\r\n"), encoding=encoding)

    assert result.status == 0, result.output


@pytest.mark.parametrize(
    ("check", "diff"),
    [
        ("expect: {stage: otp}", ['- stage: "otp"', '+ stage: "secondFactor"']),
        ("expect: {hasNPPI: 1}", ["- hasNPPI: 1", "+ hasNPPI: true"]),
        ("expect: {expiresIn: '300'}", ['- expiresIn: "300"']),
        ("expect: {missing: null}", ["- missing: null", "+ missing: (absent)"]),
        ("expect: {missing: ${any}}", ["- missing: (any value)"]),
        ("expect: {authId: ${absent}}", ["- authId: (absent)", "+ authId: (hidden)"]),
        ("expect: {next: [otp]}", ['+ next: ["otp", "nppi", "cancel"]']),
        (
            "expect: {otp: {contactOptions: [{channels: [sms]}]}}",
            ['- otp.contactOptions.0.channels.0: "sms"'],
        ),
        ("httpStatus: 401", ["- httpStatus: 401", "+ httpStatus: 200"]),
        ("cookies: {access_token: set}", ["+ cookies.access_token: absent"]),
        ("replyHeaders: {cache-control: private}", ['+ replyHeaders.cache-control: "no-store"']),
        ("contains: final", ["+ contains: (not found)"]),
        ("keep: {x: otp.nothing}", ["s.yaml:2: step 1: the reply has no otp.nothing"]),
    ],
)
def test_each_check_can_fail_and_says_how(replay, check, diff):
    result = replay(f"{START}    {check}\n")

    assert result.status == 1
    assert set(diff) <= {line.strip() for line in result.output.splitlines()}, result.output


def test_a_step_with_no_expectation_must_succeed_and_the_cause_is_shown(replay):
    result = replay(START.replace("  - ", "  - fault: {kind: garbage, operation: authenticate}\n  - "))

    assert result.status == 1
    assert "s.yaml:3: step 2" in result.output
    assert "the gateway logged: " in result.output


def test_values_pass_between_the_sandbox_the_gateway_and_the_environment(replay, monkeypatch):
    monkeypatch.setenv("SAMPLE_PASSWORD", "a${b}")
    result = replay("""
        tree: modern
        variant: {asksToRemember: false}
        users: [{userId: u, password: "a${b}", emails: [one@example.com, two@example.com]}]
        steps:
          - fault: {kind: reset, times: null}
          - clearFaults: true
          - send: {userId: u, password: "a$${b}"}
          - send: {userId: u, password: ${env:SAMPLE_PASSWORD}}
            keep: {first: authId}
          - send: {secondFactor: otp, delivery: {contactId: ${contact.1}, channel: email}}
          - sandbox: {path: /sandbox/inbox}
            expect: [{contact: two@example.com}]
            keep: {message: "0"}
          - send: {authId: ${first}, cancel: true}
            httpStatus: 401
          - send: {passcode: ${message.passcode}}
            keep: {token: "cookie:access_token"}
          - http: {path: ${gateway}/session, headers: {Cookie: "", Authorization: Bearer ${token}}}
            expect: {roles: [${reply.roles.0}]}
          - http: {path: /authenticate, json: {userId: u, password: 12}}
            expect: {failureReasons: [{field: password}]}
          - sandbox: {path: /recaptcha/api/siteverify, query: {secret: sandbox-recaptcha-secret}, form: {response: sandbox-good}}
            expect: {success: true, score: 0.9}
          - phone: {vendor: os2faktor, user: os2faktor, tap: approve}
            httpStatus: 409
    """)  # noqa: E501

    assert result.status == 0, result.output


@pytest.mark.parametrize(
    "path", ["https://elsewhere.test/", "//elsewhere.test/", "${gateway}.elsewhere.test/"]
)
def test_a_step_goes_to_no_other_server(replay, path):
    assert "path must start with /" in replay(f"steps: [{{http: {{path: '{path}'}}}}]").output


@pytest.mark.parametrize(
    ("text", "mistake"),
    [
        ("", "s.yaml:1: steps: is required"),
        (
            START + "    expcet: {stage: otp}",
            "s.yaml:3: steps[0].expcet: is not a known key. Did you mean expect?",
        ),
        (START + "    expect:\n", "s.yaml:3: steps[0].expect: is empty"),
        (START + "    advanceClock: 1", "s.yaml:2: steps[0]: has send and advanceClock"),
        (START + "  - expect: {stage: otp}", "s.yaml:3: steps[1]: needs one of send"),
        (START + "  - {advanceClock: 1, httpStatus: 200}", "s.yaml:3: steps[1]: has httpStatus, but"),
        (
            START + "  - send: {passcode: ${pascode}}",
            "s.yaml:3: steps[1].send.passcode: holds an unknown ref",
        ),
        (START + "  - phone: {tap: approve}", "s.yaml:3: steps[1].phone: needs vendor"),
        (START + "  - fault: {kind: rest}", "s.yaml:3: steps[1].fault.kind: must be"),
        (
            START + "  - fault: {kind: reset, operation: tokn}",
            "s.yaml:3: steps[1].fault: am has no operation",
        ),
        (START + "version: 2", "s.yaml:3: version: must be 1"),
        (START + "vendors: [nobody]", "s.yaml:3: vendors[0]: must be one of"),
        (START + "variant: {pageNod: true}", "s.yaml:3: variant.pageNod: is not a known key"),
        (START + "users:\n  - userId: a", "s.yaml:4: users[0].password: is required"),
        (
            START + "settings:\n  policy:\n    otp: {maxSends: 0}",
            "s.yaml:5: settings.policy.otp.maxSends: must",
        ),
        (START + "\t- send: {}", "s.yaml:3: holds a tab"),
    ],
)
def test_a_mistake_names_its_line(replay, text, mistake):
    result = replay(text)

    assert result.status == 2
    assert mistake in result.output


def test_every_file_is_run_and_reported_in_well_formed_xml(replay, tmp_path):
    (tmp_path / "good.yaml").write_text(START)
    text = f'name: "<b>\\e[2J"\n{START}    expect: {{stage: "]]>\\0"}}'

    result = replay(text, "missing.yaml", "good.yaml", "--junit", "out.xml")

    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors", "skipped")] == ["3", "1", "1", "0"]
    assert suite[0].get("name") == r"s: <b>\x1b[2J"
    assert '+ stage: "secondFactor"' in suite[0].find("failure").text
    assert "\x1b" not in result.output


def test_a_missing_extra_skips_a_scenario_and_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "_BUNDLED", tmp_path)
    monkeypatch.setattr("gateway.backends.telemetry._settings.find_spec", lambda name: None)
    (tmp_path / "plain.yaml").write_text(START)
    (tmp_path / "traced.yaml").write_text(START + "settings: {tracing: {endpoint: 'https://otel.test'}}")

    result = run("replay", "--bundled")

    assert result.status == 0
    assert "SKIPPED traced\n        needs the otel extra: pip install 'stagedoor[otel]'" in result.output
    assert run("replay", tmp_path / "plain.yaml", tmp_path / "traced.yaml").status == 1


@pytest.mark.parametrize(
    "arguments", [[], ["--bundled", "--sandbox", "https://sandbox.test"], ["--junit", "a.yaml", "b.yaml"]]
)
def test_senseless_options_are_refused(arguments):
    assert run("replay", *arguments).status == 2


@pytest.mark.parametrize(("word", "stage"), [("no", "secondFactor"), ("YES", "final")])
def test_yes_and_no_are_true_and_false_where_those_are_wanted_and_text_elsewhere(replay, word, stage):
    result = replay(f"""
        users: [{{userId: u, password: no, kba: [{{question: yes, answer: no}}]}}]
        steps:
          - &start {{send: {{userId: u, password: no, devicePrint: {{identifier: x}}}}, expect: {{hasKBA: yes}}}}
          - {{send: {{secondFactor: kba}}, expect: {{kbaQuestion: yes}}}}
          - send: {{kbaAnswer: no}}
          - {{send: {{saveDevice: {word}}}, expect: {{isDeviceTrusted: no}}}}
          - {{<<: *start, expect: {{stage: {stage}}}}}
    """)  # noqa: E501

    assert result.status == 0, result.output


def test_a_folder_is_searched_to_any_depth(tmp_path):
    for name in ("b.yaml", "deeper/a.YML", ".hidden/c.yaml", "journey.json", "empty/notes.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(START)

    result, empty = run("replay", tmp_path), run("replay", tmp_path / "empty")

    assert (result.status, result.output) == (0, "passed  b\npassed  a\n\n2 passed\n")
    assert empty.status == 2
    assert "holds no .yaml or .yml file" in empty.output

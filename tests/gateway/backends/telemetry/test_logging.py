import asyncio
import errno
import gc
import json
import logging
import os
import pty
import sys
import threading

import httpx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pydantic import SecretStr

from gateway.backends.telemetry import (
    LoggingSettings,
    Telemetry,
    _logging,
    configure_logging,
    note_subject,
    request_id,
    request_subject,
)
from gateway.backends.telemetry._errors import OWN_PACKAGES
from gateway.backends.telemetry._lines import MAX_LINE_BYTES, LineWriter, console_renderer, render_json
from gateway.web.server import StartError

SECRET = "marker-" + "secret"
HOSTILE = 'x\n{"event":"forged"}\r\x1b[2J\x9b1m\x85\u2028\u202e\x7f\ud800'
log = logging.getLogger("flows.example")


@pytest.fixture
def configure(monkeypatch, capfd):
    """Configure logging for one test, and return a function that reads the new JSON lines."""
    for owner, name in [
        (_logging, "_writer"),
        (sys, "excepthook"),
        (sys, "unraisablehook"),
        (threading, "excepthook"),
    ]:
        monkeypatch.setattr(owner, name, getattr(owner, name))
    levels = {name: logging.getLogger(name).level for name in ("", *OWN_PACKAGES)}

    def apply(**keys):
        monkeypatch.setattr(logging.root, "handlers", [])
        configure_logging(LoggingSettings(**keys))
        return lambda: [json.loads(line) for line in capfd.readouterr().err.splitlines()]

    yield apply
    logging.captureWarnings(False)
    for name, level in levels.items():
        logging.getLogger(name).setLevel(level)


def written(render, event, fields):
    reading, writing = os.pipe()
    LineWriter(writing, render).write("info", "test", event, fields)
    os.close(writing)
    with open(reading, "rb") as pipe:
        return pipe.read()


async def test_a_refusal_and_its_cause_name_the_user_and_a_request_that_passes_does_not(configure):
    lines, telemetry = configure(), Telemetry()
    request_subject.set({})

    async def in_a_task_of_the_request():
        note_subject(user="sam")

    await asyncio.create_task(in_a_task_of_the_request())
    log.error("AM said 502")
    telemetry.request_done("/refresh", "POST", 502, 0.01, "credentials", "exc")
    telemetry.request_done("/session/forward", "GET", 302, 0.01, None, None)
    telemetry.request_done("/refresh", "POST", 200, 0.01, None, None)

    assert [line.get("user") for line in lines()] == ["sam", "sam", "sam", None]


async def test_every_kind_of_line_has_its_fields_and_the_request_id(configure):
    lines = configure()
    telemetry = Telemetry()
    request_id.set("abc")

    log.warning("AM said %d", 502, extra={"service": "am", "key": SecretStr(SECRET)})
    telemetry.audit("attempt", user="sam", outcome="wrong")
    telemetry.request_done("/authenticate", "POST", 200, 0.0123, "otp", "iop", "WEB")

    cause, audit, access = lines()
    assert cause.pop("time").endswith("Z")
    assert cause == {
        "level": "warning",
        "logger": "flows.example",
        "event": "AM said 502",
        "request_id": "abc",
        "service": "am",
        "key": "**********",
    }
    assert (
        audit.items()
        >= {"logger": "gateway.audit", "event": "attempt", "user": "sam", "request_id": "abc"}.items()
    )
    assert (
        access.items()
        >= {"event": "request", "code": "iop", "duration_ms": 12.3, "request_id": "abc"}.items()
    )


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ("ERROR", ["lock"]),
        ("info", ["lock", "/session"]),
        ("debug", ["lock", "/session", "/healthz", "detail"]),
    ],
)
def test_the_level_silences_all_but_audit_events(configure, level, expected):
    lines = configure(level=level)
    telemetry = Telemetry()

    telemetry.audit("lock")
    telemetry.request_done("/session", "GET", 200, 0.001, None, None)
    telemetry.request_done("/healthz", "GET", 200, 0.001, None, None)
    log.debug("detail")
    logging.getLogger("httpcore.http11").info("a library's chatter, with headers")

    assert [line.get("route", line["event"]) for line in lines()] == expected


def test_audit_events_reach_the_hosts_handlers_when_logging_is_not_ours(caplog):
    Telemetry().audit("bypass", user="sam", name="partner")

    (record,) = caplog.records
    assert (record.name, record.message, record.user, record.name_) == (
        "gateway.audit",
        "bypass",
        "sam",
        "partner",
    )


def test_a_field_cannot_replace_the_lines_own():
    line = json.loads(written(render_json, "attempt", {"event": "forged", "level": 3}))

    assert (line["event"], line["level"], line["event_"]) == ("attempt", "info", "forged")


@settings(max_examples=50)
@given(st.text(st.characters(), max_size=80))
@example(HOSTILE)
@example("\x7f")
def test_any_text_stays_text_on_one_line(text):
    fields = {"user": text, "nested": [{"a": text}], "exception": text}

    as_json = written(render_json, text, fields).decode()
    for_terminal = written(console_renderer(colors=False), text, fields).decode()

    assert as_json[:-1].replace("\x7f", "").isprintable()
    assert json.loads(as_json)["user"] == text
    assert for_terminal[:-1].isprintable()


@pytest.mark.parametrize(
    "fields",
    [
        {"text": "\u2028" * 50_000},
        {"list": list(range(9000))},
        {f"key{n}": n for n in range(500)},
        {"k" * 5000: 1},
    ],
    ids=["text", "list", "many fields", "key"],
)
def test_a_line_fits_one_write_to_a_pipe(fields):
    line = written(render_json, "attempt", {"user": "sam", **fields})

    assert len(line) <= MAX_LINE_BYTES
    assert json.loads(line).items() >= {"event": "attempt", "user": "sam", "truncated": True}.items()


def test_values_that_json_lacks_do_not_lose_the_line():
    line = json.loads(written(render_json, "odd", {"huge": 10**30, "set": {1}, "pair": {(1, 2): "\ud800"}}))

    assert (line["event"], line["set"]) == ("odd", [1])


def test_a_traceback_has_types_and_frames_but_only_our_own_messages(configure):
    lines = configure()

    try:
        try:
            int(SECRET)
        except ValueError as error:
            raise StartError("written for the log") from ExceptionGroup(SECRET, [error])
    except StartError:
        log.exception("Failed")

    (line,) = lines()
    assert SECRET not in str(line)
    assert line["traceback"][0].endswith("StartError: written for the log")
    assert "test_a_traceback_has" in line["traceback"][1]
    assert "holding ValueError" in line["traceback"]


@pytest.mark.parametrize(
    ("source", "expected"), [("raise ValueError('ours')", "ValueError: ours"), ("int(secret)", "ValueError")]
)
def test_a_standard_exception_keeps_its_message_only_if_we_raised_it(configure, source, expected):
    lines = configure()

    with pytest.raises(ValueError, match=r"ours|marker") as caught:
        exec(source, {"__name__": "flows.example", "secret": SECRET})
    log.error("%s", caught.value)

    assert lines()[0]["event"] == expected


def test_no_other_way_into_the_log_shows_an_exceptions_message(configure):
    lines = configure()

    async def forget_a_task():
        async def fail():
            raise ValueError(SECRET)

        asyncio.get_running_loop().call_soon(int, SECRET)
        await asyncio.wait([asyncio.create_task(fail())])

    log.error("Failed: %s", httpx.InvalidURL(SECRET), extra={"cause": OSError(errno.ECONNREFUSED, SECRET)})
    log.error(KeyError(SECRET))
    log.error("A wrong format %d", SECRET)
    sys.excepthook(ValueError, ValueError(SECRET), None)
    asyncio.run(forget_a_task())
    gc.collect(1)

    found = lines()
    assert len(found) == 6
    assert found[0]["cause"] == "ConnectionRefusedError: Connection refused"
    assert SECRET not in str(found)


def test_a_terminal_gets_readable_lines(configure, monkeypatch):
    screen, terminal = pty.openpty()
    monkeypatch.setattr(_logging, "_STANDARD_ERROR", terminal)
    monkeypatch.setenv("NO_COLOR", "1")
    configure()

    Telemetry().audit("lock", user="sam")

    assert os.read(screen, 4096).split()[-3:] == [
        b"lock",
        b"[gateway.audit]",
        b"user='sam'",
    ]
    os.close(screen)
    os.close(terminal)


def test_a_log_that_cannot_be_written_is_counted_and_stops_nothing(configure, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    monkeypatch.setattr(_logging, "_STANDARD_ERROR", writing)
    configure()
    telemetry = Telemetry()

    telemetry.audit("lock")
    os.close(writing)

    assert telemetry.registry().get_sample_value("stagedoor_log_lines_lost_total") == 1

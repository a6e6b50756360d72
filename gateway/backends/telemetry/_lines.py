"""Log entries as bytes: one line each, whatever text they hold, in one write."""

import json
import os
import select
from collections.abc import Callable
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

import orjson

from gateway.backends.telemetry._errors import summarize

request_id: ContextVar[str] = ContextVar("request_id", default="")
request_subject: ContextVar[dict[str, str | None] | None] = ContextVar("request_subject", default=None)
"""Whom the request is about. Each sets an empty one, which the tasks that it starts then share."""

Entry = dict[str, Any]

# Linux writes this much to a pipe in one piece, so the lines of several workers cannot mix.
MAX_LINE_BYTES = 4096
_OPTIONS = orjson.OPT_UTC_Z | orjson.OPT_APPEND_NEWLINE | orjson.OPT_NON_STR_KEYS


def note_subject(**names: str | None) -> None:
    """Have this request's warnings and errors, and its access line if it is refused, carry these names."""
    if (subject := request_subject.get()) is not None:
        subject.update(names)


def _as_plain(value: object) -> object:
    if isinstance(value, BaseException):
        return summarize(value)
    return list(value) if isinstance(value, set | frozenset) else str(value)


def _encodable(value: object) -> object:
    try:
        return orjson.loads(orjson.dumps(value, default=_as_plain, option=_OPTIONS))
    except orjson.JSONEncodeError:  # A lone surrogate, a huge number or a loop.
        return value if isinstance(value, str) else f"<{type(value).__name__}>"


def _plain_entry(entry: Entry) -> Entry:
    return {str(key): _encodable(value) for key, value in entry.items()}


def render_json(entry: Entry) -> bytes:
    try:
        line = orjson.dumps(entry, default=_as_plain, option=_OPTIONS)
        if line.isascii():
            return line
    except orjson.JSONEncodeError:
        pass
    # Beyond ASCII lie more line breaks, terminal controls and direction marks, which orjson lets through.
    return json.dumps(_plain_entry(entry), separators=(",", ":")).encode() + b"\n"


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def console_renderer(*, colors: bool) -> Callable[[Entry], bytes]:
    from structlog.dev import ConsoleRenderer

    renderer = ConsoleRenderer(colors=colors, repr_native_str=True, sort_keys=False, timestamp_key="time")

    def render(entry: Entry) -> bytes:
        fields = {_printable(key): value for key, value in _plain_entry(entry).items() if value is not None}
        fields["time"] = entry["time"].astimezone().strftime("%H:%M:%S")
        fields["event"] = _printable(fields["event"])
        frames = fields.pop("traceback", [])
        # structlog prints these three as they are, where it quotes all others.
        for key in fields.keys() & {"exception", "stack", "exc_info", "logger_name"}:
            fields[f"{key}_"] = fields.pop(key)
        lines = [renderer(None, "", fields), *(f"    {_printable(str(frame))}" for frame in frames)]
        return "\n".join(lines).encode() + b"\n"

    return render


def _shorten(entry: Entry) -> None:
    """Halve the longest value, or drop its field when many short ones are the trouble."""
    key = max(entry.keys() - {"time"}, key=lambda key: len(ascii(entry[key])))
    value = entry[key]
    if isinstance(value, list) and len(value) > 3:
        keep = len(value) // 4
        entry[key] = [*value[:keep], "...", *value[-keep:]]
    elif len(text := str(_encodable(value))) > 64:
        entry[key] = text[: min(len(text) // 2, MAX_LINE_BYTES)] + "..."
    else:
        entry.popitem()


class LineWriter:
    """Writes straight to a file descriptor: a `logging.LogRecord` alone costs more than all of this."""

    def __init__(self, descriptor: int, render: Callable[[Entry], bytes]) -> None:
        self._descriptor = descriptor
        self._render = render

    def write(self, level: str, logger: str, event: str, fields: Entry) -> bool:
        """Return whether the line went out. A full disk or a closed pipe must not stop sign-ins."""
        own = {
            "time": datetime.now(UTC),
            "level": level,
            "logger": logger,
            "event": event,
            "request_id": request_id.get() or None,
        }
        entry = own | fields
        if len(entry) != len(own) + len(fields):
            entry = own | {f"{key}_" if key in own else key: value for key, value in fields.items()}
        line = self._render(entry)
        if len(line) > MAX_LINE_BYTES:
            entry = own | {"truncated": True} | entry
            while len(line) > MAX_LINE_BYTES:
                _shorten(entry)
                line = self._render(entry)
        try:
            while line:
                try:
                    line = line[os.write(self._descriptor, line) :]
                except BlockingIOError:  # Whoever shares the pipe has made it non-blocking.
                    select.select([], [self._descriptor], [])
        except OSError:
            return False
        return True

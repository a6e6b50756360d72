"""Where the standard library's log records, and our own quicker lines, end up."""

import logging
import os
import re
import sys
import threading

from gateway.backends.telemetry._errors import OWN_PACKAGES, summarize, trace
from gateway.backends.telemetry._lines import (
    Entry,
    LineWriter,
    console_renderer,
    render_json,
    request_subject,
)
from gateway.backends.telemetry._settings import LoggingSettings

_STANDARD_ERROR = 2
_RECORD_KEYS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
_LEVEL_NAMES = {logging.DEBUG: "debug", logging.INFO: "info"}

_writer: LineWriter | None = None


def emit(logger: logging.Logger, level: int, event: str, fields: Entry) -> bool:
    """Log one of the lines that every request causes. Return whether it went out."""
    if _writer is not None:
        return _writer.write(_LEVEL_NAMES[level], logger.name, event, fields)
    # Inside someone else's application, their handlers decide.
    extra = {f"{key}_" if key in _RECORD_KEYS else key: value for key, value in fields.items()}
    logger.log(level, event, extra={"event": event, **extra})
    return True


def _message(record: logging.LogRecord) -> str:
    if record.name == "asyncio":
        # asyncio goes on to print the callback's arguments and the task's result.
        return re.split(r"[\n(<]", record.getMessage())[0].strip()
    template = summarize(record.msg) if isinstance(record.msg, BaseException) else str(record.msg)
    arguments = record.args
    if isinstance(arguments, tuple):
        arguments = tuple(summarize(each) if isinstance(each, BaseException) else each for each in arguments)
    try:
        return (template % arguments if arguments else template).strip()
    except (TypeError, ValueError, KeyError):  # The standard report of this mistake prints the arguments.
        return template


class _Handler(logging.Handler):
    def __init__(self, writer: LineWriter) -> None:
        super().__init__()
        self._writer = writer

    def emit(self, record: logging.LogRecord) -> None:
        fields = {key: value for key, value in vars(record).items() if key not in _RECORD_KEYS}
        if record.levelno >= logging.WARNING:
            fields = (request_subject.get() or {}) | fields
        if record.exc_info and record.exc_info[1] is not None:
            fields["traceback"] = trace(record.exc_info[1])
        self._writer.write(record.levelname.lower(), record.name, _message(record), fields)


def _log_uncaught(error: BaseException | None) -> None:
    logging.getLogger(__name__).critical("Uncaught exception", exc_info=error)


def configure_logging(settings: LoggingSettings) -> None:
    """Take over the process's logging. For commands only: a library leaves that to its host."""
    global _writer
    is_terminal = os.isatty(_STANDARD_ERROR)
    if settings.format == "console" or (settings.format == "auto" and is_terminal):
        render = console_renderer(colors=is_terminal and not os.environ.get("NO_COLOR"))
    else:
        render = render_json
    _writer = LineWriter(_STANDARD_ERROR, render)

    level = logging.getLevelNamesMapping()[settings.level.upper()]
    # Below warning, HTTP and database libraries log URLs, headers and values.
    logging.basicConfig(handlers=[_Handler(_writer)], level=max(level, logging.WARNING), force=True)
    for package in OWN_PACKAGES:
        logging.getLogger(package).setLevel(level)
    logging.captureWarnings(True)
    sys.excepthook = lambda _kind, error, _traceback: _log_uncaught(error)
    sys.unraisablehook = lambda report: _log_uncaught(report.exc_value)
    threading.excepthook = lambda report: _log_uncaught(report.exc_value)

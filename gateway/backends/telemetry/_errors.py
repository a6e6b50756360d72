"""Exceptions as the log shows them.

Other people's exceptions quote what they choked on: a URL, a header, a value. So only their type is shown,
and for network errors the system's fixed wording. Ours are written for the log.
"""

import opcode
import os
import socket
import ssl
import traceback
from collections.abc import Iterator

OWN_PACKAGES = ("gateway", "flows", "forgerock", "maskers")
# So that an error and its causes fit one line of the log.
_MAX_FRAMES = 12


def summarize(error: BaseException) -> str:
    kind = type(error)
    name = kind.__qualname__ if kind.__module__ == "builtins" else f"{kind.__module__}.{kind.__qualname__}"
    detail = _safe_detail(error)
    return f"{name}: {detail}" if detail else name


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] in OWN_PACKAGES


def _was_raised_by_us(error: BaseException) -> bool:
    """Whether it began at a `raise` in our code, rather than in something that we called, such as `int`."""
    origin = error.__traceback__
    while origin and origin.tb_next:
        origin = origin.tb_next
    if origin is None or not _is_ours(origin.tb_frame.f_globals.get("__name__", "")):
        return False
    return origin.tb_frame.f_code.co_code[origin.tb_lasti] == opcode.opmap["RAISE_VARARGS"]


def _safe_detail(error: BaseException) -> str | None:
    if _is_ours(type(error).__module__) or _was_raised_by_us(error):
        return str(error)
    if isinstance(error, ssl.SSLError):
        return getattr(error, "verify_message", None) or getattr(error, "reason", None)
    if isinstance(error, socket.gaierror):
        return error.strerror
    if isinstance(error, OSError) and isinstance(error.errno, int):
        return os.strerror(error.errno)
    if isinstance(error, ImportError):
        return error.name
    return None


def trace(error: BaseException) -> list[str]:
    """The error and its causes, each with its frames, innermost first. No local variable is read."""
    return list(_trace(error, "", set()))


def _trace(error: BaseException, relation: str, seen: set[int]) -> Iterator[str]:
    if id(error) in seen:
        return
    seen.add(id(error))
    yield relation + summarize(error)
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))[-_MAX_FRAMES:]):
        yield f"  at {frame.f_globals.get('__name__')}:{line} in {frame.f_code.co_qualname}"
    if isinstance(error, BaseExceptionGroup):
        for member in error.exceptions:
            yield from _trace(member, "holding ", seen)
    cause = error.__cause__ if error.__suppress_context__ else error.__context__
    if cause is not None:
        yield from _trace(cause, "caused by ", seen)

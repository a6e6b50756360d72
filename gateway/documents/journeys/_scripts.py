"""Script bodies: their encodings in an export, and the callbacks that they build."""

import base64
import json
import re
from contextlib import suppress

# Rhino builds a Java object with or without `new`.
_CONSTRUCTED = re.compile(
    r"\bnew\s+(?:\w{1,40}\.){0,10}([A-Z]\w{0,60}Callback)\b|(?<!function )\b([A-Z]\w{0,60}Callback)\s*\("
)
_TEXT_OR_COMMENT = re.compile(
    r""""(?:[^"\\\n]|\\.)*+"?|'(?:[^'\\\n]|\\.)*+'?|`[^`]*+`|\\.|(//.*|/\*(?s:.*?)(?:\*/|\Z))"""
)
_BUILT = re.compile(r"\bcallbacksBuilder\s*\.\s*([a-z]\w{0,60}Callback)\b")


def script_source(body: str | list[str]) -> str:
    """frodo writes a list of lines, a quoted JSON string or base64. Anything else is taken as the text."""
    if isinstance(body, list):
        return "\n".join(body)
    with suppress(ValueError):
        if body.startswith('"'):
            return str(json.loads(body))
        return base64.b64decode("".join(body.split()), validate=True).decode()
    return body


def callbacks_in(source: str) -> tuple[str, ...]:
    code = without_comments(source)
    names = [with_new or without for with_new, without in _CONSTRUCTED.findall(code)] + _BUILT.findall(code)
    return tuple(sorted({name[0].upper() + name[1:] for name in names}))


def without_comments(source: str) -> str:
    return _TEXT_OR_COMMENT.sub(lambda found: " " if found[1] else found[0], source)

"""Script bodies: their encodings in an export, and the callbacks that they build."""

import base64
import json
import re
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress

# Rhino builds a Java object with or without `new`.
_CONSTRUCTED = re.compile(
    r"\bnew\s+(?:\w{1,40}\.){0,10}([A-Z]\w{0,60}Callback)\b|(?<!function )\b([A-Z]\w{0,60}Callback)\s*\("
)
_TEXT_OR_COMMENT = re.compile(
    r""""(?:[^"\\\n]|\\.)*+"?|'(?:[^'\\\n]|\\.)*+'?|`[^`]*+`|\\.|(//.*|/\*(?s:.*?)(?:\*/|\Z))"""
)
# The builder may go by any name, but then only a method that it is known to have is taken for its own.
_METHODS = (
    r"name|password|textInput|(?:t|scriptT|suspendedT)extOutput|choice|confirmation|hiddenValue|pollingWait"
    r"|redirect|metadata|deviceProfile|(?:string|number|boolean)AttributeInput|validated(?:Username|Password)"
    r"|kbaCreate|termsAndConditions|selectIdP|idP|consentMapping|language|http|x509Certificate"
)
_BUILT = re.compile(
    rf"\bcallbacksBuilder\s*\.\s*([a-z]\w{{0,60}}Callback)\b|\.\s*((?:{_METHODS})Callback)\s*\("
)
_ALIAS = re.compile(r"\b(\w{1,60})\s*=\s*(?:\w{1,40}\.){0,10}([A-Z]\w{0,60}Callback)\b(?!\s*[(.])")
_CALLED = re.compile(r"\b\w+(?=\s*\()")
_REQUIRED = re.compile(r"""\brequire\s*\(\s*["']([^"'\n]{1,200})["']""")
_FUNCTION = re.compile(
    r"\b(\w{1,60})\s*[=:]\s*(?:function\b|(?:\([\w\s,]{0,200}\)|\w{1,60})\s*=>)"
    r"|\b(?!(?:if|for|while|switch|catch|with|function)\b)(\w{1,60})\s*\([\w\s,]{0,200}\)\s*(?=\{)"
)
_RENAMED = re.compile(r"\b(\w{1,60})\s*[=:]\s*(\w{1,60})\b(?!\s*[(.])")


def script_source(body: str | list[str]) -> str:
    """frodo writes a list of lines, a quoted JSON string or base64. Anything else is taken as the text."""
    if isinstance(body, list):
        return "\n".join(body)
    with suppress(ValueError):
        if body.startswith('"'):
            return str(json.loads(body))
        return base64.b64decode("".join(body.split()), validate=True).decode()
    return body


def code_of(source: str, libraries: Mapping[str, str]) -> str:
    """Without comments, with what it uses of the libraries, and with no alias for a callback's class."""
    code = without_comments(source)
    required = {}
    for name in (names := required_by(code)):
        if name in libraries and name not in required:
            required[name] = without_comments(libraries[name])
            names += required_by(required[name])
    code = "\n".join([code, *_used_parts("\n".join(required.values()), code)]) if required else code
    aliases = dict(_ALIAS.findall(code))
    return _CALLED.sub(lambda name: aliases.get(name[0], name[0]), code) if aliases else code


def required_by(code: str) -> list[str]:
    return _REQUIRED.findall(code)


def _used_parts(library: str, code: str) -> list[str]:
    """The functions that the code leads to, and what stands between functions. Others' steps are not its."""
    functions, between, end = defaultdict(list), [], 0
    while head := _FUNCTION.search(library, end):
        between.append(library[end : head.start()])
        end = _end_of_function(library, head.end())
        functions[head[1] or head[2]].append(library[head.start() : end])
    rest = "\n".join([*between, library[end:]])
    for exported, own in _RENAMED.findall(rest):
        functions[exported].append(own)
    for part in (parts := [code]):
        parts += [body for word in re.findall(r"\w+", part) for body in functions.pop(word, ())]
    return [*parts[1:], rest]


def _end_of_function(code: str, start: int) -> int:
    depth = 0
    for sign in re.compile(r"[{};]").finditer(code, start):
        depth += {"{": 1, "}": -1, ";": 0}[sign[0]]
        if depth <= 0:
            return sign.end()
    return len(code)


def callbacks_in(code: str) -> tuple[str, ...]:
    names = [first or second for first, second in _CONSTRUCTED.findall(code) + _BUILT.findall(code)]
    return tuple(sorted({name[0].upper() + name[1:] for name in names}))


def without_comments(source: str) -> str:
    return _TEXT_OR_COMMENT.sub(lambda found: " " if found[1] else found[0], source)

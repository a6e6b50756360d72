"""From YAML text to a document.

The tree is built from the parser's events rather than by its loader, so that every value keeps its exact
text and its line, aliases are counted before they are followed, and no tag can build an object.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.reader import ReaderError

from gateway.documents._document import Document, DocumentError, KeyPath, Mistake, Unquoted
from gateway.documents._templates import UNFILLED, holds_template
from gateway.documents._text import read_text

_MAX_DEPTH = 40
_MAX_ALIASED_SIZE = 50_000
_NULLS = {"", "~", "null", "Null", "NULL"}
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")}
_QUOTE_IT = "put the value in 'single quotes'"
_CURLY_QUOTED = re.compile("[\u2018\u201c\u201e].*[\u2019\u201c\u201d]")
_ODD_SPACES = "[\u00a0\u2000-\u200b\u202f\u3000\ufeff]"
_ODD_LAYOUT = re.compile(f" *(-|[\\w.-]+:)?{_ODD_SPACES}")
_ODD_EDGE = re.compile(f"^{_ODD_SPACES}|{_ODD_SPACES}$")
_OPENS_TEMPLATE = re.compile(r"[\s-]*([\w.-]+: +)?(\[ *)?(\$?\{\{|\{%|<%)")
_USE_SPACES = "holds a no-break or invisible space, as pasting leaves: use plain spaces"

# Inside [...] and {...} a brace ends an unquoted value. The parser sees private-use characters instead.
_PLACEHOLDER = re.compile(r"\$\{[\w.:/\\~-]+\}|\{\{username\}\}")
_STAND_INS = "\U000ffffc\U000ffffd"
_HIDE_BRACES = str.maketrans("{}", _STAND_INS)
_SHOW_BRACES = str.maketrans(_STAND_INS, "{}")

# The parser's own messages quote the file, so each is matched to one of ours.
_SYNTAX_HINTS = {
    "mapping values are not allowed": (
        "a key cannot start here. Check its indentation and the colon on the line above;"
        f" if this is one value, {_QUOTE_IT}"
    ),
    "could not find expected ':'": "a key needs a colon and a space after it",
    "cannot start any token": f"a value starts with a character that YAML reserves: {_QUOTE_IT}",
    "escape": f'a backslash in "double quotes" starts an escape: {_QUOTE_IT}',
    "while scanning a quoted scalar": "a quote is never closed",
    "while parsing a flow sequence": "a list in [brackets] lacks a comma or its closing bracket",
    "while parsing a flow mapping": "a section in {braces} lacks a comma or its closing brace",
    "while parsing a block": "this line is not indented like its neighbours, or text follows a closing quote",
}


def read_yaml(path: str | os.PathLike[str]) -> Document:
    return parse_yaml(read_text(path), os.fspath(path))


def parse_yaml(text: str, file: str | None = None) -> Document:
    """Parse one YAML document, or raise `DocumentError`."""
    builder = _Builder(text)
    try:
        root = builder.build()
    except _UnusableError as error:
        line, problem = error.args
    except MarkedYAMLError as error:
        line, problem = _explain_syntax(error, text)
    except ReaderError as error:
        line, problem = text.count("\n", 0, error.position) + 1, "holds a control character: remove it"
    except (AssertionError, OverflowError, ValueError):
        # The parser lets these out for an unknown %YAML version and for an escape beyond Unicode.
        line, problem = builder.line, "is not valid YAML from here on"
    else:
        lines: dict[KeyPath, int] = {(): root.line}
        return Document(_unfold(root, (), lines), file, lines, builder.repeats)
    if template_line := _bare_template(text, line):
        line, problem = template_line, f"{UNFILLED}. If the braces are meant, {_QUOTE_IT}"
    # Raised out here because a chained parser error would quote the line, and it may hold a secret.
    raise DocumentError([Mistake(file, line, "", problem)])


def _bare_template(text: str, up_to: int) -> int | None:
    """The first line whose value, or whole content, is a template without quotes."""
    for number, line in enumerate(text.split("\n")[:up_to], 1):
        if _OPENS_TEMPLATE.match(line) and holds_template(line):
            return number
    return None


def _explain_syntax(error: MarkedYAMLError, text: str) -> tuple[int, str]:
    said = f"{error.context} {error.problem}"
    cause = next((cause for cause in _SYNTAX_HINTS if cause in said), "")
    # What was left open is noticed only later, so the place where it began is the useful one.
    is_left_open = any(word in cause for word in ("expected ':'", "quoted", "flow"))
    mark = (is_left_open and error.context_mark) or error.problem_mark or error.context_mark
    if "'\\t'" in said:
        return mark.line + 1, "holds a tab, which YAML does not allow here: use spaces"
    for number, line in enumerate(text.split("\n")[: mark.line + 1], 1):
        if _ODD_LAYOUT.match(line):
            return number, _USE_SPACES
        if line.startswith("```"):
            return number, "holds a Markdown code fence: remove the lines that start with ```"
    hint = _SYNTAX_HINTS.get(cause, f"if a value here holds punctuation, {_QUOTE_IT}")
    return mark.line + 1, f"is not valid YAML: {hint}"


class _UnusableError(Exception):
    """Carries a line and what is wrong there."""


@dataclass(frozen=True)
class _Node:
    value: "str | list[_Node] | dict[str, _Node] | None"
    line: int
    size: int = 1
    depth: int = 0


class _Builder:
    def __init__(self, text: str) -> None:
        self._hides_braces = not any(stand_in in text for stand_in in _STAND_INS)
        if self._hides_braces:
            text = _PLACEHOLDER.sub(lambda found: found[0].translate(_HIDE_BRACES), text)
        self._events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self._anchors: dict[str, _Node] = {}
        self._aliased_size = 0
        self.repeats: list[tuple[KeyPath, int]] = []
        self.line = 1

    def build(self) -> _Node:
        root = _Node(None, 1)
        for event in self._events:
            if isinstance(event, events.DocumentStartEvent):
                node = self._node(next(self._events), ())
                if node.value is None:
                    continue
                if root.value is not None:
                    line = event.start_mark.line + 1
                    raise _UnusableError(line, "starts a second YAML document: remove the --- line")
                root = node
        return root

    def _node(self, event: Any, path: KeyPath) -> _Node:
        self.line = line = event.start_mark.line + 1
        if isinstance(event, events.AliasEvent):
            node = self._alias(event.anchor, line)
        elif event.tag is not None and event.tag not in _TAGS:
            raise _UnusableError(line, f"a value that starts with ! is a YAML tag: {_QUOTE_IT}")
        elif isinstance(event, events.ScalarEvent):
            node = self._scalar(event, line)
        elif len(path) >= _MAX_DEPTH:
            node = _Node(None, line, depth=1)
        else:
            is_list = isinstance(event, events.SequenceStartEvent)
            value = self._list(path) if is_list else self._mapping(path)
            children = list(value.values()) if isinstance(value, dict) else value
            depth = 1 + max((child.depth for child in children), default=0)
            node = _Node(value, line, 1 + sum(child.size for child in children), depth)
        if len(path) + node.depth > _MAX_DEPTH:
            raise _UnusableError(line, f"is nested more than {_MAX_DEPTH} levels deep")
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _alias(self, anchor: str, line: int) -> _Node:
        if anchor not in self._anchors:
            raise _UnusableError(
                line, f"a value that starts with * needs a finished &anchor above it; for text, {_QUOTE_IT}"
            )
        node = self._anchors[anchor]
        self._aliased_size += node.size
        if self._aliased_size > _MAX_ALIASED_SIZE:
            raise _UnusableError(line, f"its aliases expand to more than {_MAX_ALIASED_SIZE:,} values")
        return node

    def _scalar(self, event: Any, line: int) -> _Node:
        text = event.value.translate(_SHOW_BRACES) if self._hides_braces else event.value
        size = 1 + len(text) // 100
        if event.style or (event.tag or "").endswith(":str"):
            # JSON writers spell a character beyond U+FFFF as two escapes, which the parser leaves apart.
            return _Node(text.encode("utf-16", "surrogatepass").decode("utf-16"), line, size)
        if _CURLY_QUOTED.fullmatch(text):
            raise _UnusableError(line, "has curly quotes, as word processors type them: use straight ones")
        if _ODD_EDGE.search(text):
            raise _UnusableError(line, _USE_SPACES)
        return _Node(None if text in _NULLS else Unquoted(text), line, size)

    def _list(self, path: KeyPath) -> list[_Node]:
        items: list[_Node] = []
        while not isinstance(event := next(self._events), events.SequenceEndEvent):
            items.append(self._node(event, (*path, len(items))))
        return items

    def _mapping(self, path: KeyPath) -> dict[str, _Node]:
        own: dict[str, _Node] = {}
        merged: dict[str, _Node] = {}
        while not isinstance(event := next(self._events), events.MappingEndEvent):
            key = self._node(event, (*path, "")).value
            line = event.start_mark.line + 1
            if not isinstance(key, str):
                raise _UnusableError(line, f"a key must be a name; if this is part of a value, {_QUOTE_IT}")
            if isinstance(key, Unquoted) and key == "<<":
                _merge(merged, self._node(next(self._events), path), line)
                continue
            node = self._node(next(self._events), (*path, key))
            if key in own:
                self.repeats.append(((*path, key), line))
            else:
                own[str(key)] = _Node(node.value, line, node.size, node.depth)
        return merged | own


def _merge(merged: dict[str, _Node], node: _Node, line: int) -> None:
    """In place, since a copy for each source would take time by the square of their number."""
    for source in node.value if isinstance(node.value, list) else [node]:
        if not isinstance(source.value, dict):
            raise _UnusableError(line, "<< merges only sections of keys, such as <<: *defaults")
        for key, child in source.value.items():
            merged.setdefault(key, child)


def _unfold(node: _Node, path: KeyPath, lines: dict[KeyPath, int]) -> Any:
    lines[path] = node.line
    if isinstance(node.value, dict):
        return {key: _unfold(child, (*path, key), lines) for key, child in node.value.items()}
    if isinstance(node.value, list):
        return [_unfold(child, (*path, index), lines) for index, child in enumerate(node.value)]
    return node.value

"""Reading Mule's two formats of properties into one flat list."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import javaproperties

from gateway.documents import DocumentError, Mistake, parse_yaml, read_text, values_in

_NAME = re.compile(r"[A-Za-z][\w.-]{0,99}", re.ASCII)


@dataclass(frozen=True)
class Property:
    name: str = field(repr=False)
    value: str = field(repr=False)
    file: str
    line: int | None
    is_assignment: bool
    """False for what may be a stray piece of a value, such as the tail of a wrapped password."""

    @property
    def label(self) -> str:
        """The name, if it is safe to print."""
        return self.name if self.is_assignment and _NAME.fullmatch(self.name) else "(key not shown)"


def read_properties(path: Path) -> list[Property]:
    suffix = path.suffix.lower()
    text = read_text(path, or_latin_1=suffix == ".properties")
    looks_like_java = re.search(r"^[ \t]*[\w.-]+[ \t]*=", text, re.MULTILINE)
    is_java = suffix == ".properties" or (suffix not in {".yaml", ".yml"} and looks_like_java)
    return list(_from_java(text, str(path)) if is_java else _from_yaml(text, str(path)))


def _from_java(text: str, file: str) -> Iterator[Property]:
    line = 1
    try:
        for entry in javaproperties.parse(text):
            if isinstance(entry, javaproperties.KeyValue):
                has_sign = re.match(r"\s*[^\s=:]+\s*[=:]", entry.source)
                yield Property(entry.key, entry.value, file, line, bool(has_sign and entry.value.strip("=")))
            line += entry.source.count("\n")
        return
    except javaproperties.InvalidUEscapeError:
        pass
    # Raised out here because the library's error quotes the value.
    raise DocumentError([Mistake(file, line, "", r"\u needs four hex digits. For a backslash, write \\")])


def _from_yaml(text: str, file: str) -> Iterator[Property]:
    # Wikis and build tools escape placeholders so, which YAML refuses between double quotes.
    document = parse_yaml(re.sub(r"(?<!\\)\\(?=\$\{)", "", text), file)
    if document.repeats:
        raise DocumentError(
            Mistake(file, line, "", f"repeats the key on line {document.line_of(path)}: remove one")
            for path, line in document.repeats
        )
    for path, value in values_in(document.data):
        yield Property(
            ".".join(map(str, path)), str(value or ""), file, document.line_of(path), value is not None
        )

"""A parsed file that remembers its lines, and the mistakes found in one."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

KeyPath = tuple[str | int, ...]


class Unquoted(str):
    """A value written without quotes. Only the model can tell whether `007` is a number or a password."""

    __slots__ = ()


@dataclass(frozen=True)
class Mistake:
    """One thing to mend. No part of it holds a value from the file."""

    file: str | None
    line: int | None
    key: str
    message: str

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (place, self.key, self.message) if part)


class DocumentError(ValueError):
    """A file that cannot be used. Its text lists the mistakes, one to a line."""

    def __init__(self, mistakes: Iterable[Mistake]) -> None:
        self.mistakes = tuple(sorted(dict.fromkeys(mistakes), key=lambda mistake: mistake.line or 0))
        super().__init__(self.mistakes)

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))


@dataclass(frozen=True)
class Document:
    """Dictionaries, lists, text and None, with the place that each came from."""

    data: Any = field(repr=False)
    file: str | None = None
    lines: dict[KeyPath, int] = field(default_factory=dict, repr=False)
    repeats: list[tuple[KeyPath, int]] = field(default_factory=list, repr=False)
    """Each key that was written again, and where. `data` holds its first value."""

    def line_of(self, path: KeyPath) -> int | None:
        """The key's line or, for an absent key, that of the nearest section around it."""
        while path and path not in self.lines:
            path = path[:-1]
        return self.lines.get(path)

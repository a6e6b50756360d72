"""From a file's bytes to text."""

import json
import os
import re

from gateway.documents._document import DocumentError, Mistake

_LINE_END = re.compile(r"\r\n?")
# Latin-1 has only control characters from 80 to 9F. And Â or Ã before a sign is an accent in UTF-8,
# so the file mixes two encodings.
_NOT_LATIN_1 = re.compile(rb"[\x80-\x9f]|[\xc2\xc3][\xa0-\xbf]")


def read_text(path: str | os.PathLike[str], *, or_latin_1: bool = False, max_mebibytes: int = 4) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, without a byte-order mark and with `\\n` line ends.

    `or_latin_1` is for a format that names Latin-1 as its encoding, so that taking it is no guess.
    """
    line = None
    try:
        with open(path, "rb") as file:
            raw = file.read((max_mebibytes << 20) + 1)
        if len(raw) <= max_mebibytes << 20:
            return _LINE_END.sub("\n", _decode(raw, or_latin_1)).lstrip("\ufeff")
        problem = f"is larger than {max_mebibytes} MiB, which is too large"
    except OSError as error:
        problem = f"cannot be read: {error.strerror}"
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(error.encoding, "replace")
        line = _LINE_END.sub("\n", before).count("\n") + 1
        problem = (
            "is not valid UTF-8 or UTF-16. A legacy code page such as Windows-1252 cannot be told from"
            " the others: save the file as UTF-8"
        )
    except ValueError:
        problem = "cannot be read: this is not a file name"
    # Raised out here because a chained UnicodeDecodeError would carry the whole file.
    raise DocumentError([Mistake(os.fspath(path), line, "", problem)])


def _decode(raw: bytes, or_latin_1: bool) -> str:
    # JSON and YAML mark their encoding alike: by a byte-order mark, or else by where the zeros fall.
    encoding = json.detect_encoding(raw)
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        if or_latin_1 and encoding == "utf-8" and not _NOT_LATIN_1.search(raw):
            return raw.decode("latin-1")
        raise

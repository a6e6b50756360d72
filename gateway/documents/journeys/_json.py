"""Reading one of an export's JSON files."""

import json
import os
import re
from typing import Any

from gateway.documents._document import DocumentError, Mistake
from gateway.documents._text import read_text

# All of a realm's journeys in one file, with their themes and scripts, run to several MiB.
MAX_MEBIBYTES = 32
# What may stand after the parser's stopping point in a file that simply ends early.
_UNFINISHED_VALUE = re.compile(r"\s*([a-z]{0,4}|[-+.\deE]*|\\?u[0-9a-fA-F]{0,4})\s*")


def read_json(path: str | os.PathLike[str]) -> Any:
    text, line = read_text(path, max_mebibytes=MAX_MEBIBYTES), None
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if not text.strip():
            problem = "is empty, so it is not a journey export"
        elif not text.lstrip().startswith(("{", "[")):
            problem = "is not a journey export: it is not JSON"
        elif error.msg.startswith("Unterminated") or _UNFINISHED_VALUE.fullmatch(text.rstrip(), error.pos):
            problem = "is cut short: it ends in the middle of its JSON. Export or copy it again"
        elif "\n" not in text[error.pos :].rstrip() and error.msg.startswith("Invalid control"):
            problem = "is cut short: it ends in the middle of a text. Export or copy it again"
        else:
            line, problem = error.lineno, f"is not valid JSON at column {error.colno}: {error.msg}"
    except RecursionError:
        problem = "is not a journey export: it is nested too deeply"
    except ValueError:
        problem = "is not a journey export: it holds a number that is too long"
    # Raised out here because a chained JSONDecodeError would carry the whole file, with any secret in it.
    raise DocumentError([Mistake(os.fspath(path), line, "", problem)])

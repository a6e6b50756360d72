"""Files that people write: decoding them, parsing their YAML, and saying where their mistakes are."""

from gateway.documents._document import Document, DocumentError, KeyPath, Mistake, Unquoted
from gateway.documents._keys import value_at
from gateway.documents._shapes import Shape, ValidatedAs
from gateway.documents._spelling import closest
from gateway.documents._templates import UNFILLED, holds_template
from gateway.documents._text import read_text
from gateway.documents._validation import describe, validate
from gateway.documents._values import values_in
from gateway.documents._yaml import parse_yaml, read_yaml

__all__ = [
    "UNFILLED",
    "Document",
    "DocumentError",
    "KeyPath",
    "Mistake",
    "Shape",
    "Unquoted",
    "ValidatedAs",
    "closest",
    "describe",
    "holds_template",
    "parse_yaml",
    "read_text",
    "read_yaml",
    "validate",
    "value_at",
    "values_in",
]

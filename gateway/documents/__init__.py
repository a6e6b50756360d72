"""Files that people write: decoding them, parsing their YAML, and saying where their mistakes are."""

from gateway.documents._document import Document, DocumentError, KeyPath, Mistake, Unquoted
from gateway.documents._shapes import Shape, ValidatedAs
from gateway.documents._spelling import closest
from gateway.documents._text import read_text
from gateway.documents._validation import describe, validate
from gateway.documents._values import values_in
from gateway.documents._yaml import parse_yaml, read_yaml

__all__ = [
    "Document",
    "DocumentError",
    "KeyPath",
    "Mistake",
    "Shape",
    "Unquoted",
    "ValidatedAs",
    "closest",
    "describe",
    "parse_yaml",
    "read_text",
    "read_yaml",
    "validate",
    "values_in",
]

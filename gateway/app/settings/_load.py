"""From a file or a mapping to settings."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gateway.app.settings._model import Settings
from gateway.app.settings._references import expand
from gateway.documents import Document, DocumentError, read_yaml, validate

Source = str | os.PathLike[str] | Mapping[str, Any]


class SettingsError(DocumentError):
    """The configuration cannot be used. The text lists each mistake on a line, and never holds a secret."""


def load_settings(source: Source) -> Settings:
    """Read the settings from a YAML file's path or from a mapping of the same keys."""
    return load_with_document(source)[0]


def load_with_document(source: Source | Document) -> tuple[Settings, Document]:
    """The settings and the parsed file, which knows each key's line."""
    try:
        source = Document(source) if isinstance(source, Mapping) else source
        document = source if isinstance(source, Document) else read_yaml(os.fspath(source))
        folder = Path(document.file or "").parent
        return validate(document, Settings, rewrite=lambda text: expand(text, folder)), document
    except DocumentError as error:
        mistakes = error.mistakes
    raise SettingsError(mistakes)

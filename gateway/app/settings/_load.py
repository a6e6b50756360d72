"""From a file or a mapping to settings."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

from gateway.app.settings._model import Settings
from gateway.app.settings._references import expand
from gateway.app.settings._unusable import PLACEHOLDER
from gateway.documents import Document, DocumentError, KeyPath, Mistake, Shape, read_yaml, validate

Source = str | os.PathLike[str] | Mapping[str, Any]

_SERVING = {
    key: advice
    for keys, advice in {
        "port httpport listenport": "Give the gateway's port to the command: stagedoor serve --port",
        "host hostname address interface socket": "Give it to the command: stagedoor serve --host",
        "listen bind": "Give it to the command: stagedoor serve --host and --port",
        "workers processes threads": "Give the number to the command: stagedoor serve --workers",
        "tls ssl https certfile keyfile certificate": (
            "The gateway serves plain HTTP, behind a proxy that ends TLS. Its own calls use outbound.tls"
        ),
    }.items()
    for key in keys.split()
}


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
        if _is_export(document.data):
            advice = "is a journey's export, not a configuration. Give it to --journey"
            raise DocumentError([Mistake(document.file, None, "", advice)])
        folder = Path(document.file or "").parent
        loadable = replace(document, data=_with_stand_ins(document.data))
        return validate(loadable, Settings, rewrite=lambda text: expand(text, folder), hint=_hint), document
    except DocumentError as error:
        mistakes = error.mistakes
    raise SettingsError(mistakes)


def _is_export(data: Any) -> bool:
    keys = set(data) if isinstance(data, Mapping) else set()
    return "forgerock" not in keys and bool(keys & {"trees", "innerNodes", "entryNodeId"})


def _with_stand_ins(data: Any, key: object = None) -> Any:
    """Let a starter load before its URLs are filled in. Nothing under .invalid ever resolves."""
    if isinstance(data, Mapping):
        return {name: _with_stand_ins(value, name) for name, value in data.items()}
    is_url = str(key).endswith(("URL", "URI"))
    return f"https://{PLACEHOLDER}.invalid" if is_url and data == PLACEHOLDER else data


def _hint(path: KeyPath) -> str | None:
    """For keys that other servers have, and that would else be taken for those of metrics or outbound."""
    section, key = path[:-1], re.sub("[-_]", "", str(path[-1]).lower())
    if section in {(), ("server",)} and key in _SERVING:
        return _SERVING[key]
    if key in {"host", "hostname", "port"} and section != ("metrics",):
        keys = reduce(Shape.child, section, Shape(Settings)).fields
        address = next((name for name in ("baseURL", "endpoint", "url", "proxy") if name in keys), None)
        return address and f"Write it as a part of {address}"
    return None

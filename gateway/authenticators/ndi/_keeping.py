"""How NDI's state is named and sealed, in the store or in a cookie."""

import hashlib
from typing import Any

import orjson

from gateway.authenticators._host import Host


def sealed_json(host: Host, value: object, place: str) -> bytes:
    return host.keyring.seal(orjson.dumps(value), place)


def opened_json(host: Host, sealed: bytes | None, place: str) -> Any:
    opened = host.keyring.open(sealed, place)
    return None if opened is None else orjson.loads(opened)


def key_for(kind: str, secret: str | bytes) -> str:
    """A store key, with its format's version, for a value too random to be guessed from its hash."""
    digest = hashlib.sha256(secret.encode() if isinstance(secret, str) else secret).hexdigest()
    return f"ndi:1:{kind}:{digest}"

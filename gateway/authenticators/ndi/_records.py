"""How NDI's state is named and sealed in the store."""

import hashlib
from typing import Any

import orjson

from flows import Entry
from gateway.authenticators._context import VendorContext


def json_entry(context: VendorContext, key: str, value: object, seconds: float) -> Entry:
    return context.sealed_entry(key, orjson.dumps(value), seconds)


async def read_json(context: VendorContext, key: str) -> Any:
    opened = await context.read_sealed(key)
    return None if opened is None else orjson.loads(opened)


def key_for(kind: str, secret: str | bytes) -> str:
    """A store key, with its format's version, for a value too random to be guessed from its hash."""
    digest = hashlib.sha256(secret.encode() if isinstance(secret, str) else secret).hexdigest()
    return f"ndi:1:{kind}:{digest}"

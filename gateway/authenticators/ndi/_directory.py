"""The Directory Services: a user's form factors, and the authenticators that reach them."""

import base64
import hashlib
import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import httpx
import orjson

from flows import ServiceError
from gateway.authenticators.ndi._client import NdiClient
from gateway.authenticators.ndi._settings import NdiDeepIntegration
from gateway.backends.services import is_own_refusal, json_of

_log = logging.getLogger(__name__)
_NAME = "NDI's directory"
_SERIAL = re.compile(r"([0-9]{1,60})|0x([0-9a-f]{1,50})|([0-9]{1,60})\s*\(0x([0-9a-f]{1,50})\)")


@dataclass(frozen=True, repr=False)
class FormFactor:
    """One that is active and may be used to sign in."""

    id: str
    uuid: str
    type: str
    host: str
    is_preferred: bool
    certificate_serial: int
    token_serial: str
    attributes: dict[str, Any]


def hash_id(ndi_id: str, settings: NdiDeepIntegration) -> str:
    if settings.id_hash == "none":
        return ndi_id
    digest = hashlib.sha256((ndi_id.lower() if settings.lowercase_id else ndi_id).encode()).digest()
    return (
        digest.hex() if settings.id_hash == "hex" else base64.urlsafe_b64encode(digest).decode().rstrip("=")
    )


def text_of(value: object) -> str:
    """A member that NDI writes now as text and now as a number. Anything else is empty."""
    return str(value).strip() if isinstance(value, str | int) and not isinstance(value, bool) else ""


def read_serial(value: object) -> int | None:
    """Decimal, hex with its prefix, or both as in `255 (0xff)`, where the two must agree."""
    found = _SERIAL.fullmatch(text_of(value).lower())
    if found is None:
        return None
    bases = (10, 16, 10, 16)
    numbers = {int(digits, base) for digits, base in zip(found.groups(), bases, strict=True) if digits}
    return numbers.pop() if len(numbers) == 1 else None


def spelt_any_way(fields: Mapping[str, Any], *spellings: str) -> Any:
    """A member that NDI's documents spell in several ways. `ValueError` if two of them disagree."""
    values = [fields[name] for name in spellings if fields.get(name) not in (None, "")]
    if any(value != values[0] for value in values):
        raise ValueError(f"its {' and '.join(spellings)} disagree")
    return values[0] if values else None


def _decoded(value: Any) -> Any:
    with suppress(orjson.JSONDecodeError):
        return orjson.loads(value) if isinstance(value, str) else value
    return value


def _read_form_factor(record: dict[str, Any], token_serial_field: str) -> FormFactor | None:
    """None if it is not for signing in just now; `ValueError` if it should be and cannot be used."""
    uses = _decoded(spelt_any_way(record, "used_for", "use_for"))
    uses = uses if isinstance(uses, list) else re.split(r"[\s,]+", text_of(uses))
    if text_of(record.get("status")).lower() != "active" or "authn" not in [text_of(u).lower() for u in uses]:
        return None
    names = [text_of(record.get(name)) for name in ("ff_id", "uuid", "ff_type")]
    serial, attributes = read_serial(record.get("cert_sn")), _decoded(record.get("ff_attr"))
    if not all(names):
        raise ValueError("it lacks ff_id, uuid or ff_type")
    if serial is None:
        raise ValueError("its cert_sn cannot be read")
    if not isinstance(attributes, dict) or not text_of(attributes.get(token_serial_field)):
        raise ValueError(f"its ff_attr has no {token_serial_field}; see tokenSerialField")
    return FormFactor(
        id=names[0],
        uuid=names[1],
        type=names[2],
        host=text_of(record.get("ff_host")),
        is_preferred=text_of(record.get("preferred")).lower() == "y" or record.get("preferred") is True,
        certificate_serial=serial,
        token_serial=text_of(attributes[token_serial_field]),
        attributes=attributes,
    )


def _records_in(response: httpx.Response) -> list[dict[str, Any]]:
    body = json_of(response, _NAME)
    records = body if isinstance(body, list) else [body]
    if not all(isinstance(record, dict) for record in records):
        raise ServiceError(f"{_NAME} answered with JSON that is not a record or a list of them")
    return records


class Directory:
    def __init__(self, settings: NdiDeepIntegration, client: NdiClient) -> None:
        self._settings = settings
        self._client = client
        self._transport = client.service("directory")

    async def form_factors(self, hashed_id: str) -> list[FormFactor]:
        """The usable ones, the preferred one first."""
        if not hashed_id.strip("."):
            return []  # A dot segment would climb out of /users/.
        query = {"preferred": "y"} if self._settings.preferred_only else None
        response = await self._get(f"users/{quote(hashed_id, safe='')}/formfactors", query)
        if response.status_code == 204 or is_own_refusal(response, 404):
            return []
        usable = []
        for record in _records_in(response):
            try:
                if not _is_same_hash(text_of(record.get("ndi_id")) or hashed_id, hashed_id):
                    raise ValueError("it belongs to another NDI id")
                usable.append(_read_form_factor(record, self._settings.token_serial_field))
            except ValueError as error:
                _log.warning("An NDI form factor is left out: %s", error)
        return sorted(filter(None, usable), key=lambda factor: not factor.is_preferred)

    async def authenticators(self, form_factor_type: str) -> list[str]:
        """The addresses that may be called: the main one, then any alternate."""
        path = f"extensions/{quote(self._settings.extension_type, safe='')}"
        records = _records_in(await self._get(path, {"ff_type": form_factor_type}))
        record = next((r for r in records if r.get("ff_type", form_factor_type) == form_factor_type), {})
        try:
            main = spelt_any_way(record, "endpoint_uri", "endpint_uri", "endpt_uri")
        except ValueError as error:
            raise ServiceError(f"{_NAME} names an authenticator, but {error}") from None
        listed = [text_of(url).rstrip("/") for url in (main, record.get("alt_endpoint_uri")) if url]
        allowed = [url for url in dict.fromkeys(listed) if self._may_call(url)]
        if not allowed:
            raise ServiceError(f"{_NAME} names no authenticator that may be called for this form factor")
        return allowed

    async def probe(self) -> None:
        await self.authenticators("stoken")

    def _may_call(self, text: str) -> bool:
        own = httpx.URL(self._settings.directory_url)
        hosts = {own.host, *map(str.lower, self._settings.authenticator_hosts)}
        with suppress(httpx.InvalidURL, ValueError):
            url = httpx.URL(text)
            is_plain = not url.userinfo and not re.search(r"[?#]", text) and (url.port or 0) < 2**16
            if is_plain and url.scheme in {"https", own.scheme} and url.host in hosts:
                return True
        _log.warning("%s names an authenticator that is not on https, or not in authenticatorHosts", _NAME)
        return False

    async def _get(self, path: str, query: dict[str, str] | None) -> httpx.Response:
        url = f"{self._settings.directory_url}/directory/{path}"
        return await self._client.call(self._transport, httpx.Request("GET", url, params=query))


def _is_same_hash(given: str, asked: str) -> bool:
    return _as_hex(given) == _as_hex(asked)


def _as_hex(digest: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9_-]{43}=?", digest):
        return base64.urlsafe_b64decode(digest[:43] + "=").hex()
    return digest.lower()

"""OS2faktor as a vendor of approval."""

import asyncio
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, get_args
from urllib.parse import urlsplit

from flows import Answer, ApprovalRequest, Decision, Device, Prompt, ServiceError
from forgerock import Account
from gateway.authenticators.os2faktor._backend import Backend
from gateway.authenticators.os2faktor._searches import cpr_hash, device_ids_in
from gateway.authenticators.os2faktor._settings import NsisLevel, OS2faktorSettings
from gateway.backends.loopback import is_loopback_host

_LEVELS = get_args(NsisLevel)
_PHONES = {"ANDROID", "IOS"}
# These bound the calls that one sign-in causes, and the size of its record.
_MAX_SEARCHES = 10
_MAX_DEVICES = 20
_MAX_TEXT = 100
_MAX_URL = 2048
_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069]")


class OS2faktor:
    def __init__(self, settings: OS2faktorSettings, backend: Backend) -> None:
        self._settings = settings
        self._backend = backend
        self._excluded_types = {name.upper() for name in settings.exclude_types}

    async def devices(self, account: Account) -> Sequence[Device]:
        clients = [client for client in await self._clients_of(account) if self._is_usable(client)]
        clients.sort(key=lambda c: (c.get("prime") is not True, _type_of(c) not in _PHONES, c["deviceId"]))
        devices: dict[str, Device] = {}
        for client in clients:
            kind = _type_of(client)
            devices.setdefault(
                client["deviceId"], Device(client["deviceId"], kind, _label(client.get("name")) or kind)
            )
        return list(devices.values())[:_MAX_DEVICES]

    async def start(self, request: ApprovalRequest) -> Prompt:
        status = await self._backend.authenticate(request.device.reference)
        key = status.get("subscriptionKey")
        if not isinstance(key, str) or not key:
            raise ServiceError("OS2faktor gave no subscriptionKey")
        shown = _what_to_do(status)
        if key in shown.get("redirectUrl", "") or key == shown.get("challenge"):
            raise ServiceError("OS2faktor put the subscriptionKey in what the user is to be shown")
        polling_key = status.get("pollingKey")
        if isinstance(polling_key, str) and polling_key and key not in polling_key:
            shown["pollingKey"] = polling_key
            if _is_safe_to_open(url := self._backend.polling_url(polling_key)):
                shown["pollingUrl"] = url
        return Prompt(key, self._settings.poll_seconds, shown)

    async def check(self, handle: str) -> Answer:
        status = await self._backend.status(handle)
        if status is None:
            return Answer(Decision.EXPIRED)
        if status.get("subscriptionKey") not in (handle, None):
            raise ServiceError("OS2faktor answered with the status of another challenge", is_lasting=True)
        # The page of a TOTP client can set both flags.
        if status.get("clientRejected") is True:
            return Answer(Decision.DENIED, "clientRejected")
        is_approved = status.get("clientAuthenticated")
        if not isinstance(is_approved, bool) or status.get("clientRejected", False) is not False:
            raise ServiceError(
                "OS2faktor's status has no boolean clientAuthenticated and clientRejected", is_lasting=True
            )
        return Answer(Decision.APPROVED, "clientAuthenticated") if is_approved else Answer(Decision.PENDING)

    async def _clients_of(self, account: Account) -> list[dict[str, Any]]:
        def values(attribute: str | None) -> list[str]:
            return account.values(attribute) if attribute else []

        hashes = filter(None, map(cpr_hash, values(self._settings.cpr_attribute)))
        ids = (each for value in values(self._settings.device_id_attribute) for each in device_ids_in(value))
        found = await asyncio.gather(
            *(self._backend.clients("ssn", term) for term in list(dict.fromkeys(hashes))[:_MAX_SEARCHES]),
            *(self._client_with(device_id) for device_id in list(dict.fromkeys(ids))[:_MAX_SEARCHES]),
        )
        return [client for clients in found for client in clients]

    async def _client_with(self, device_id: str) -> list[dict[str, Any]]:
        # The backend lets any key challenge any device, so whose a device is gets decided here alone.
        clients = await self._backend.clients("deviceId", device_id)
        return [client for client in clients if client.get("deviceId") == device_id]

    def _is_usable(self, client: dict[str, Any]) -> bool:
        level = client.get("nsisLevel")
        rank = _LEVELS.index(level) if level in _LEVELS else 0
        return (
            isinstance(client.get("deviceId"), str)
            and 0 < len(client["deviceId"]) <= _MAX_TEXT
            and client.get("locked") is not True
            and rank >= _LEVELS.index(self._settings.min_nsis_level)
            and (client.get("hasPincode") is True or not self._settings.require_pincode)
            and _type_of(client).upper() not in self._excluded_types
        )


def _what_to_do(status: dict[str, Any]) -> dict[str, str]:
    """A page to open, or else a code to compare. Beside a page, the challenge is not meant for people."""
    if url := status.get("redirectUrl"):
        if not isinstance(url, str) or not _is_safe_to_open(url):
            raise ServiceError("OS2faktor gave a redirectUrl that is not an https URL")
        return {"redirectUrl": url}
    challenge = _label(status.get("challenge"))
    return {"challenge": challenge} if challenge else {}


def _type_of(client: dict[str, Any]) -> str:
    return _label(client.get("type")) or "UNKNOWN"


def _label(value: object) -> str:
    """Text for one line of a page, which cannot turn the text around it."""
    if not isinstance(value, str):
        return ""
    text = _REORDERING.sub("", value[:_MAX_TEXT])
    return " ".join("".join(" " if unicodedata.category(c) == "Cc" else c for c in text).split())


def _is_safe_to_open(url: str) -> bool:
    # Browsers read a backslash as a slash and skip control characters, and so might find another host.
    if len(url) > _MAX_URL or not url.isprintable() or re.search(r"[\s\\]", url):
        return False
    try:
        parts = urlsplit(url)
        if not parts.hostname or "@" in parts.netloc or parts.scheme not in {"http", "https"}:
            return False
        return parts.scheme == "https" or is_loopback_host(parts.hostname)
    except ValueError:
        return False

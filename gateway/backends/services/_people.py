"""The person-identifier and person-profile services."""

import asyncio
from typing import Any
from urllib.parse import quote

import httpx

from flows import Person
from gateway.backends.outbound import Outbound
from gateway.backends.services._calling import call, is_own_refusal, object_of
from gateway.backends.services._settings import PeopleSettings

_COLLECTIONS = {"person-identifier": "person-identifiers", "person-profile": "profiles"}


class PeopleService:
    def __init__(self, settings: PeopleSettings, outbound: Outbound) -> None:
        self._base_url = settings.base_url
        self._headers = {name: value.get_secret_value() for name, value in settings.headers.items()}
        self._transport = outbound.service("people", timeout=settings.timeout_seconds)

    async def find(self, reference: str) -> Person:
        if not reference.strip("."):
            return Person()  # A dot segment would name another resource.
        # Both are always read. Asking for the profile only after a match would show in the time taken.
        identifiers, profile = await asyncio.gather(
            *(self._read(service, reference) for service in _COLLECTIONS)
        )
        name = profile.get("name")
        return Person(
            ssn=_digits(identifiers.get("ssn"), 9),
            account_number=_digits(identifiers.get("accountNumber"), 10),
            last_name=_text(name.get("last") if isinstance(name, dict) else None),
            birth_date=_text(profile.get("birthDate")),
        )

    async def ask(self, service: str, reference: str, method: str = "GET") -> httpx.Response:
        """One service's reply as it is. `check --live` also asks a service that does not exist."""
        url = (
            f"{self._base_url}/{service}/v1/{_COLLECTIONS.get(service, service)}/{quote(reference, safe='')}"
        )
        return await call(self._transport, httpx.Request(method, url, headers=self._headers))

    async def _read(self, service: str, reference: str) -> dict[str, Any]:
        response = await self.ask(service, reference)
        return {} if is_own_refusal(response, 404) else object_of(response, service)


def _text(value: object) -> str:
    return value.strip() if isinstance(value, str) else ""


def _digits(value: object, length: int) -> str:
    return str(value).zfill(length) if type(value) is int and value > 0 else _text(value)

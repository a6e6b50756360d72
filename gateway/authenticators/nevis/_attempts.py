"""The FIDO sessions that the gateway started in order to sign someone in. Any other id is worth nothing."""

from dataclasses import dataclass, field
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from flows import Entry, ServiceError
from gateway.authenticators._context import VendorContext

Kind = Literal["approval", "inBand"]
# Replicas' clocks differ, and a used id must stay used for as long as any of them would accept it.
_SLACK_SECONDS = 60


@dataclass(frozen=True, kw_only=True, repr=False)
class Attempt:
    version: Literal[1] = 1
    kind: Kind
    expires_at: float
    username: str | None
    """None for a decoy, which signs nobody in."""
    server_data: str = ""
    start_cookie: str = ""
    receipt: list[tuple[str, str]] = field(default_factory=list)
    """The unit that the start took from its address's budget."""


_ATTEMPT = TypeAdapter(Attempt)


class Attempts:
    def __init__(self, context: VendorContext) -> None:
        self._context = context

    async def begin(self, session_id: str, attempt: Attempt) -> None:
        key = self._keys("attempt", session_id)[0]
        entry = self._context.sealed_entry(key, _ATTEMPT.dump_json(attempt), self._lifetime(attempt))
        if not await self._context.store.add(entry):
            raise ServiceError("nevisFIDO gave out a session id for the second time")

    async def find(self, session_id: str, kind: Kind) -> Attempt | None:
        """None if the id is unknown, of another kind, expired or used."""
        for key, used in zip(self._keys("attempt", session_id), self._keys("used", session_id), strict=True):
            if opened := await self._context.read_sealed(key):
                try:
                    attempt = _ATTEMPT.validate_json(opened)
                except ValidationError:
                    return None
                is_live = attempt.kind == kind and self._context.clock() < attempt.expires_at
                return attempt if is_live and await self._context.store.get(used) is None else None
        return None

    async def use(self, session_id: str, attempt: Attempt) -> bool:
        """True for one caller only: nevisFIDO may go on reporting a success."""
        # Marked under every secret key, in one order, since replicas differ while the keys are rotated.
        for key in sorted(self._keys("used", session_id)):
            if not await self._context.store.add(Entry(key, b"1", self._lifetime(attempt))):
                return False
        return True

    def _keys(self, what: str, session_id: str) -> list[str]:
        return [f"nevis:{what}:{digest}" for digest in self._context.keyring.digests(session_id.encode())]

    def _lifetime(self, attempt: Attempt) -> float:
        return max(0, attempt.expires_at - self._context.clock()) + _SLACK_SECONDS

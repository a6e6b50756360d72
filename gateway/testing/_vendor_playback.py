"""Standing in for a vendor of approval in a recording."""

from collections.abc import Callable, Sequence
from typing import Any

from pydantic import TypeAdapter, ValidationError

from flows import Answer, ApprovalRequest, Decision, Device, Prompt, ServiceError
from forgerock import Account
from gateway.testing._scenario import UpstreamReply
from gateway.testing._upstream import Operation

_DEVICES, _PROMPT = TypeAdapter(list[Device]), TypeAdapter(Prompt)


class RecordedVendor:
    """A vendor's signatures and ciphertexts cover the very data that a recording must lose, so what is
    recorded is not its traffic but what the sign-in asked of it and was told."""

    def __init__(self, name: str, reply_to: Callable[[Operation, dict[str, Any]], UpstreamReply]) -> None:
        self._name = name
        self._reply_to = reply_to

    async def devices(self, account: Account) -> Sequence[Device]:
        found = self._ask("devices", user=account.username).get("devices")
        try:
            return _DEVICES.validate_python(found)
        except ValidationError:
            raise ServiceError("the recording's devices cannot be read") from None

    async def start(self, request: ApprovalRequest) -> Prompt:
        found = self._ask("prompt", user=request.user_id, device=request.device.reference)
        try:
            return _PROMPT.validate_python(found)
        except ValidationError:
            raise ServiceError("the recording's prompt cannot be read") from None

    async def check(self, handle: str) -> Answer:
        name = str(self._ask("decision", handle=handle).get("decision")).upper()
        if name not in Decision.__members__:
            raise ServiceError("the recording's decision cannot be read")
        return Answer(Decision[name])

    def _ask(self, operation: Operation, **request: str) -> dict[str, Any]:
        reply = self._reply_to(operation, {"vendor": self._name, **request})
        if reply.fault:
            raise ServiceError("as recorded", is_timeout=reply.fault == "timeout")
        return reply.json_body or {}

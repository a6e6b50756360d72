"""AM's authenticator app, as a phone like the vendors' ones."""

from typing import Any

from gateway.sandbox._phones import Phone, PhoneError, PhonePrompt, PhoneSimulator
from gateway.sandbox._player import Player
from gateway.sandbox._simulator import Endpoint

APP_VENDOR = "forgerock"


class AuthenticatorApp(PhoneSimulator):
    sandbox: Player

    def endpoints(self) -> list[Endpoint]:
        return []

    def gateway_settings(self, url: str) -> dict[str, Any]:
        return {}

    async def phones(self, user_id: str) -> list[Phone]:
        pushes = self.sandbox.pending_pushes(user_id)
        prompts = [PhonePrompt(each.id, each.text, each.number) for each in pushes]
        return [Phone(APP_VENDOR, user_id, "Authenticator app", prompts)] if prompts else []

    async def answer(self, user_id: str, approve: bool, prompt_id: str | None = None) -> None:
        self.sandbox.answer_push(user_id, approve, message_id=prompt_id)

    async def scan(self, user_id: str, link: str) -> None:
        try:
            self.sandbox.scan(user_id, link)
        except LookupError:
            raise PhoneError(f"The sandbox has no user {user_id!r}.") from None

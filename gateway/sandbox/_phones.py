"""Simulated phones. Every vendor's is worked the same way: look, tap, scan."""

from abc import abstractmethod
from dataclasses import dataclass

from gateway.sandbox._simulator import Simulator


class PhoneError(Exception):
    """The phone cannot do that. The message is what its screen would say."""


@dataclass(frozen=True)
class PhonePrompt:
    id: str
    text: str
    code: str | None = None
    """A control code to compare with the one on the sign-in page."""


@dataclass(frozen=True)
class Phone:
    vendor: str
    user: str
    name: str
    prompts: list[PhonePrompt]


class PhoneSimulator(Simulator):
    """A vendor whose users carry phones. A phone that calls the gateway uses `sandbox.gateway_client()`."""

    @abstractmethod
    async def phones(self, user_id: str) -> list[Phone]:
        """The user's phones, each with the prompts that wait on it."""

    @abstractmethod
    async def answer(self, user_id: str, approve: bool, prompt_id: str | None = None) -> None:
        """Tap Approve or Deny on that prompt, or on the user's latest."""

    async def scan(self, user_id: str, link: str) -> None:
        """Open what a QR code holds, to enrol or to be asked for approval."""
        raise PhoneError("This app scans no codes.")

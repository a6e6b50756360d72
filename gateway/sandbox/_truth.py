"""What really happened in a journey, to hold against what the gateway says of it. Marks play no part."""

from dataclasses import dataclass
from typing import Literal

Proof = Literal[
    "password",
    "provider",
    "link",
    "otp",
    "app",
    "recoveryCode",
    "passkey",
    "approval",
    "kba",
    "nppi",
    "aggregator",
    "trustedDevice",
    "boundDevice",
]
_NO_FACTORS = ("password", "provider", "link", "boundDevice")


@dataclass(frozen=True)
class JourneyEvent:
    """A node's own finding, whichever way the journey then went."""

    result: Literal["passed", "failed", "enrolled"]
    proof: Proof
    user: str
    """Whose secret it was, as the directory spells the name. Empty if it was nobody's."""
    node: str


@dataclass(frozen=True)
class FinishedJourney:
    journey: str
    user: str | None
    """Who got a session. None if the journey ended in any other way."""
    events: tuple[JourneyEvent, ...]
    properties: dict[str, str]
    """The session properties that its nodes set, whether or not the realm lists them."""

    @property
    def factors(self) -> list[str]:
        """The second factors that the signed-in user passed, in order."""
        own = (each for each in self.events if each.result == "passed" and each.user == self.user)
        return list(dict.fromkeys(each.proof for each in own if each.proof not in _NO_FACTORS))

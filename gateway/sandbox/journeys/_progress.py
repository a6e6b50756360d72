"""How far one user has come in a journey."""

import json
import secrets
from dataclasses import dataclass, field
from typing import Any

from gateway.sandbox._truth import JourneyEvent
from gateway.sandbox.journeys.callbacks import Callback


@dataclass
class Progress:
    """As in AM it travels in the authId, so that posting an old one rewinds the journey."""

    journey: str
    expires: float
    id: str = field(default_factory=lambda: secrets.token_hex(13))
    nonce: str = ""
    """New at each step."""
    path: list[list[str]] = field(default_factory=list)
    """The journey and node that wait for an answer, after the Inner Tree Evaluators that led there."""
    asked: list[Callback] = field(default_factory=list)
    shared: dict[str, Any] = field(default_factory=dict)
    transient: dict[str, Any] = field(default_factory=dict)
    memory: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What each node keeps for itself, by its id."""
    properties: dict[str, str] = field(default_factory=dict)
    """For the session. Inner trees and Page nodes write to the same ones, and no new name clears them."""
    events: list[JourneyEvent] = field(default_factory=list)
    passcode_owner: str = ""
    """The user at whose own contact the current passcode arrived, if any."""
    passcode_sent: str = ""
    """The last passcode that a node has sent, or failed to."""
    possible_senders: list[str] = field(default_factory=list)
    """The scripted and unknown nodes that have been passed since a passcode was made."""
    typed: list[str] = field(default_factory=list)
    """The latest short answers to scripts. A call that holds one checks a code, and sends none."""
    fleeting: list[str] = field(default_factory=list)
    """The keys of the transient state that no later node asks for, which AM drops at the next step."""
    has_skipped_a_script: bool = False
    """Then the state may lack what a later script counts on."""
    failure_message: str = ""
    cookies: dict[str, str] = field(default_factory=dict)
    """To be set with the next step."""

    def to_json(self) -> str:
        return json.dumps(self, default=vars, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str | bytes) -> "Progress":
        fields = json.loads(text)
        fields["asked"] = [Callback(**each) for each in fields["asked"]]
        fields["events"] = [JourneyEvent(**each) for each in fields["events"]]
        return cls(**fields)

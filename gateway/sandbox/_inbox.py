"""What the sandbox would have sent to a user."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Message:
    user: str
    channel: str
    contact: str
    passcode: str
    time: float
    """Seconds since the epoch, by the sandbox's clock."""
    link: str = ""
    """A mailed link, in a message that has no passcode."""

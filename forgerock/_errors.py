"""What can go wrong. No message holds a secret or anything that a user typed.

ForgeRockError
├── UnavailableError        AM did not answer, or failed; trying again later may work
├── UnexpectedReplyError    AM answered something that this client cannot accept
├── GrantRefusedError       a code or refresh token is no longer good
└── JourneyEndedError       AM ended the journey
    ├── LoginFailedError
    │   └── LockedOutError
    └── JourneyTimedOutError
"""


class ForgeRockError(Exception):
    """Base of all errors of this package."""


class UnavailableError(ForgeRockError):
    """`was_sent` is false only when the request certainly never left."""

    def __init__(self, message: str, *, was_sent: bool = True, is_timeout: bool = False) -> None:
        super().__init__(message)
        self.was_sent = was_sent
        self.is_timeout = is_timeout


class UnexpectedReplyError(ForgeRockError):
    has_succeeded = False
    """True if the journey ended well but made no login, as one with `noSession` does."""


class GrantRefusedError(ForgeRockError):
    pass


class JourneyEndedError(ForgeRockError):
    pass


class LoginFailedError(JourneyEndedError):
    reason = ""
    """AM's own message, without email addresses or anything that the request held."""


class LockedOutError(LoginFailedError):
    pass


class JourneyTimedOutError(JourneyEndedError):
    pass

"""A typed client for ForgeRock AM (PingAM): journeys, accounts and OAuth 2.0.

am = ForgeRock(settings, httpx.AsyncHTTPTransport())
cookies = {}
step = await am.tree.start(cookies)
login = await am.tree.submit(step, {step.callbacks[0]: "name", step.callbacks[1]: "password"}, cookies)
tokens = await am.oauth.issue(login)

`Tree`, `Accounts` and `OAuth` are listed for their methods. Get them from a `ForgeRock`: their constructors
are not supported.
"""

from forgerock._account import Account
from forgerock._accounts import Accounts
from forgerock._callbacks import Callback, Step
from forgerock._client import ForgeRock
from forgerock._errors import (
    ForgeRockError,
    GrantRefusedError,
    JourneyEndedError,
    JourneyTimedOutError,
    LockedOutError,
    LoginFailedError,
    UnavailableError,
    UnexpectedReplyError,
)
from forgerock._journeys import Login, Tree
from forgerock._oauth import OAuth, Tokens
from forgerock._sessions import SessionInfo
from forgerock._settings import ForgeRockSettings

__all__ = [
    "Account",
    "Accounts",
    "Callback",
    "ForgeRock",
    "ForgeRockError",
    "ForgeRockSettings",
    "GrantRefusedError",
    "JourneyEndedError",
    "JourneyTimedOutError",
    "LockedOutError",
    "Login",
    "LoginFailedError",
    "OAuth",
    "SessionInfo",
    "Step",
    "Tokens",
    "Tree",
    "UnavailableError",
    "UnexpectedReplyError",
]

"""What follows a sign-in: the tokens' cookies, and the record of whom they were handed to."""

from gateway.web.sessions._background import Background
from gateway.web.sessions._checks import LiveToken
from gateway.web.sessions._cookies import HeldCookies, TokenCookies
from gateway.web.sessions._records import Session
from gateway.web.sessions._sessions import Sessions
from gateway.web.sessions._settings import CookieSettings, SessionSettings

__all__ = [
    "Background",
    "CookieSettings",
    "HeldCookies",
    "LiveToken",
    "Session",
    "SessionSettings",
    "Sessions",
    "TokenCookies",
]

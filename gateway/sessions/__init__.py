"""What follows a sign-in: the tokens' cookies, and the record of whom they were handed to."""

from gateway.sessions._cookies import TokenCookies
from gateway.sessions._ledger import Session
from gateway.sessions._sessions import Sessions
from gateway.sessions._settings import CookieSettings, SessionSettings

__all__ = ["CookieSettings", "Session", "SessionSettings", "Sessions", "TokenCookies"]

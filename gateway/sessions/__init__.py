"""What follows a sign-in: the tokens' cookies, and the record of whom they were handed to."""

from gateway.sessions._settings import CookieSettings, SessionSettings

__all__ = ["CookieSettings", "SessionSettings"]

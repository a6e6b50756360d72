"""One sign-in for all of AM's applications: its SSO cookie in the browser, and its word of a logout."""

from gateway.web.sso._backchannel import BackchannelLogout
from gateway.web.sso._cookie import SsoCookie
from gateway.web.sso._settings import SsoSettings

__all__ = ["BackchannelLogout", "SsoCookie", "SsoSettings"]

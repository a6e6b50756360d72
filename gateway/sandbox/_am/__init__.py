"""The simulated AM: one realm, with its trees, its users and its OAuth clients."""

import re
from dataclasses import replace
from typing import Any
from urllib.parse import urlsplit

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._am import _names, scripting
from gateway.sandbox._am._authenticate import Authentication, is_zero_page_login
from gateway.sandbox._am._identities import Identities
from gateway.sandbox._am._names import JSON_PATH
from gateway.sandbox._am._sessions import Cause, Sessions, asks_for_info, edits_properties
from gateway.sandbox._am.oauth import (
    Application,
    OAuthProvider,
    SentLogout,
    ServiceAccount,
    is_plain_loopback,
)
from gateway.sandbox._am.realm_config import RealmConfig
from gateway.sandbox._am.scripting import missing_rhino, scripted_settings
from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._serving import error_reply
from gateway.sandbox._simulator import Endpoint, Simulator

__all__ = ["AccessManager", "missing_rhino", "scripted_settings"]

_MAX_APPLICATIONS = 100
_SERVICES = f"{JSON_PATH}/realm-config/services"
_VERSION = {
    "_id": "version",
    "version": "8.0.1",
    "fullVersion": "ForgeRock Access Management 8.0.1 Build sandbox",
}


def _host_name(call: Call) -> str:
    return re.sub(r":\d+$", "", call.headers.get("host", "")).lower()


def _refuse_host(request: Request, call: Call) -> Response:
    return error_reply(400, f'FQDN "{_host_name(call)}" is not valid.')


class AccessManager(Simulator):
    def __init__(self, sandbox: SandboxContext) -> None:
        super().__init__(sandbox)
        self._sessions = Sessions(sandbox.variant, sandbox.clock)
        self._authentication = Authentication(sandbox, self._sessions)
        self._identities = Identities(sandbox, self._sessions)
        self._oauth = OAuthProvider(sandbox, self._sessions)
        self._service_account = ServiceAccount(
            self._sessions, sandbox.clock, is_in_reach=not sandbox.variant.custom_domain
        )
        self._realm_config = RealmConfig(sandbox, self._sessions)
        scripting.install(sandbox)

    def add_application(
        self, client_id: str, client_secret: str, redirect_uri: str, logout_uri: str | None = None
    ) -> None:
        """Register another OpenID Connect client. Logout tokens go to `logout_uri`, on this machine."""
        applications = self._oauth.applications
        if client_id == _names.CLIENT_ID:
            raise ValueError(f"{client_id} is the gateway's own client")
        if client_id not in applications and len(applications) >= _MAX_APPLICATIONS:
            raise ValueError(f"the sandbox holds at most {_MAX_APPLICATIONS} applications")
        applications[client_id] = Application(client_id, client_secret, redirect_uri, logout_uri)

    async def end_sessions(self, user_id: str, cause: Cause = "SESSION_TERMINATION") -> int:
        """End a user's sessions as an admin or a timeout would, and tell their clients. Gives how many."""
        sessions = self._sessions.of_user(user_id)
        for session in sessions:
            await self._sessions.end(session.id, cause)
        return len(sessions)

    @property
    def sent_logouts(self) -> list[SentLogout]:
        """The latest logout tokens, oldest first."""
        return self._oauth.logout_tokens.sent

    def endpoints(self) -> list[Endpoint]:
        authenticate, update = self._authentication.authenticate, self._sessions.update_properties
        served = [
            Endpoint("POST", f"{JSON_PATH}/authenticate", "admin_login", authenticate, is_zero_page_login),
            Endpoint("POST", f"{JSON_PATH}/authenticate", "authenticate", authenticate),
            Endpoint("GET", f"{JSON_PATH}/users", "read_user", self._identities.query),
            Endpoint("GET", f"{JSON_PATH}/users/{{id:path}}", "read_user", self._identities.read),
            Endpoint(
                "POST", "/json/realms/root/authenticate", "admin_login", authenticate, is_zero_page_login
            ),
            *(
                Endpoint("POST", f"{realm}/{path}", "session_info", self._sessions.info, asks_for_info)
                for realm in (JSON_PATH, "/json/realms/root", "/json")
                for path in ("sessions", "sessions/")
            ),
            *(
                Endpoint("POST", f"{JSON_PATH}/{path}", "session_update", update, edits_properties)
                for path in ("sessions", "sessions/")
            ),
            Endpoint(
                "GET", f"{_SERVICES}/amSessionPropertyWhitelist", "read_config", self._sessions.whitelist
            ),
            Endpoint("POST", f"{JSON_PATH}/sessions", "logout", self._sessions.logout),
            Endpoint("POST", f"{JSON_PATH}/sessions/", "logout", self._sessions.logout),
            Endpoint("GET", f"{JSON_PATH}/serverinfo/*", "serverinfo", self._server_info),
            Endpoint("GET", "/json/serverinfo/*", "serverinfo", self._server_info),
            Endpoint(
                "GET", "/json/serverinfo/version", "serverinfo", lambda request, call: JSONResponse(_VERSION)
            ),
            Endpoint("GET", "/json/health/live", "health", lambda request, call: Response()),
            Endpoint("GET", "/json/health/ready", "health", lambda request, call: Response()),
            *self._oauth.endpoints(),
            *self._realm_config.endpoints(),
            *(self._service_account.endpoints() if self.sandbox.variant.cloud else []),
        ]
        if not self.sandbox.variant.fqdns:
            return served
        refusals = [replace(each, handler=_refuse_host, when=self._is_for_another_host) for each in served]
        return refusals + served

    def _is_for_another_host(self, call: Call) -> bool:
        return _host_name(call) not in self.sandbox.variant.fqdns

    def gateway_settings(self, url: str) -> dict[str, Any]:
        variant = self.sandbox.variant
        forgerock: dict[str, Any] = {
            "baseURL": url,
            "realm": _names.REALM,
            "authIndexValue": _names.MAIN_TREE,
        }
        if variant.cloud:
            forgerock["serviceAccount"] = self._service_account.gateway_settings()
        else:
            forgerock |= {"amAdminUsername": _names.ADMIN, "amAdminPassword": variant.admin_password}
        forgerock["oauth"] = self._oauth.client.gateway_settings()
        policy: dict[str, Any] = {
            "softlockExpirationSeconds": variant.lock_seconds,
            "otp": {"channels": ["email", "sms", "voice"] if variant.otp_delivery_step else ["email"]},
        }
        if variant.verdict_key:
            forgerock |= {"verdictKey": variant.verdict_key, "passwordlessTree": _names.VERDICT_TREE}
        if variant.uuid_ids:
            forgerock["amAdminUserInfoURL"] = url + JSON_PATH + '/users?_queryFilter=uid eq "{{username}}"'
        if variant.kba_attribute != "kbaUser":
            forgerock["attributes"] = {"hasKBA": variant.kba_attribute}
        if variant.roles_claim:
            policy["roles"] = {"claim": variant.roles_claim}
        return {"forgerock": forgerock, "policy": policy} | (self._sso_settings(url) if variant.sso else {})

    def _sso_settings(self, url: str) -> dict[str, Any]:
        """Cookies know no ports, so a gateway and a sandbox on one host need no common domain."""
        gateway = urlsplit(self.sandbox.gateway_url)
        sso: dict[str, Any] = {"cookieDomain": gateway.hostname}
        if is_plain_loopback(self.sandbox.gateway_url):
            sso |= {
                "amURL": url.replace(urlsplit(url).hostname or "", gateway.hostname or "", 1),
                "secure": False,
            }
        return {"publicURL": self.sandbox.gateway_url, "sso": sso}

    def _server_info(self, request: Request, call: Call) -> Response:
        variant = self.sandbox.variant
        return JSONResponse(
            {
                "_id": "*",
                "_rev": "1",
                "domains": [None],
                "cookieName": variant.sso_cookie,
                "secureCookie": False,
                "forgotPassword": "false",
                "selfRegistration": "false",
                "lang": "en-US",
                "realm": f"/{_names.REALM}" if JSON_PATH in call.path or variant.custom_domain else "/",
                **({"cloudOnlyFeaturesEnabled": True} if variant.cloud else {}),
            }
        )

"""The simulated AM: one realm, with its trees, its users and one OAuth client."""

import re
from dataclasses import replace
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._am import _names
from gateway.sandbox._am._authenticate import Authentication, is_zero_page_login
from gateway.sandbox._am._identities import Identities
from gateway.sandbox._am._names import JSON_PATH, OAUTH_PATH
from gateway.sandbox._am._oauth import OAuthProvider, is_refresh
from gateway.sandbox._am._sessions import Sessions
from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._serving import error_reply
from gateway.sandbox._simulator import Endpoint, Simulator

__all__ = ["AccessManager"]


def _host_name(call: Call) -> str:
    return re.sub(r":\d+$", "", call.headers.get("host", "")).lower()


def _refuse_host(request: Request, call: Call) -> Response:
    return error_reply(400, f'FQDN "{_host_name(call)}" is not valid.')


class AccessManager(Simulator):
    def __init__(self, sandbox: SandboxContext) -> None:
        super().__init__(sandbox)
        self._sessions = Sessions(sandbox.variant, sandbox.clock)
        self._authentication = Authentication(sandbox, self._sessions)
        self._identities = Identities(sandbox, self._sessions)  # type: ignore[arg-type]
        self._oauth = OAuthProvider(sandbox, self._sessions)  # type: ignore[arg-type]

    def endpoints(self) -> list[Endpoint]:
        authenticate, oauth = self._authentication.authenticate, self._oauth
        served = [
            Endpoint("POST", f"{JSON_PATH}/authenticate", "admin_login", authenticate, is_zero_page_login),
            Endpoint("POST", f"{JSON_PATH}/authenticate", "authenticate", authenticate),
            Endpoint("GET", f"{JSON_PATH}/users", "read_user", self._identities.query),
            Endpoint("GET", f"{JSON_PATH}/users/{{id:path}}", "read_user", self._identities.read),
            Endpoint("POST", f"{JSON_PATH}/sessions", "logout", self._sessions.logout),
            Endpoint("POST", f"{JSON_PATH}/sessions/", "logout", self._sessions.logout),
            Endpoint("GET", f"{JSON_PATH}/serverinfo/*", "serverinfo", self._server_info),
            Endpoint("GET", "/json/serverinfo/*", "serverinfo", self._server_info),
            Endpoint("GET", "/json/health/live", "health", lambda request, call: Response()),
            Endpoint("GET", "/json/health/ready", "health", lambda request, call: Response()),
            Endpoint("GET", f"{OAUTH_PATH}/.well-known/openid-configuration", "discovery", oauth.discovery),
            Endpoint("GET", f"{OAUTH_PATH}/connect/jwk_uri", "keys", oauth.keys),
            Endpoint("POST", f"{OAUTH_PATH}/authorize", "authorize", oauth.authorize),
            Endpoint("POST", f"{OAUTH_PATH}/access_token", "refresh", oauth.refresh, is_refresh),
            Endpoint("POST", f"{OAUTH_PATH}/access_token", "token", oauth.exchange),
            Endpoint("POST", f"{OAUTH_PATH}/token/revoke", "revoke", oauth.revoke),
            Endpoint("GET", f"{OAUTH_PATH}/userinfo", "userinfo", oauth.userinfo),
            Endpoint("POST", f"{OAUTH_PATH}/userinfo", "userinfo", oauth.userinfo),
            Endpoint("GET", f"{OAUTH_PATH}/connect/endSession", "end_session", oauth.end_session),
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
            "amAdminUsername": _names.ADMIN,
            "amAdminPassword": variant.admin_password,
            "oauth": {
                "clientId": _names.CLIENT_ID,
                "clientSecret": _names.CLIENT_SECRET,
                "redirectURI": _names.REDIRECT_URI,
                "clientAuth": variant.client_auth,
            },
        }
        policy: dict[str, Any] = {
            "softlockExpirationSeconds": variant.lock_seconds,
            "otp": {"channels": ["email", "sms", "voice"] if variant.otp_delivery_step else ["email"]},
        }
        if variant.verdict_key:
            forgerock |= {"verdictKey": variant.verdict_key, "passwordlessTree": _names.VERDICT_TREE}
        if variant.uuid_ids:
            forgerock["amAdminUserInfoURL"] = url + JSON_PATH + '/users?_queryFilter=uid eq "{{username}}"'
        if variant.roles_claim:
            policy["roles"] = {"claim": variant.roles_claim}
        return {"forgerock": forgerock, "policy": policy}

    def _server_info(self, request: Request, call: Call) -> Response:
        return JSONResponse(
            {
                "_id": "*",
                "_rev": "1",
                "domains": [None],
                "cookieName": self.sandbox.variant.sso_cookie,
                "secureCookie": False,
                "forgotPassword": "false",
                "selfRegistration": "false",
                "lang": "en-US",
                "realm": f"/{_names.REALM}" if JSON_PATH in call.path else "/",
            }
        )

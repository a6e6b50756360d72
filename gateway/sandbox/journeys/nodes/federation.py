"""Nodes that send the user to another identity provider, by OAuth or by SAML."""

import base64
import secrets
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from gateway.sandbox._context import ProviderLogin
from gateway.sandbox._passkeys import encode
from gateway.sandbox._users import User
from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._policies import collected, find_by
from gateway.sandbox.journeys._visit import NodeError, Result, Visit, node_type

SELECT_PROVIDER = "SelectIdPNode"
SOCIAL, _LOCAL = "socialAuthentication", "localAuthentication"
_SAMPLE_PROVIDER = "sample-provider"
_SAML: dict[str, Any] = {
    "idpEntityId": "",
    "metaAlias": "",
    "allowCreate": True,
    "authComparison": "MINIMUM",
    "authnContextClassRef": [],
    "authnContextDeclRef": [],
    "binding": "HTTP_ARTIFACT",
    "forceAuthn": False,
    "isPassive": False,
    "nameIdFormat": "",
}
_OUTCOMES = ("ACCOUNT_EXISTS", "NO_ACCOUNT")


@node_type(
    SELECT_PROVIDER,
    lambda settings: (SOCIAL, _LOCAL) if settings["includeLocalAuthentication"] else (SOCIAL,),
    includeLocalAuthentication=True,
    filteredProviders=[],
    offerOnlyExisting=False,
    passwordAttribute="password",
    identityAttribute="mail",
)
def _select_provider(visit: Visit) -> Result:
    names = list(visit.setting("filteredProviders") or visit.journey.providers or [_SAMPLE_PROVIDER])
    offered: list[dict[str, Any]] = [
        {"provider": name, "uiConfig": {"buttonDisplayName": name.replace("-", " ").title()}}
        for name in names
    ]
    if visit.setting("includeLocalAuthentication"):
        offered.append({"provider": _LOCAL})
    chosen = offered[0]["provider"] if len(offered) == 1 else visit.answer("provider")
    if chosen is None:
        return [cb.Callback("provider", "SelectIdPCallback", {"providers": offered, "value": ""}, {"": ""})]
    if chosen not in [each["provider"] for each in offered]:
        raise NodeError(f"{visit.node.name}: the answer is none of the providers that were offered")
    visit.shared["selectedIdp"] = chosen
    return _LOCAL if chosen == _LOCAL else SOCIAL


@node_type("SocialNode SocialGoogleNode SocialFacebookNode SocialOpenIdConnectNode", _OUTCOMES)
def _older_social(visit: Visit) -> Result:
    """With no code, as when the user has declined, these redirect again."""
    result = _social(visit if "code" in visit.query else replace(visit, callbacks=[]))
    if result == "NO_ACCOUNT":
        visit.shared["emailAddress"] = collected(visit)["mail"]
    return result


@node_type("AnonymousUserNode", anonymousUserName="anonymous")
def _anonymous(visit: Visit) -> Result:
    name = visit.shared["username"] = visit.setting("anonymousUserName")
    if visit.known_account is None:  # Every AM has this account.
        visit.sandbox.directory.add(User(user_id=name, password=secrets.token_urlsafe()))
    return "outcome"


@node_type(
    "SocialProviderHandlerNode SocialProviderHandlerNodeV2",
    _OUTCOMES,
    script="",
    usernameAttribute="userName",
    clientType="BROWSER",
)
def _social(visit: Visit) -> Result:
    if not visit.callbacks or not visit.query.keys() & {"code", "error"}:
        query = {
            "response_type": "code",
            "client_id": "sandbox-am",
            "redirect_uri": visit.sandbox.return_url,
            "scope": "openid email",
            "state": _begin(visit, ProviderLogin(visit.shared.get("selectedIdp", _SAMPLE_PROVIDER), False)),
        }
        return _redirect(visit, "GET", query)
    if visit.query.get("state") != visit.memory["state"]:
        raise NodeError(f"{visit.node.name}: the state is not the one that was sent")
    if "error" in visit.query and "SOCIAL_AUTH_INTERRUPTED" in visit.node.connections:
        return "SOCIAL_AUTH_INTERRUPTED"
    return _finish(visit, visit.query.get("code"))


@node_type("product-Saml2Node Saml2Node", _OUTCOMES, **_SAML, requestBinding="HTTP_REDIRECT")
def _saml(visit: Visit) -> Result:
    if visit.callbacks:
        return _finish(visit, visit.query.get("responsekey"))
    # Where AM would send the browser back to. It goes to the caller, so behind a gateway no browser has it.
    location = f"{visit.request.base_url}/am/XUI/?{urlencode(visit.query)}"
    visit.progress.cookies = {"authenticationStep": encode(location.encode())}
    request = b'<samlp:AuthnRequest xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" Version="2.0"/>'
    fields = {
        "SAMLRequest": base64.b64encode(request).decode(),
        "RelayState": _begin(visit, ProviderLogin(visit.setting("idpEntityId") or _SAMPLE_PROVIDER, True)),
    }
    return _redirect(visit, "POST" if visit.setting("requestBinding") == "HTTP_POST" else "GET", fields)


def _begin(visit: Visit, login: ProviderLogin) -> str:
    state = visit.memory["state"] = secrets.token_urlsafe(24)
    visit.sandbox.provider_logins.put(state, login)
    return state


def _redirect(visit: Visit, method: str, fields: dict[str, str]) -> list[cb.Callback]:
    url = f"{visit.request.base_url}/provider/authorize" + (
        "" if method == "POST" else f"?{urlencode(fields)}"
    )
    outputs: dict[str, Any] = {"redirectUrl": url, "redirectMethod": method, "trackingCookie": True}
    if method == "POST":
        outputs["redirectData"] = fields
    return [cb.Callback("redirect", "RedirectCallback", outputs)]


def _finish(visit: Visit, code: str | None) -> Result:
    login = visit.sandbox.provider_logins.pop(visit.memory["state"])
    if login is None or login.user is None or code != login.code:
        raise NodeError(f"{visit.node.name}: the provider has vouched for nobody with that code")
    account = visit.sandbox.directory.find(login.user) or next(iter(find_by(visit, "mail", login.user)), None)
    visit.shared["username"] = account.name if account else login.user
    visit.checked("provider", True, visit.shared["username"])
    if account:
        return "ACCOUNT_EXISTS"
    address = login.user if "@" in login.user else f"{login.user}@example.com"
    collected(visit).update(userName=login.user, mail=address, givenName="Sample", sn="Sample")
    return "NO_ACCOUNT"

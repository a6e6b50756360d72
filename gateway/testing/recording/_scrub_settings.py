"""What a recording keeps of the settings. No I/O."""

import hashlib
from ipaddress import ip_address
from typing import Any

from gateway import Settings
from gateway.testing.recording._aliases import Aliases

_AM = "https://am.example.com/am"
_KEY = "not-a-secret-this-key-is-only-for-playback"
_SITEVERIFY = {"secret": "recaptcha-secret", "verifyURL": "https://recaptcha.example.com/siteverify"}
_ASSESSMENT: dict[str, Any] = {
    "siteKey": "site-key",
    "assessment": {"project": "sample", "apiKey": "api-key", "baseURL": "https://recaptcha.example.com"},
}
_IN_PROCESS = ip_address("127.0.0.1")
# Rules and vocabulary, which decide the gateway's behaviour and describe no person or host.
_KEPT_SECTIONS = {"policy", "limits", "tree", "failures"}


def scrub_settings(real: Settings, client_id: str | None, aliases: Aliases) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "secretKeys": [_KEY],
        "forgerock": _forgerock(real, aliases),
        "outbound": {"retries": 0},
        **real.model_dump(mode="json", by_alias=True, exclude_unset=True, include=_KEPT_SECTIONS),
    }
    if real.journeys:
        settings["journeys"] = {name: aliases.name("tree", tree) for name, tree in real.journeys.items()}
    if real.people:
        settings["people"] = {"baseURL": "https://people.example.com"}
    if real.recaptcha:
        settings["recaptcha"] = {
            **(_ASSESSMENT if real.recaptcha.assessment else _SITEVERIFY),
            "minScore": real.recaptcha.min_score,
            "action": aliases.name("action", real.recaptcha.action),
            "hostnames": [aliases.host("site", name) for name in real.recaptcha.hostnames],
            "onOutage": real.recaptcha.on_outage,
        }
    if real.destinations.url:
        settings["destinations"] = {"url": "https://www.example.com/destinations.json"}
    elif real.destinations.map:
        settings["destinations"] = {"map": aliases.destinations(real.destinations.map)}
    if real.clients is not None:
        settings["clients"] = [
            {"id": aliases.name("client-id", client.id), "tokens": client.tokens}
            | ({"channel": _channel(client.channel, aliases)} if client.channel else {})
            for client in real.clients
            if client.id == client_id
        ]
    for number, token in enumerate(real.super_tokens, 1):
        is_usable_here = not token.networks or any(_IN_PROCESS in network for network in token.networks)
        settings.setdefault("superTokens", []).append(
            {
                "name": f"caller-{number}",
                "purpose": token.purpose,
                "sha256": digest(aliases.token(token.sha256)),
                "networks": ["127.0.0.0/8" if is_usable_here else "192.0.2.0/24"],
            }
        )
    return settings


def _forgerock(real: Settings, aliases: Aliases) -> dict[str, Any]:
    """No private key is stood in for: playback has an admin's password and a client's secret instead."""
    am, oauth = real.forgerock, real.forgerock.oauth
    section: dict[str, Any] = {
        "baseURL": _AM,
        "realm": "sample-realm",
        "authIndexValue": "sample-tree",
        "amAdminUsername": "sample-admin",
        "amAdminPassword": "admin-password",
        **am.model_dump(by_alias=True, exclude_defaults=True, include={"attributes"}),
        "oauth": {
            "clientId": aliases.name("client", oauth.client_id),
            "clientSecret": "client-secret",
            "redirectURI": f"{_AM}/callback",
            "clientAuth": "post" if oauth.client_auth == "post" else "basic",
            "authorizeMethod": oauth.authorize_method,
            "scope": aliases.scope(oauth.scope),
        },
    }
    if oauth.issuer:
        section["oauth"]["issuer"] = aliases.issuer(oauth.issuer)
    if am.verdict_key:
        section["verdictKey"] = _KEY
    if finds_users_by_query(real):
        section["amAdminUserInfoURL"] = _AM + '/json/users?_queryFilter=uid eq "{{username}}"&_fields='
    return section


def finds_users_by_query(settings: Settings) -> bool:
    return "{{username}}" not in settings.forgerock.user_url.partition("?")[0]


def _channel(channel: str, aliases: Aliases) -> Any:
    return aliases.name("channel", channel, unless=("web", "mobile"))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()

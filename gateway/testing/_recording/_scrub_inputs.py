"""What a recording keeps of the settings and of the user's moves. No I/O."""

import base64
import hashlib
import json
from ipaddress import ip_address
from typing import Any

from flows import is_empty_print
from gateway import Settings
from gateway.testing._recording._aliases import PERSON, Aliases
from gateway.testing._recording._capture import RealStep

_AM = "https://am.example.com/am"
_KEY = "not-a-secret-this-key-is-only-for-playback"
_IN_PROCESS = ip_address("127.0.0.1")
# Rules and vocabulary, which decide the gateway's behaviour and describe no person or host.
_KEPT_SECTIONS = {"policy", "limits", "tree", "failures"}


def scrub_settings(real: Settings, client_id: str | None, aliases: Aliases) -> dict[str, Any]:
    settings: dict[str, Any] = {
        "secretKeys": [_KEY],
        "forgerock": _forgerock(real, aliases),
        "outbound": {"retries": 0},
        **real.model_dump(mode="json", by_alias=True, exclude_defaults=True, include=_KEPT_SECTIONS),
    }
    if real.people:
        settings["people"] = {"baseURL": "https://people.example.com"}
    if real.recaptcha:
        settings["recaptcha"] = {
            "secret": "recaptcha-secret",
            "verifyURL": "https://recaptcha.example.com/siteverify",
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
                "sha256": _digest(aliases.name("super-token", token.sha256)),
                "networks": ["127.0.0.0/8" if is_usable_here else "192.0.2.0/24"],
            }
        )
    return settings


def _forgerock(real: Settings, aliases: Aliases) -> dict[str, Any]:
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
            "clientAuth": oauth.client_auth,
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
    url = settings.forgerock.am_admin_user_info_url
    return url is not None and "{{username}}" not in url.partition("?")[0]


def _channel(channel: str, aliases: Aliases) -> Any:
    return aliases.name("channel", channel, unless=("web", "mobile"))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def scrub_move(step: RealStep, contact_ids: list[str], real: Settings, aliases: Aliases) -> dict[str, Any]:
    move: dict[str, Any] = {}
    for name, value in step.move.items():
        match name:
            case "secondFactor" | "resendOtp" | "saveDevice" | "cancel":
                move[name] = value
            case "userId":
                move[name] = aliases.user(value)
            case "password" | "kbaAnswer":
                move[name] = aliases.name("answer" if name == "kbaAnswer" else name, value)
            case "passcode":
                move[name] = f"{aliases.number(name, value):06}"
            case "devicePrint" if not is_empty_print(value):
                move[name] = {"identifier": aliases.name("device", value)}
            case "destinationInfo":
                move[name] = aliases.destination(value)
            case "superToken":
                move[name] = aliases.name("super-token", _digest(value))
            case "token":
                kind = "super-token" if value["type"] == "supertoken" else "recaptcha-token"
                move[name] = {"type": value["type"], "value": aliases.name(kind, _digest(value["value"]))}
            case "delivery":
                contact = f"${{contact.{contact_ids.index(value['contactId'])}}}"
                move[name] = {"contactId": contact, "channel": value["channel"]}
            case "nppi":
                is_ssn = sum(map(str.isdigit, value["accountIdentifier"])) == len(PERSON["ssn"])
                move[name] = {
                    "accountIdentifier": PERSON["ssn" if is_ssn else "accountNumber"],
                    "lastName": PERSON["lastName"] if _was_judged_right(step, real) else "Mistaken",
                    "birthDate": PERSON["birthDate"],
                }
    return move


def _was_judged_right(step: RealStep, real: Settings) -> bool:
    """What the gateway told the tree, which holds even if the sign-in failed afterwards."""
    prompt = real.tree.nppi_verdict_prompt.casefold()
    for call in step.calls:
        is_answer = call.operation == "authenticate" and call.request.content
        for callback in json.loads(call.request.content)["callbacks"] if is_answer else []:
            outputs = {each["name"]: str(each.get("value")) for each in callback.get("output") or []}
            if outputs.get("prompt", "").strip().casefold() == prompt and callback.get("input"):
                verdict = str(callback["input"][0]["value"])
                if verdict == "true" or (verdict.count(".") == 2 and claims_of(verdict).get("verdict")):
                    return True
    return False


def claims_of(token: str) -> dict[str, Any]:
    """A JWT's payload, unverified; nothing if it is no JWT."""
    try:
        claims = json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
    except (IndexError, ValueError):
        return {}
    return claims if isinstance(claims, dict) else {}

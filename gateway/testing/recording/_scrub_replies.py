"""What a recording keeps of the services' replies. No I/O.

Each reply is built anew from the fields that the gateway reads. Nothing is copied and then cleaned.
"""

import base64
import json
import math
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlencode

import httpx

from flows import Answer, Factor, Prompt
from forgerock.times import is_permanent_lock, parse_generalized_time
from gateway import Settings
from gateway.testing._client import cookies_of, json_of
from gateway.testing._playback import START
from gateway.testing._upstream import form_of, parameters_of
from gateway.testing.recording._aliases import PERSON, Aliases
from gateway.testing.recording._capture import RealCall
from gateway.testing.recording._scrub_settings import finds_users_by_query
from gateway.testing.recording._scrub_tree import StepScrubber
from gateway.testing.recording._vendor_tap import VendorCall
from maskers import normalize_email, parse_phone

_Json = dict[str, Any]
_Rules = dict[str, Callable[[Any], Any]]

_UNUSABLE = "unusable"
_FLAGS = ("true", "yes", "y", "1", "false", "no", "n", "0")
_LAST_LOGIN = "20241201120000Z"
_MARKS = [f"stagedoor.factor.{factor.value}" for factor in Factor]
_PHRASES = ("Session has timed out", "Authentication timeout", "Login failure", "Authentication Failed")
_OAUTH_ERRORS = (
    *("invalid_client", "invalid_grant", "invalid_scope", "invalid_request", "invalid_token"),
    *("unauthorized_client", "access_denied", "server_error", "login_required", "consent_required"),
)
_RECAPTCHA_ERRORS = (
    *("missing-input-secret", "invalid-input-secret", "missing-input-response", "invalid-input-response"),
    *("bad-request", "timeout-or-duplicate", "Over free quota."),
)


def claims_of(token: str) -> dict[str, Any]:
    """A JWT's payload, unverified; nothing if it is no JWT."""
    try:
        claims = json.loads(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
    except (IndexError, ValueError):
        return {}
    return claims if isinstance(claims, dict) else {}


def _score(value: object) -> object:
    return value if isinstance(value, int | float) else _UNUSABLE


def _mark(value: object) -> object:
    return value if str(value).strip().lower() in {"", *_FLAGS} else _UNUSABLE


def _apply(rules: _Rules, body: Any) -> _Json:
    fields = body if isinstance(body, dict) else {}
    return {
        key: None if fields[key] is None else rule(fields[key])
        for key, rule in rules.items()
        if key in fields
    }


def _each(rule: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: [rule(item) for item in value] if isinstance(value, list) else rule(value)


def _constant(stand_in: str) -> Callable[[Any], str]:
    return lambda value: stand_in if value else ""


class ReplyScrubber:
    def __init__(self, settings: Settings, started_at: int, aliases: Aliases) -> None:
        self._settings = settings
        self._shift = START - started_at
        self._aliases = aliases
        self._steps = StepScrubber(settings.tree, aliases)
        self._authorization: dict[str, str] = {}

    def exchanges(self, calls: list[RealCall | VendorCall]) -> Iterator[_Json]:
        tokens = [call for call in calls if call.operation == "token"]
        for call in calls:
            if isinstance(call, VendorCall):
                reply = {"fault": call.fault} if call.fault else {"json": self._vendors_word(call.result)}
                yield {"operation": call.operation, "request": {"vendor": call.vendor}, "reply": reply}
            # A secret with + or % may be tried in two spellings. Its stand-in has only one.
            elif call not in tokens[:-1]:
                yield {"operation": call.operation, "reply": self._reply(call)}

    def _vendors_word(self, result: Any) -> _Json:
        name = self._aliases.name
        if isinstance(result, Answer):
            return {"decision": result.decision.name.lower()}
        if isinstance(result, Prompt):
            shown = {key: name(key, value) for key, value in result.shown.items()}
            return {"handle": name("handle", result.handle), "poll_after": result.poll_after, "shown": shown}
        return {"devices": [{key: name(key, value) for key, value in asdict(d).items()} for d in result]}

    def _reply(self, call: RealCall) -> _Json:
        response = call.response
        if response is None:
            return {"fault": call.fault}
        reply: _Json = {"status": response.status_code}
        if call.operation in {"admin_login", "authenticate"} and (cookies := self._cookies(response)):
            reply["cookies"] = cookies
        if call.operation == "authorize":
            self._authorization = parameters_of(call.request)
            if "location" in response.headers:
                return reply | {"location": self._location(response.headers["location"])}
        body = json_of(response)
        if not isinstance(body, dict):
            return reply | {"html" if "html" in response.headers.get("content-type", "") else "text": "..."}
        if response.status_code != 200:
            return reply | {"json": self._error(body, response.status_code)}
        if "assertion" in form_of(call.request):
            body = {"tokenId": body.get("access_token")}  # A service account plays back as an admin.
        return reply | {"json": self._body(call.operation, body)}

    def _named(self, kind: str, *unless: str) -> Callable[[Any], Any]:
        return lambda value: self._aliases.name(kind, value, unless=unless)

    def _body(self, operation: str, body: _Json) -> _Json:
        aliases = self._aliases
        if operation == "map":
            return aliases.destinations(body)
        if operation == "read_user":
            is_query = finds_users_by_query(self._settings)
            return _apply({"result": _each(self._account)}, body) if is_query else self._account(body)
        journey: _Rules = {
            "authId": self._named("auth-id"),
            "callbacks": self._steps.callbacks,
            **dict.fromkeys(("stage", "header", "description"), self._steps.text),
            "tokenId": self._named("value"),
        }
        source: _Rules = {
            "action": self._named("action"),
            **dict.fromkeys(("hostname", "androidPackageName", "iosBundleId"), partial(aliases.host, "site")),
        }
        rules: dict[str, _Rules] = {
            "serverinfo": {"cookieName": aliases.cookie},
            "admin_login": journey,
            "authenticate": journey,
            "session_info": {
                "username": aliases.user,
                "properties": partial(_apply, dict.fromkeys(_MARKS, _mark)),
            },
            "discovery": {"issuer": aliases.issuer, "jwks_uri": _constant("https://am.example.com/am/keys")},
            "keys": {"keys": _constant("${keys}")},
            "token": {
                "access_token": self._named("access-token"),
                "refresh_token": self._named("refresh-token"),
                "id_token": self._id_token,
                "scope": aliases.scope,
                "expires_in": lambda value: int(value) if str(value).isdecimal() else _UNUSABLE,
            },
            "identifier": {name: _constant(PERSON[name]) for name in ("ssn", "accountNumber")},
            "profile": {
                "name": lambda name: _apply({"last": _constant(PERSON["lastName"])}, name),
                "birthDate": _constant(PERSON["birthDate"]),
            },
            "siteverify": {
                "success": lambda value: value is True,
                "score": _score,
                **source,
                "error-codes": _each(self._named("error", *_RECAPTCHA_ERRORS)),
            },
            "assessment": {
                "tokenProperties": partial(_apply, {"valid": lambda value: value is True, **source}),
                "riskAnalysis": partial(_apply, {"score": _score}),
            },
            "userinfo": self._about_the_user(),
        }
        return _apply(rules.get(operation, {}), body)

    def _error(self, body: _Json, status: int) -> _Json:
        rules: _Rules = {
            "code": lambda _: status,
            "message": self._message,
            "errorMessage": self._message,
            "detail": lambda detail: _apply({"errorCode": self._named("error", "110")}, detail),
            "error": self._named("error", *_OAUTH_ERRORS),
        }
        return _apply(rules, body)

    def _message(self, message: object) -> Any:
        text = str(message).casefold()
        if any(part.casefold() in text for part in self._settings.forgerock.lockout_messages):
            return "User Locked Out"
        known = next((phrase for phrase in _PHRASES if phrase.casefold() in text), None)
        return known or self._aliases.name("message", message, unless=["Access Denied"])

    def _cookies(self, response: httpx.Response) -> list[str]:
        # An empty value deletes a cookie.
        values = {name: (value or "").strip('"') for name, value in cookies_of(response).items()}
        return [f"{self._aliases.cookie(n)}={self._aliases.name('value', v)}" for n, v in values.items()]

    def _location(self, location: str) -> str:
        rules: _Rules = {
            "code": self._named("code"),
            "state": lambda state: self._echo("state", state),
            "error": self._named("error", *_OAUTH_ERRORS),
        }
        query = _apply(rules, dict(parse_qsl(location.partition("#")[0].partition("?")[2])))
        return f"https://am.example.com/am/callback?{urlencode(query, safe='${}')}"

    def _echo(self, name: str, value: object) -> str:
        """Playback fills in its own run's value, but only where AM gave back the right one."""
        return f"${{{name}}}" if value == self._authorization.get(name) else f"another-{name}"

    def _about_the_user(self) -> _Rules:
        roles: _Rules = {self._settings.policy.roles.claim: _each(self._named("role"))}
        return roles | dict.fromkeys(("sub", "subname"), self._aliases.user)

    def _id_token(self, token: object) -> _Json | str:
        rules: _Rules = {
            **self._about_the_user(),
            "iss": self._aliases.issuer,
            "aud": _each(self._named("client")),
            "azp": self._named("client"),
            "nonce": lambda nonce: self._echo("nonce", nonce),
            **dict.fromkeys(("exp", "iat", "nbf"), self._moment),
        }
        return _apply(rules, claims_of(str(token))) or _UNUSABLE

    def _moment(self, seconds: object) -> int | str:
        return int(seconds) + self._shift if isinstance(seconds, int | float) else _UNUSABLE

    def _account(self, resource: Any) -> _Json:
        names = self._settings.forgerock.attributes
        rules: _Rules = {
            **dict.fromkeys(("_id", "username", "uid", names.user_name), self._aliases.user),
            **dict.fromkeys(names.mail, self._email),
            **dict.fromkeys(names.phone, self._phone),
            names.status: self._named("status", "Active", "Inactive"),
            names.has_kba: self._flag,
            names.locked_time: self._lock_time,
            names.last_login: lambda text: _LAST_LOGIN if parse_generalized_time(str(text)) else _UNUSABLE,
        }
        spelling = {name.lower(): name for name in rules}
        items = resource.items() if isinstance(resource, dict) else ()
        respelt = {spelling.get(name.lower()): value for name, value in items}
        return _apply({name: _each(rule) for name, rule in rules.items()}, respelt)

    def _flag(self, value: object) -> Any:
        """A flag, or an entry of a list such as `kbaInfo`, which counts as a true one."""
        is_entry = value and (isinstance(value, dict) or re.match(r'[\s\[]*\{\s*"', str(value)))
        return "true" if is_entry else self._aliases.name("flag", value, unless=_FLAGS)

    def _email(self, text: object) -> str:
        address = normalize_email(str(text))
        return f"{self._aliases.name('contact', address.lower())}@example.com" if address else _UNUSABLE

    def _phone(self, text: object) -> str:
        phone = parse_phone(str(text), self._settings.policy.phone_region)
        if phone is None:
            return _UNUSABLE
        # Both ranges are set aside for fiction.
        prefix = "+120255501" if phone.is_mobile else "+4420794600"
        return f"{prefix}{self._aliases.number('phone', phone.e164) % 100:02}"

    def _lock_time(self, text: object) -> str:
        if is_permanent_lock(str(text)):
            return "000001010000Z"
        moment = parse_generalized_time(str(text))
        if moment is None:
            return _UNUSABLE
        # Rounded up, as the seconds that remain are.
        seconds = math.ceil(moment.timestamp()) + self._shift
        return time.strftime("%Y%m%d%H%M%SZ", time.gmtime(max(seconds, 0)))

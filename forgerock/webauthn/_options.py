"""The standard options JSON for a WebAuthn step, in either of AM's forms."""

import base64
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from forgerock._callbacks import Callback, Step
from forgerock._errors import UnexpectedReplyError
from forgerock.webauthn._script import byte_arrays, is_ceremony, read_script

OUTCOME_ID = "webAuthnOutcome"
_QUOTED = re.compile(r'"([^"]*)"')


@dataclass(frozen=True, slots=True, repr=False)
class Ceremony:
    kind: Literal["get", "create"]
    public_key: dict[str, Any]
    outcome: Callback
    """The hidden value that takes the answer."""
    mediation: str | None = None
    """`conditional` where AM wants the browser's autofill. It goes beside `publicKey`, not in it."""
    takes_json: bool = False
    """Whether AM reads an answer in JSON, which has room for the authenticator's attachment."""


def read_ceremony(step: Step) -> Ceremony | None:
    """None if this is no WebAuthn step. Raises `UnexpectedReplyError` if it is one that cannot be read."""
    hidden = (c for c in step.callbacks if c.type == "HiddenValueCallback" and c.takes_input)
    outcome = next((callback for callback in hidden if callback.hidden_id == OUTCOME_ID), None)
    if outcome is None:
        return None
    try:
        data = _data_of(step)
        is_creation = "pubKeyCredParams" in data or "_pubKeyCredParams" in data
        options = _common(data) | (_creation(data) if is_creation else _request(data))
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError):
        # The cause may quote the step, which can hold a user's name.
        raise UnexpectedReplyError("authenticate: AM sent a WebAuthn step that cannot be read") from None
    is_conditional = data.get("mediation") == "conditional" or data.get("conditional") is True
    return Ceremony(
        "create" if is_creation else "get",
        options,
        outcome,
        "conditional" if is_conditional else None,
        data.get("supportsJsonResponse") is True,
    )


def _data_of(step: Step) -> Mapping[str, Any]:
    """The metadata if there is any, since it needs no parsing; else the same names from the script."""
    for callback in step.callbacks:
        data = callback.outputs.get("data")
        if callback.type == "MetadataCallback" and isinstance(data, dict) and "challenge" in data:
            return data
    messages = (c.text("message") for c in step.callbacks if c.type.endswith("TextOutputCallback"))
    for message in filter(is_ceremony, messages):
        return read_script(message)
    raise LookupError("neither metadata nor a script")


def _common(data: Mapping[str, Any]) -> dict[str, Any]:
    challenge = data["challenge"]
    if isinstance(challenge, str):
        padded = challenge.rstrip("=") + "=" * (-len(challenge.rstrip("=")) % 4)
        challenge = list(base64.b64decode(padded.replace("-", "+").replace("_", "/"), validate=True))
    options: dict[str, Any] = {"challenge": _binary(challenge)}
    if data.get("timeout") not in (None, ""):
        options["timeout"] = int(data["timeout"])
    if extensions := _literal(data, "extensions", dict):
        options["extensions"] = extensions
    return options


def _request(data: Mapping[str, Any]) -> dict[str, Any]:
    options: dict[str, Any] = {
        "allowCredentials": _credentials(data, "allowCredentials")
        or _credentials(data, "acceptableCredentials")
    }
    return options | _if_set(userVerification=data.get("userVerification"), rpId=_relying_party(data))


def _creation(data: Mapping[str, Any]) -> dict[str, Any]:
    name = _text(data["userName"])
    options: dict[str, Any] = {
        "rp": {"name": _text(data["relyingPartyName"]), **_if_set(id=_relying_party(data))},
        "user": {
            # The handle is the text itself, although that text is base64 already.
            "id": _binary(list(_text(data["userId"]).encode())),
            "name": name,
            "displayName": _text(data.get("displayName") or name),
        },
        "pubKeyCredParams": [
            {"type": "public-key", "alg": int(each["alg"])}
            for each in _literal(data, "pubKeyCredParams", list)
        ],
        "excludeCredentials": _credentials(data, "excludeCredentials"),
    }
    if selection := _literal(data, "authenticatorSelection", dict):
        options["authenticatorSelection"] = selection
    return options | _if_set(attestation=data.get("attestationPreference"))


def _relying_party(data: Mapping[str, Any]) -> str:
    """Empty where the node sets none. A browser refuses an empty one, so it is then left out."""
    written = _text(data.get("_relyingPartyId") or data.get("relyingPartyId") or "")
    return quoted[1] if (quoted := _QUOTED.search(written)) else written.strip()


def _credentials(data: Mapping[str, Any], name: str) -> list[dict[str, Any]]:
    given = data.get(f"_{name}") or data.get(name) or []
    listed = [{"id": numbers} for numbers in byte_arrays(given)] if isinstance(given, str) else given
    return [
        {"type": "public-key", "id": _binary(each["id"])}
        | ({"transports": list(map(_text, each["transports"]))} if each.get("transports") else {})
        for each in listed
    ]


def _literal(data: Mapping[str, Any], name: str, kind: type) -> Any:
    """From 7.1 a value has a parsed twin; before, it is JSON inside a string."""
    value = data.get(f"_{name}") or data.get(name) or kind()
    value = json.loads(value) if isinstance(value, str) else value
    if not isinstance(value, kind):
        raise TypeError(name)
    return value


def _binary(numbers: list[int]) -> str:
    """Unpadded base64url of Java's signed bytes, or of unsigned ones."""
    if not numbers or not all(-128 <= number <= 255 for number in numbers):
        raise ValueError("not bytes")
    return base64.urlsafe_b64encode(bytes(number & 255 for number in numbers)).rstrip(b"=").decode()


def _if_set(**values: object) -> dict[str, str]:
    return {name: _text(value) for name, value in values.items() if value}


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError("not text")
    return value

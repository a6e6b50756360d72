"""The text that AM's hidden value takes, from a client's standard response JSON."""

import base64
import json
import re
from collections.abc import Mapping
from typing import Any

from forgerock.webauthn._options import Ceremony

_SEPARATOR = "::"
_BASE64URL = re.compile(r"[A-Za-z0-9_-]+")
_MAX_HANDLE = 256
_ATTACHMENTS = ("platform", "cross-platform")
# AM ends the journey at a name that is not on its list of DOMExceptions, such as TypeError.
_DOM_EXCEPTIONS = frozenset(
    f"{name}Error"
    for name in (
        *("Abort", "Constraint", "Data", "Encoding", "InvalidState", "Network", "NotAllowed"),
        *("NotSupported", "Security", "Timeout", "Unknown"),
    )
)


class InvalidResponseError(ValueError):
    """`field` is the path within the response, and `problem` never quotes its value."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field} {problem}")
        self.field = field
        self.problem = problem


def outcome_for(ceremony: Ceremony, credential: Mapping[str, Any]) -> str:
    """`credential` is what `PublicKeyCredential.toJSON()` gives, or `{"error": NAME}`."""
    if (error := credential.get("error")) is not None:
        return _failure(error)
    response = credential.get("response")
    if not isinstance(response, Mapping):
        raise InvalidResponseError("response", "must be an object, unless there is an error")
    identifier = _encoded(credential.get("id", credential.get("rawId")), "id")
    parts = [_text(response, "clientDataJSON")]
    if ceremony.kind == "create":
        parts += [_signed(response, "attestationObject"), identifier]
    else:
        parts += [_signed(response, "authenticatorData"), _signed(response, "signature"), identifier]
        if response.get("userHandle"):
            parts.append(_text(response, "userHandle"))
    outcome, attachment = _SEPARATOR.join(parts), credential.get("authenticatorAttachment")
    if ceremony.takes_json and attachment in _ATTACHMENTS:
        return json.dumps({"authenticatorAttachment": attachment, "legacyData": outcome})
    return outcome


def is_credential(outcome: object) -> bool:
    """Whether a result of `outcome_for` holds a passkey's response, as opposed to an error."""
    return (
        isinstance(outcome, str) and outcome not in {"", "unsupported"} and not outcome.startswith("ERROR::")
    )


def user_of(credential: Mapping[str, Any]) -> str:
    """AM's name for the user of a credential that `outcome_for` has accepted. Empty if it has none."""
    response = credential["response"]
    handle = _text(response, "userHandle") if response.get("userHandle") else ""
    if len(handle) > _MAX_HANDLE:
        return ""
    try:  # From AM 7.0 the handle is the name in base64url.
        name = base64.b64decode(f"{handle}{'=' * (-len(handle) % 4)}", b"-_", validate=True).decode()
    except ValueError:
        return handle
    return name if name.isprintable() else handle


def _failure(name: object) -> str:
    if not isinstance(name, str) or not name:
        raise InvalidResponseError("error", "must be a DOMException's name, or unsupported")
    if name == "unsupported":
        return name
    return f"ERROR::{name if name in _DOM_EXCEPTIONS else 'UnknownError'}:reported by the client"


def _encoded(value: object, field: str) -> str:
    """Unpadded base64url. Some platforms pad it, or use the standard alphabet."""
    text = value.rstrip("=").replace("+", "-").replace("/", "_") if isinstance(value, str) else ""
    if not _BASE64URL.fullmatch(text) or len(text) % 4 == 1:
        raise InvalidResponseError(field, "must be base64url text")
    return text


def _bytes(response: Mapping[str, Any], name: str) -> bytes:
    return base64.urlsafe_b64decode(_encoded(response.get(name), f"response.{name}") + "==")


def _signed(response: Mapping[str, Any], name: str) -> str:
    return ",".join(map(str, memoryview(_bytes(response, name)).cast("b")))


def _text(response: Mapping[str, Any], name: str) -> str:
    try:
        text = _bytes(response, name).decode()
    except UnicodeDecodeError:
        raise InvalidResponseError(f"response.{name}", "must hold UTF-8 text") from None
    # AM splits on the separator with no escaping, so a part must not hold one, or make one at its ends.
    if _SEPARATOR in f":{text}:":
        raise InvalidResponseError(f"response.{name}", "must not hold two colons in a row, or one at an end")
    if name == "clientDataJSON" and not _is_client_data(text):
        raise InvalidResponseError(f"response.{name}", "must hold the JSON object that the browser made")
    return text


def _is_client_data(text: str) -> bool:
    """Anything else could pass for one of AM's other kinds of answer."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        return False
    return isinstance(data, dict) and not {"legacyData", "error"} & data.keys()

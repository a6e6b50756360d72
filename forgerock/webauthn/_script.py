"""The data in one of AM's WebAuthn scripts, under the names that its metadata has. No script is ever run."""

import json
import re
from typing import Any

# Every repetition is bounded or stops at a delimiter, so that the time taken stays linear.
_GAP = r"\s{0,200}"
_BYTES = rf"(?:Int|Uint)8Array\({_GAP}\[([-\d,\s]*)\]"
_CHALLENGE = re.compile(rf'\bchallenge"?{_GAP}:{_GAP}new\s{{1,200}}{_BYTES}')
_QUOTED = r'"([^"]{0,2000})"'
_MAX_CHARACTERS = 256 * 1024


def is_ceremony(script: str) -> bool:
    return len(script) <= _MAX_CHARACTERS and _CHALLENGE.search(script) is not None


def byte_arrays(text: str) -> list[list[int]]:
    return [_numbers(found) for found in re.findall(_BYTES, text)]


def read_script(script: str) -> dict[str, Any]:
    """Raises `ValueError` or `LookupError` if a part that must be there is not."""
    script, data = _without_user(script)
    data["challenge"] = _numbers(_CHALLENGE.findall(script)[0])
    data["timeout"] = _value(script, "timeout", r'"?(\d{1,12})')
    data["extensions"] = _json(script, "extensions")
    if "userId" not in data:
        data["relyingPartyId"] = _value(script, "rpId", _QUOTED)
        data["userVerification"] = _value(script, "userVerification", _QUOTED)
        data["mediation"] = _value(script, "mediation", _QUOTED)
        # 6.5 declares the ids in a variable, so they are looked for everywhere but in the challenge.
        data["allowCredentials"] = _CHALLENGE.sub("", script)
        return data
    party = _value(script, "rp", r'\{(.{0,2000}?"\s{0,200},?\s{0,200})\}') or ""
    data["relyingPartyId"] = _value(party, "id", _QUOTED)
    data["relyingPartyName"] = _value(party, "name", _QUOTED)
    data["attestationPreference"] = _value(script, "attestation", _QUOTED)
    data["pubKeyCredParams"] = _json(script, "pubKeyCredParams")
    data["authenticatorSelection"] = _json(script, "authenticatorSelection")
    data["excludeCredentials"] = _CHALLENGE.sub("", script)
    if not data["pubKeyCredParams"]:
        raise LookupError("pubKeyCredParams")
    return data


def _without_user(script: str) -> tuple[str, dict[str, Any]]:
    """Cut a registration's user out. AM does not escape the names, so they may look like any other part."""
    start = re.search(rf"{_key('user')}\{{", script)
    if start is None:
        return script, {}
    following = [found.start() for found in re.finditer(_key("pubKeyCredParams"), script)]
    is_followed = bool(following) and following[-1] > start.end()
    rest = script[start.end() : following[-1] if is_followed else None]
    ends = list(re.finditer(rf'"{_GAP},?{_GAP}\}}', rest))
    end = ends[-1 if is_followed else 0]
    before, names = re.split(rf'{_key("name")}"', rest[: end.start()], maxsplit=1)
    name, *display_name = re.split(rf'"{_GAP},{_GAP}"?{_key("displayName")}"', names, maxsplit=1)
    user = {
        "userId": re.findall(rf"from\({_GAP}{_QUOTED}", before)[0],
        "userName": name,
        "displayName": "".join(display_name),
    }
    return script[: start.start()] + script[start.end() + end.end() :], user


def _key(name: str) -> str:
    return rf'\b{name}"?{_GAP}:{_GAP}'


def _value(text: str, name: str, pattern: str) -> str | None:
    found = re.search(_key(name) + pattern, text, re.DOTALL)
    return found and found[1]


def _json(script: str, name: str) -> Any:
    found = re.search(rf"{_key(name)}(?=[\[{{])", script)
    return found and json.JSONDecoder().raw_decode(script, found.end())[0]


def _numbers(text: str) -> list[int]:
    return [int(number) for number in text.split(",") if number.strip()]

"""What a recording keeps of the user's moves. No I/O.

A move is made anew: the option that the user took, as playback offers it, with a stand-in for each input.
"""

import copy
import json
from typing import Any

from flows import Input, Option, is_empty_print, read_move
from gateway.documents import values_in
from gateway.testing.recording._aliases import PERSON, Aliases
from gateway.testing.recording._capture import RealCall, RealStep
from gateway.testing.recording._scrub_replies import claims_of
from gateway.testing.recording._scrub_settings import digest

_Json = dict[str, Any]
# Names that OAuth, SAML and AM give to the values in a returning address.
_PARAMETERS = (
    *("code", "state", "scope", "error", "iss", "nonce", "form_post_entry", "responsekey", "suspendedId"),
    *("realm", "authIndexType", "authIndexValue"),
)


def scrub_move(step: RealStep, seen: _Json, seen_in_playback: _Json, aliases: Aliases) -> _Json:
    """`seen` holds the replies so far, merged."""
    kind = type(read_move({"authId": "-", **step.move}))
    pairs = zip(kind.options(seen), kind.options(seen_in_playback), strict=True)
    fallback = Option("", "", kind.fixed)
    taken, offered = next((p for p in pairs if _is_within(p[0].body, step.move)), (fallback, fallback))
    move = copy.deepcopy(offered.body)
    inputs = list(zip(taken.inputs, offered.inputs, strict=True))
    inputs += [(each, each) for each in kind.inputs]
    secret = {each.path[0] for each in kind.inputs if each.is_secret}
    was_accepted = _gave_true_verdict(step)
    for real, new in inputs:
        if (value := _at(step.move, real.path)) is None or _at(move, new.path) is not None:
            continue
        # What the gateway checks itself has to match the stand-in for the person's record, as examples do.
        example = _at(kind.example, new.path)
        is_checked = was_accepted and real.kind != "token" and example is not None
        real = real._replace(is_secret=real.path[0] in secret)
        section = move
        for key in new.path[:-1]:
            section = section.setdefault(key, {})
        section[new.path[-1]] = example if is_checked else _stand_in(value, real, new, aliases)
    if code := step.move.get("destinationInfo"):
        move["destinationInfo"] = aliases.destination(code)
    return move


def _stand_in(value: Any, real: Input, new: Input, aliases: Aliases) -> Any:
    match real.kind:
        case "user":
            return aliases.user(value)
        case "code":
            return f"{aliases.number('code', value):06}"
        case "identifier":
            return PERSON["ssn"]
        case "date":
            return PERSON["birthDate"]
        case "number":
            return aliases.number("number", value)
        case "boolean":
            return real.is_secret or value
        case "choice" if not real.choices:
            return value  # The gateway takes only words of its own here.
        case "choice":
            offered = {old[0]: same[0] for old, same in zip(real.choices, new.choices, strict=True)}
            return offered.get(value) or aliases.name("choice", value)
        case "token":
            return aliases.token(digest(value))
        case "json" if real.path == ("devicePrint",):
            return {} if is_empty_print(value) else {"identifier": aliases.name("device", value)}
    return _aliased(value, "value" if len(new.path) > 1 else new.path[0], aliases)


def _aliased(value: Any, kind: str, aliases: Aliases) -> Any:
    if isinstance(value, dict):
        return {
            aliases.name("key", key, unless=_PARAMETERS): _aliased(item, kind, aliases)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_aliased(item, kind, aliases) for item in value]
    return aliases.name(kind, value)


def _at(body: _Json, path: tuple[str, ...]) -> Any:
    found: Any = body
    for key in path:
        found = found.get(key) if isinstance(found, dict) else None
    return found


def _is_within(part: _Json, whole: _Json) -> bool:
    return all(_at(whole, tuple(map(str, path))) == value for path, value in values_in(part))


def _gave_true_verdict(step: RealStep) -> bool:
    """What the gateway told the tree, which holds even if the sign-in failed afterwards."""
    answers = [
        str(callback["input"][0]["value"])
        for call in step.calls
        if isinstance(call, RealCall) and call.operation == "authenticate" and call.request.content
        for callback in json.loads(call.request.content).get("callbacks", [])
        if callback["type"] == "TextInputCallback" and callback.get("input")
    ]
    return any(answer == "true" or claims_of(answer).get("verdict") is True for answer in answers)

"""What the tree's decision nodes compare: device prints, contacts and signed verdicts."""

import json
import re

from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import OctKey

from gateway.sandbox._calls import json_object
from gateway.sandbox._users import User

_SHORTEST_PHONE_NUMBER = 7


def is_same_print(first: str, second: str) -> bool:
    return _canonical(first) == _canonical(second)


def _canonical(device_print: str) -> str:
    try:
        # Without quotes, since a print from a users file has text where the browser's has numbers.
        return json.dumps(json.loads(device_print), sort_keys=True).replace('"', "")
    except (ValueError, RecursionError):
        return device_print


def profile_identifier(device_print: str) -> object:
    return (json_object(device_print) or {}).get("identifier")


def reachable_contact(user: User, channel: object, contact: object) -> str | None:
    """The user's own contact that is meant, as the directory has it, unless sending to it fails."""
    own = own_contact(user, channel, contact)
    return own if own and can_reach(user, own) else None


def own_contact(user: User, channel: object, contact: object) -> str | None:
    if channel == "email":
        own = [each for each in user.emails if each.strip().casefold() == str(contact).strip().casefold()]
    else:
        own = [
            each for each in user.phones if channel in ("sms", "voice") and _is_same_phone(each, str(contact))
        ]
    return next(iter(own), None)


def can_reach(user: User, contact: str) -> bool:
    return user.undeliverable is not True and contact not in (user.undeliverable or [])


def _is_same_phone(first: str, second: str) -> bool:
    # One of the two may have a country code where the other has a trunk zero or nothing.
    numbers = (re.sub(r"\(0\)|[x;].*|\D", "", number).lstrip("0") for number in (first, second))
    short, long = sorted(numbers, key=len)
    return len(short) >= _SHORTEST_PHONE_NUMBER and long.endswith(short)


def signed_verdict(token: str, key: str, expected: dict[str, str], now: float) -> bool | None:
    """The verdict in a JWT, or None unless it is signed, unexpired and has the expected claims."""
    try:
        claims = json_object(jws.deserialize_compact(token, OctKey.import_key(key), ["HS256"]).payload) or {}
    except (JoseError, ValueError, TypeError):
        return None
    verdict, expires = claims.get("verdict"), claims.get("exp")
    is_current = isinstance(expires, int | float) and now < expires
    is_for_this_step = all(claims.get(name) == value for name, value in expected.items())
    return verdict if isinstance(verdict, bool) and is_current and is_for_this_step else None

"""The reply of `/session` to a request that passes. No I/O."""

import string
from urllib.parse import quote

import orjson

from flows import timestamp
from gateway.web._bodies import SignedIn
from gateway.web.sessions import LiveToken, Session

_PLAIN_IN_HEADERS = string.punctuation.replace("%", "").replace(",", "")
_AS_JSON = (b"content-type", b"application/json")
_NO_BODY = (b"content-length", b"0")

_Headers = list[tuple[bytes, bytes]]


def signed_in_reply(live: LiveToken, now: float, *, has_body: bool) -> tuple[_Headers, bytes]:
    headers, fields = live.reply = live.reply or _describe(live.session)
    if not has_body:
        return [*headers, _NO_BODY], b""
    fields["accessExpiresIn"] = max(int(live.expires_at - now), 0)
    body = orjson.dumps(fields)
    return [*headers, _AS_JSON, (b"content-length", b"%d" % len(body))], body


def _as_header(text: str) -> bytes:
    is_plain = text.isascii() and text.isalnum()  # Most are, and quoting is slow.
    return (text if is_plain else quote(text, safe=_PLAIN_IN_HEADERS)).encode()


def _describe(session: Session) -> tuple[_Headers, SignedIn]:
    user, *roles = map(_as_header, (session.user_id, *session.roles))
    fields = SignedIn(
        userId=session.user_id,
        roles=session.roles,
        factor=session.last_factor,
        factors=list(session.proven_factors),
        signedInAt=timestamp(session.signed_in_at),
        accessExpiresIn=0,
    )
    return [(b"x-auth-user", user), (b"x-auth-roles", b",".join(roles))], fields

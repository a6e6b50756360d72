"""Telling AM's own refusals from those of whatever stands before it. A status alone proves nothing."""

import re

import httpx

from forgerock.wire import json_object

_DEAD_TOKEN = ("invalid_token", "expired_token", "invalid_grant")
_NO_REALM = re.compile(r"(invalid|unknown) realm|realm\b.*\bnot (found|exist)", re.IGNORECASE)


def is_rest_error(response: httpx.Response, *statuses: int) -> bool:
    """Whether AM's REST layer gave one of these. Its body repeats the status as a number and a phrase."""
    body = json_object(response) if response.status_code in statuses else None
    return body is not None and str(body.get("code")) == str(response.status_code) and "reason" in body


def is_from_am(response: httpx.Response) -> bool:
    """Whether an error has the form of AM's REST layer or of OAuth, unlike an API gateway's JSON."""
    code = (json_object(response) or {}).get("error")
    is_oauth = isinstance(code, str) and re.fullmatch(r"[a-z_]+", code) is not None
    return is_oauth or is_rest_error(response, response.status_code)


def is_about_the_realm(response: httpx.Response) -> bool:
    return _NO_REALM.match(str((json_object(response) or {}).get("message"))[:300]) is not None


def is_dead_token(response: httpx.Response) -> bool:
    """RFC 6750 puts the error in a header, and AM in the body too."""
    if response.status_code not in {400, 401, 403}:
        return False
    error = (json_object(response) or {}).get("error")
    if response.status_code != 401:  # A token that may not ask can never be shown to be live.
        return error in (*_DEAD_TOKEN, "insufficient_scope", "access_denied")
    return (
        error in _DEAD_TOKEN
        or "invalid_token" in response.headers.get("www-authenticate", "")
        or is_rest_error(response, 401)
    )

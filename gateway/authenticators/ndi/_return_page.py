"""The page that the ASP sends a browser back to. Only a script can read a token in the URL's fragment."""

import base64
import hashlib
from html import escape

from starlette.responses import HTMLResponse, Response

_SCRIPT = """
const answer = new URLSearchParams(location.hash.slice(1));
history.replaceState(null, "", location.pathname);
const say = (text) => { document.querySelector("p").textContent = text; };
fetch(location.pathname, {
  method: "POST",
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify(Object.fromEntries(answer)),
})
  .then((response) => response.json())
  .then((reply) => {
    if (reply.stage === "final") location.replace(reply.destinationLocation);
    else say(`You are not signed in: ${reply.failureReasons[0].description}.`);
  })
  .catch(() => say("You are not signed in: the service did not answer."));
"""
_HASH = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'sha256-{_HASH}'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    # Anything stricter makes browsers send `Origin: null`. The query, which may hold a token, stays out.
    "Referrer-Policy": "strict-origin",
}


def _page(text: str, more: str, status: int) -> Response:
    return HTMLResponse(
        '<!DOCTYPE html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<title>Sign in with NDI</title><main><h1>Sign in with NDI</h1><p role="status">{escape(text)}</p>'
        f'<a href="login">Start again</a></main>{more}</html>',
        status,
        _HEADERS,
    )


def finishing_page() -> Response:
    more = f"<noscript>This step needs JavaScript.</noscript><script>{_SCRIPT}</script>"
    return _page("Signing you in…", more, 200)


def failure_page(description: str, status: int) -> Response:
    return _page(f"You are not signed in: {description}.", "", status)

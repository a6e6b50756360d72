"""The page behind `redirectUrl`. Buttons stand in for the code or security key of the real one."""

from html import escape

from starlette.responses import HTMLResponse, Response

from gateway.sandbox.os2faktor._clients import Challenge

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'",
    "Cache-Control": "no-store",
}
_PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Simulated OS2faktor</title>
<style>
body {{ font: 1rem/1.5 system-ui, sans-serif; max-width: 26rem; margin: 3rem auto; padding: 0 1rem }}
button {{ font: inherit; padding: .6rem 1.4rem; margin-right: .5rem }}
</style>
<main><h1>Simulated OS2faktor</h1>{content}</main>
</html>"""


def page(challenge: Challenge | None) -> Response:
    if challenge is None:
        content = "<p>This request is unknown, or has expired.</p>"
    elif challenge.is_answered:
        content = f"<p>{'Denied' if challenge.is_rejected else 'Approved'}. You can close this window.</p>"
    else:
        buttons = '<button name="answer" value="approve">Approve</button>'
        if challenge.client.type != "YUBIKEY":
            buttons += '<button name="answer" value="deny">Deny</button>'
        content = f'<p>Sign in with {escape(challenge.client.name)}?</p><form method="post">{buttons}</form>'
    return HTMLResponse(_PAGE.format(content=content), 200 if challenge else 404, _HEADERS)

"""A stand-in for a social or SAML identity provider: a page on which anybody can be anybody."""

from html import escape
from typing import Any
from urllib.parse import urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from gateway.sandbox._calls import Call
from gateway.sandbox._player import Player, StrandedError
from gateway.sandbox._simulator import Endpoint, Simulator

_NEW_USER = "new.user"
_PAGE = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Sample identity provider</title>
<body style="font: 1rem/1.7 system-ui, sans-serif; max-width: 30rem; margin: 3rem auto; padding: 0 1rem">
<main><h1>Sample identity provider</h1>{}</main></body></html>"""


class IdentityProvider(Simulator):
    sandbox: Player

    def endpoints(self) -> list[Endpoint]:
        return [
            Endpoint("GET", "/authorize", "authorize", self._authorize),
            Endpoint("POST", "/authorize", "authorize", self._authorize),
            Endpoint("GET", "/consent", "consent", self._consent),
        ]

    def gateway_settings(self, url: str) -> dict[str, Any]:
        return {}

    def _authorize(self, request: Request, call: Call) -> Response:
        fields = {**request.query_params, **call.form}
        state = fields.get("state") or fields.get("RelayState", "")
        login = self.sandbox.provider_logins.get(state)
        if login is None:
            return _unknown()
        choices = {user.user_id: f"Continue as {user.user_id}" for user in self.sandbox.users}
        choices |= {_NEW_USER: f"Continue as {_NEW_USER}", "": "Decline"}
        links = {urlencode({"state": state, "user": name}): label for name, label in choices.items()}
        items = "".join(
            f'<li><a href="consent?{escape(to)}">{escape(label)}</a></li>' for to, label in links.items()
        )
        return HTMLResponse(
            _PAGE.format(f"<p>This page stands in for {escape(login.provider)}.</p><ul>{items}</ul>")
        )

    def _consent(self, request: Request, call: Call) -> Response:
        try:
            returned = self.sandbox.visit_provider(str(request.url), request.query_params.get("user"))
        except StrandedError as error:
            return HTMLResponse(_PAGE.format(f"<p>{escape(str(error))}</p>"), 500)
        except LookupError:
            return _unknown()
        return RedirectResponse(f"{self.sandbox.return_url}?{urlencode(returned)}", 302)


def _unknown() -> Response:
    return HTMLResponse(_PAGE.format("<p>This sign-in is unknown or has expired. Start it again.</p>"), 400)

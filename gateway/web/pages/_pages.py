"""The HTML pages and their headers. Whatever comes from a request or the settings is escaped here."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any
from urllib.parse import urlsplit

import orjson
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from flows import Failure, FailureOverride
from gateway.backends.services import RecaptchaSettings
from gateway.web.pages._policy import content_security_policy, is_local_path, source_of
from gateway.web.pages._settings import PageSettings, is_url

_SELF = "'self'"
_IMPORTED = ("stagedoor.js", "login/dom.js", "login/views.js", "login/words.js")
_RECAPTCHA = "https://www.google.com/recaptcha/"
_RECAPTCHA_SOURCES = {
    "script-src": [_SELF, _RECAPTCHA, "https://www.gstatic.com/recaptcha/"],
    "frame-src": [_RECAPTCHA, "https://recaptcha.google.com/recaptcha/"],
    "connect-src": [_SELF, _RECAPTCHA],
}
# With no policy to make trusted values, the browser refuses every way of turning text into markup.
_OWN_SOURCES = {
    "script-src": [_SELF],
    "connect-src": [_SELF],
    "require-trusted-types-for": ["'script'"],
    "trusted-types": ["'none'"],
}


@dataclass(frozen=True)
class Button:
    """With a `name`, pressing it adds `name=value` to the form's fields."""

    label: str
    name: str | None = None
    value: str = ""


@dataclass(frozen=True, kw_only=True)
class Form:
    """A form that is posted to the gateway. Its first button is the prominent one."""

    action: str
    """The path as the browser sees it, with any prefix of `publicURL`; or the whole URL."""
    buttons: Sequence[Button]
    hidden: Mapping[str, str] = field(default_factory=dict)
    redirects_to: Sequence[str] = ()
    """The URLs, or schemes such as `myapp:`, to which the post may be redirected. Browsers block others."""


@dataclass(frozen=True)
class Pages:
    """The pages' own settings, and the few other values that they show or act on."""

    settings: PageSettings
    public_url: str | None = None
    allowed_origins: Sequence[str] = ()
    failures: Mapping[str, FailureOverride] = field(default_factory=dict)
    recaptcha: RecaptchaSettings | None = None
    journeys: Collection[str] = ()
    allows_forms: bool = False

    def sign_in(self, request: Request, *, continue_to: str | None = None) -> Response:
        """The sign-in page, whether or not `/login` is switched on.

        After `final` it goes to `continue_to`: a path as the browser sees it, with any prefix of `publicURL`.
        """
        if continue_to is None:
            wanted = request.query_params.get("continue", "")
            continue_to = wanted if is_local_path(wanted) else None
        elif not is_local_path(continue_to):
            raise ValueError("continue_to must be a path on this origin")
        prefix = self._prefix(request.scope.get("root_path", ""))
        config: dict[str, Any] = {"continueTo": continue_to, "clientId": self.settings.client_id}
        config |= _failure_config(self.failures)
        if (recaptcha := self.recaptcha) and recaptcha.site_key:
            config["recaptcha"] = {"siteKey": recaptcha.site_key, "action": recaptcha.action}
        head = "".join(f'<link rel="modulepreload" href="{prefix}/{name}">\n' for name in _IMPORTED)
        head += f'<script type="module" src="{prefix}/login/page.js"></script>\n'
        main = (
            f'<div id="stage" data-config="{escape(orjson.dumps(config).decode())}">\n'
            "<noscript><h1>Sign in</h1><p>Turn on JavaScript in your browser to sign in.</p></noscript></div>"
        )
        sources = _RECAPTCHA_SOURCES if "recaptcha" in config else _OWN_SOURCES
        return _page(self.settings, prefix, title="Sign in", head=head, main=main, sources=sources)

    def message(self, *, title: str, text: str, form: Form | None = None, status: int = 200) -> Response:
        """A page that runs no script. A blank line in `text` starts a paragraph."""
        main = f"<h1>{escape(title)}</h1>\n" + "".join(f"<p>{escape(p)}</p>\n" for p in text.split("\n\n"))
        sources = {}
        if form:
            main += _form(form)
            elsewhere = [form.action] if is_url(form.action.partition("?")[0]) else []
            sources["form-action"] = [_SELF, *map(source_of, [*elsewhere, *form.redirects_to])]
        return _page(self.settings, self._prefix(), title=title, main=main, sources=sources, status=status)

    def _prefix(self, mounted_at: str = "") -> str:
        return escape(urlsplit(self.public_url).path if self.public_url else mounted_at.rstrip("/"))


def _failure_config(overrides: Mapping[str, FailureOverride]) -> dict[str, Any]:
    """How the page finds its own wording for renamed failures, and when to show the operator's instead."""
    meanings: dict[str, list[str]] = {}
    for failure in Failure:
        override = overrides.get(failure.code)
        meanings.setdefault((override and override.code) or failure.code, []).append(failure.code)
    return {
        # Failures may share a code so that nobody can tell them apart, so the page is not told which do.
        "renamed": {
            code: usual[0] if len(usual) == 1 else None
            for code, usual in meanings.items()
            if code not in usual
        },
        "reworded": sorted({each.description for each in overrides.values() if each.description}),
    }


def _form(form: Form) -> str:
    lines = [f'<form method="post" action="{escape(form.action)}">']
    for name, value in form.hidden.items():
        lines.append(f'<input type="hidden" name="{escape(name)}" value="{escape(value)}">')
    for index, button in enumerate(form.buttons):
        named = f' name="{escape(button.name)}" value="{escape(button.value)}"' if button.name else ""
        look = "secondary" if index else "primary"
        lines.append(f'<button class="{look}"{named}>{escape(button.label)}</button>')
    return "\n".join([*lines, "</form>"])


def _page(
    page: PageSettings,
    prefix: str,
    *,
    title: str,
    main: str,
    sources: Mapping[str, Sequence[str]],
    head: str = "",
    status: int = 200,
) -> Response:
    images = [_SELF, "data:"]
    name = escape(page.name or "")
    brand, icon = name, "data:,"
    if page.logo:
        icon = escape(page.logo) if is_url(page.logo) else f"{prefix}/login/logo"
        images += [source_of(page.logo)] if is_url(page.logo) else []
        brand = f'<img src="{icon}" alt="{name}">'
    header = f'<header class="brand">{brand}</header>' if brand else ""
    link = f'<a href="{escape(page.help_url)}">Trouble signing in?</a>' if page.help_url else ""
    html = f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="robots" content="noindex">
<title>{escape(title)}{name and f" · {name}"}</title>
<link rel="icon" href="{icon}">
<link rel="stylesheet" href="{prefix}/login/brand.css">
<link rel="stylesheet" href="{prefix}/login/page.css">
{head}</head>
<body>
<div class="page">
{header}
<main class="card">
{main}
</main>
{link and f"<footer>{link}</footer>"}
</div>
</body>
</html>
"""
    policy = content_security_policy({"style-src": [_SELF], "img-src": images, **sources})
    # Under `no-referrer`, browsers would post the form with `Origin: null`.
    headers = {"Content-Security-Policy": policy, "Referrer-Policy": "same-origin", "X-Frame-Options": "DENY"}
    return HTMLResponse(html, status, headers)

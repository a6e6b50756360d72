"""The pages: signing in, signing out, and plain messages."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import orjson
from starlette.requests import Request
from starlette.responses import Response

from flows import Failure, FailureOverride
from gateway.backends.services import RecaptchaSettings
from gateway.web.pages._html import Button, Form, Layout, prose
from gateway.web.pages._policy import (
    NO_MARKUP_FROM_TEXT,
    SELF,
    STEP_SOURCES,
    Sources,
    foreign_script_sources,
    is_local_path,
    is_on_one_of,
)
from gateway.web.pages._settings import PageSettings
from gateway.web.pages._words import choose_words

STATIC = Path(__file__).with_name("static")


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

        With `continue_to` it always signs in afresh, and then goes there. That is a path as the browser
        sees it, with any prefix of `publicURL`. Without it, the request's query says where to go.
        """
        if continue_to is not None and not is_local_path(continue_to):
            raise ValueError("continue_to must be a path on this origin")
        layout, settings = self._layout(request), self.settings
        asked_for = request.query_params.getlist("allow") if self.allows_forms else []
        recaptcha = self.recaptcha if self.recaptcha and self.recaptcha.site_key else None
        allowed = [name for name in STEP_SOURCES if name in asked_for or (name == "recaptcha" and recaptcha)]
        config: dict[str, Any] = {
            "continueTo": continue_to or self.continue_url(request.query_params.get("continue", ""), request),
            "mayRenew": continue_to is None,
            "clientId": settings.client_id,
            "siteName": settings.name,
            "beginWith": settings.begin_with,
            "journeys": list(self.journeys),
            "hasRelay": settings.relay is not None,
            "allowed": allowed,
            "words": layout.words.texts,
            **_failure_config(self.failures),
        }
        if recaptcha:
            provider = "recaptchaEnterprise" if recaptcha.assessment else "recaptcha"
            config["recaptcha"] = {
                "provider": provider,
                "siteKey": recaptcha.site_key,
                "action": recaptcha.action,
            }
        head = "".join(f'<link rel="modulepreload" href="{layout.url(path)}">\n' for path in _modules())
        head += f'<script type="module" src="{layout.url("/login/page.js")}"></script>\n'
        title = layout.words.texts["signIn"]
        main = (
            f'<div id="stage" data-config="{escape(orjson.dumps(config).decode())}">\n'
            f"<noscript>{prose(title, layout.words.texts['noScript'])}</noscript>\n</div>"
        )
        return layout.page(title, main, *self._script_sources(allowed), head=head)

    def confirm_logout(self, request: Request) -> Response:
        layout = self._layout(request)
        texts = layout.words.texts
        buttons = [Button(texts["logout.here"]), Button(texts["logout.everywhere"], "everywhere", "true")]
        after = self.continue_url(request.query_params.get("continue", ""), request)
        form = Form(
            action=f"{layout.prefix}/logout",
            buttons=buttons,
            hidden={"continue": after} if after else {},
            # That address may itself redirect to another of ours, such as the sign-in page.
            redirects_to=self.allowed_origins if after else (),
        )
        main = prose(texts["logout.title"], texts["logout.lead"]) + form.html()
        return layout.page(texts["logout.title"], main, form.sources())

    def signed_out(self, request: Request, *, is_complete: bool = True) -> Response:
        """What a browser sees after its post to `/logout`."""
        layout = self._layout(request)
        texts = layout.words.texts
        main = prose(texts["logout.doneTitle"], texts["logout.done" if is_complete else "logout.incomplete"])
        if self.settings.enabled:
            main += f'<a class="secondary" href="{layout.url("/login")}">{escape(texts["demand.again"])}</a>'
        return layout.page(texts["logout.doneTitle"], main, status=200 if is_complete else 503)

    def refused(self, request: Request, failure: Failure, sign_in_url: str | None = None) -> Response:
        """Why a guarded application's page is not shown. With `sign_in_url`, the user may change accounts."""
        layout = self._layout(request)
        texts = layout.words.texts
        title = texts[f"failure.{failure.code}"]
        main = f"<h1>{escape(title)}</h1>\n"
        if sign_in_url:
            main += f'<a class="secondary" href="{escape(sign_in_url)}">{escape(texts["demand.again"])}</a>'
        return layout.page(title, main)

    def message(self, *, title: str, text: str, form: Form | None = None, status: int = 200) -> Response:
        """A page in English that runs no script. A blank line in `text` starts a paragraph."""
        layout = Layout(self.settings, choose_words("", "en", self.settings.words), self._prefix(""))
        main = prose(title, text) + (form.html() if form else "")
        return layout.page(title, main, form.sources() if form else {}, status=status)

    def continue_url(self, wanted: str, request: Request | None = None) -> str | None:
        """`wanted`, if it is a local path or on an allowed origin. Without `publicURL`, the request's is."""
        sites = list(self.allowed_origins)
        if self.public_url:
            sites.append(self.public_url)
        elif request:
            # Behind a proxy that ends TLS, a page on https reaches us by http.
            host = request.headers.get("host", "")
            sites += [f"{scheme}://{host}" for scheme in ("https", request.scope.get("scheme"))]
        return wanted if is_local_path(wanted) or is_on_one_of(wanted, sites) else None

    def _layout(self, request: Request) -> Layout:
        wishes = ",".join(request.headers.getlist("accept-language"))
        settings = self.settings
        words = choose_words(wishes, settings.language, settings.words, settings.languages)
        return Layout(settings, words, self._prefix(request.scope.get("root_path", "")))

    def _prefix(self, mounted_at: str) -> str:
        return urlsplit(self.public_url).path if self.public_url else mounted_at.rstrip("/")

    def _script_sources(self, allowed: Sequence[str]) -> list[Sources]:
        more = [STEP_SOURCES[name] for name in allowed]
        if (relay := self.settings.relay) and relay.origins:
            more.append(foreign_script_sources(relay.origins))
        # Other people's scripts build markup from text.
        if not any("script-src" in sources for sources in more):
            more.append(NO_MARKUP_FROM_TEXT)
        return [{"script-src": [SELF], "connect-src": [SELF]}, *more]


@cache
def _modules() -> list[str]:
    """Named in the head, so that the browser fetches them all at once."""
    return [f"/{file.relative_to(STATIC).as_posix()}" for file in sorted(STATIC.rglob("*.js"))]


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

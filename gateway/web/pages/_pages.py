"""The pages: signing in, signing out, and plain messages."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

import orjson
from starlette.requests import Request
from starlette.responses import Response

from flows import Failure, FailureOverride
from gateway.backends.services import RecaptchaSettings
from gateway.web.pages._html import Button, Form, Layout, link, prose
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
from gateway.web.pages._single_sign_on import SingleSignOn
from gateway.web.pages._words import choose_words, offered_languages, wishes_of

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
    single_sign_on: SingleSignOn | None = None

    def sign_in(self, request: Request, *, continue_to: str | None = None) -> Response:
        """The sign-in page, whether or not `/login` is switched on.

        With `continue_to` it always signs in afresh, and then goes there. That is a path as the browser
        sees it, with any prefix of `publicURL`. Without it, the request's query says where to go.
        """
        if continue_to is not None and not is_local_path(continue_to):
            raise ValueError("continue_to must be a path on this origin")
        layout, settings, query = self._layout(request, may_switch=True), self.settings, request.query_params
        texts = layout.words.texts
        if self.single_sign_on and not self.single_sign_on.can_serve(query):
            title = texts["elsewhere.title"]
            return layout.page(title, prose(title, texts["elsewhere.lead"]), status=400)
        asked_for = query.getlist("allow") if self.allows_forms else []
        recaptcha = self.recaptcha if self.recaptcha and self.recaptcha.site_key else None
        allowed = [name for name in STEP_SOURCES if name in asked_for or (name == "recaptcha" and recaptcha)]
        config: dict[str, Any] = {
            "continueTo": continue_to or self._goal(request),
            # AM sends here only those whom it does not know well enough.
            "mayRenew": continue_to is None and "goto" not in query,
            "clientId": settings.client_id,
            "siteName": settings.name,
            "beginWith": settings.begin_with,
            "allowsForms": self.allows_forms,
            "forgotPasswordURL": settings.forgot_password_url,
            "theme": settings.theme,
            "journeys": list(self.journeys),
            "hasRelay": settings.relay is not None,
            "allowed": allowed,
            "words": texts,
            **_failure_config(self.failures),
        }
        if recaptcha:
            provider = "recaptchaEnterprise" if recaptcha.assessment else "recaptcha"
            config["recaptcha"] = {
                "provider": provider,
                "siteKey": recaptcha.site_key,
                "action": recaptcha.action,
            }
        head = f'<script type="module" src="{layout.url("/login/page.js?bundled")}"></script>\n'
        # The script takes this away. Until then the stylesheet holds it back for a moment.
        main = (
            f'<div id="stage" data-config="{escape(orjson.dumps(config).decode())}">\n'
            f'<div class="unloaded">\n{prose(texts["signIn"], texts["problem.unloaded"])}'
            f"<noscript><p>{escape(texts['noScript'])}</p></noscript>\n"
            f"{link('primary', '', texts['retry'])}\n</div>\n</div>"
        )
        return layout.page(texts["signIn"], main, *self._script_sources(allowed), head=head)

    def confirm_logout(self, request: Request) -> Response:
        layout = self._layout(request, may_switch=True)
        texts = layout.words.texts
        after = self.continue_url(request.query_params.get("continue", ""), request)
        here = Form(
            action=f"{layout.prefix}/logout{self._language_query(request)}",
            buttons=[Button(texts["logout.here"])],
            hidden={"continue": after} if after else {},
            # That address may itself redirect to another of ours, such as the sign-in page.
            redirects_to=self.allowed_origins if after else (),
        )
        everywhere = replace(
            here,
            buttons=[Button(texts["logout.everywhere"], "everywhere", "true")],
            tick_boxes={"forgetDevices": texts["logout.forgetDevices"]},
            is_prominent=False,
        )
        main = prose(texts["logout.title"], texts["logout.lead"]) + here.html()
        main += f'<p class="or">{escape(texts["form.or"])}</p>\n{everywhere.html()}'
        return layout.page(texts["logout.title"], main, here.sources())

    def signed_out(self, request: Request, *, is_complete: bool = True) -> Response:
        """What a browser sees after its post to `/logout`."""
        layout = self._layout(request)
        texts = layout.words.texts
        main = prose(texts["logout.doneTitle"], texts["logout.done" if is_complete else "logout.incomplete"])
        if self.settings.enabled:
            again = f"{layout.prefix}/login{self._language_query(request)}"
            main += link("secondary", again, texts["demand.again"])
        return layout.page(texts["logout.doneTitle"], main, status=200 if is_complete else 503)

    def in_place_of(self, refusal: Response, request: Request, sign_in_url: str | None) -> Response:
        """For a person whose browser would otherwise show the JSON of a refusal that no route made."""
        layout, status = self._layout(request), refusal.status_code
        texts, path = (
            layout.words.texts,
            request.scope["path"].removeprefix(request.scope.get("root_path", "")),
        )
        kind = "unavailable" if status >= 500 else {403: "foreign", 404: "missing"}.get(status, "unusable")
        if status == 404 and path in {"", "/"} and sign_in_url:
            kind, status = "front", 200
        title = texts[f"stray.{kind}Title"]
        main = prose(title, texts[f"stray.{kind}"])
        if path == "/logout":
            main += link("primary", f"{layout.prefix}/logout", texts["logout.here"])
        elif sign_in_url:
            main += link("primary", sign_in_url, texts["signIn"])
        page = layout.page(title, main, status=status)
        kept = (b"allow", b"retry-after")
        page.raw_headers += [(name, value) for name, value in refusal.raw_headers if name in kept]
        return page

    def refused(self, request: Request, failure: Failure, sign_in_url: str | None = None) -> Response:
        """Why a guarded application's page is not shown. With `sign_in_url`, the user may change accounts."""
        layout = self._layout(request)
        texts = layout.words.texts
        title = texts[f"failure.{failure.code}"]
        main = f"<h1>{escape(title)}</h1>\n"
        if sign_in_url:
            main += link("secondary", sign_in_url, texts["demand.again"])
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

    def _goal(self, request: Request) -> str | None:
        """`goto` is AM's name for `continue`, and `rd` is ingress-nginx's."""
        goto, *others = (request.query_params.get(name, "") for name in ("goto", "continue", "rd"))
        if self.single_sign_on and self.single_sign_on.is_under_am(goto):
            return goto
        return next(filter(None, (self.continue_url(each, request) for each in (goto, *others))), None)

    def _layout(self, request: Request, *, may_switch: bool = False) -> Layout:
        """`may_switch` is for a page that a GET of its own address shows again."""
        offer = self.settings.language, self.settings.words, self.settings.languages
        others = [pair for pair in request.query_params.multi_items() if pair[0] != "lang"]
        languages = [
            (tag, name, "?" + urlencode([*others, ("lang", tag)]))
            for tag, name in sorted(offered_languages(*offer).items() if may_switch else ())
        ]
        prefix = self._prefix(request.scope.get("root_path", ""))
        return Layout(self.settings, choose_words(wishes_of(request), *offer), prefix, languages)

    def _language_query(self, request: Request) -> str:
        """Hands a language that this page's address asked for on to the next page."""
        is_asked = not {"lang", "ui_locales"}.isdisjoint(request.query_params)
        return f"?lang={self._layout(request).words.language}" if is_asked else ""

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

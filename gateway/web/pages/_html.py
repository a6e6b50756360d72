"""The HTML that all pages share, and its headers. Text from a request or the settings is escaped here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape

from starlette.responses import HTMLResponse, Response

from gateway.web.pages._policy import SELF, Sources, content_security_policy, source_of
from gateway.web.pages._settings import PageSettings, is_url
from gateway.web.pages._words import Words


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

    def html(self) -> str:
        lines = [f'<form method="post" action="{escape(self.action)}">']
        for name, value in self.hidden.items():
            lines.append(f'<input type="hidden" name="{escape(name)}" value="{escape(value)}">')
        for index, button in enumerate(self.buttons):
            named = f' name="{escape(button.name)}" value="{escape(button.value)}"' if button.name else ""
            look = "secondary" if index else "primary"
            lines.append(f'<button class="{look}"{named}>{escape(button.label)}</button>')
        return "\n".join([*lines, "</form>"])

    def sources(self) -> Sources:
        elsewhere = [self.action] if is_url(self.action.partition("?")[0]) else []
        return {"form-action": [SELF, *map(source_of, [*elsewhere, *self.redirects_to])]}


def prose(title: str, text: str) -> str:
    """A blank line in `text` starts a paragraph."""
    return f"<h1>{escape(title)}</h1>\n" + "".join(f"<p>{escape(part)}</p>\n" for part in text.split("\n\n"))


@dataclass(frozen=True)
class Layout:
    settings: PageSettings
    words: Words
    prefix: str
    """What comes before the gateway's own paths, as the browser sees them."""

    def url(self, path: str) -> str:
        """For an attribute."""
        return escape(self.prefix + path)

    def page(self, title: str, main: str, *sources: Sources, head: str = "", status: int = 200) -> Response:
        """`main` and `head` are HTML."""
        settings, words, images = self.settings, self.words, [SELF, "data:"]
        name = escape(settings.name or "")
        brand, icon = name, "data:,"
        if logo := settings.logo:
            icon = escape(logo) if is_url(logo) else self.url("/login/logo")
            images += [source_of(logo)] if is_url(logo) else []
            brand = f'<img src="{icon}" alt="{name}">'
        header = f'<header class="brand">{brand}</header>' if brand else ""
        link = (
            settings.help_url and f'<a href="{escape(settings.help_url)}">{escape(words.texts["help"])}</a>'
        )
        html = f"""<!doctype html>
<html lang="{words.language}" dir="{words.direction}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="robots" content="noindex">
<title>{escape(title)}{name and f" · {name}"}</title>
<link rel="icon" href="{icon}">
<link rel="stylesheet" href="{self.url("/login/brand.css")}">
<link rel="stylesheet" href="{self.url("/login/page.css")}">
{head}</head>
<body>
<div class="page">
{header}
<main class="card">
{main}
</main>
{f"<footer>{link}</footer>" if link else ""}
</div>
</body>
</html>
"""
        headers = {
            "Content-Security-Policy": content_security_policy(
                {"style-src": [SELF], "img-src": images}, *sources
            ),
            "Content-Language": words.language,
            "Vary": "Accept-Language",
            # Under `no-referrer`, browsers would post the form with `Origin: null`. A provider that
            # is posted to may check the origin too, so it gets that, and never the address.
            "Referrer-Policy": "strict-origin",
            "X-Frame-Options": "DENY",
        }
        return HTMLResponse(html, status, headers)

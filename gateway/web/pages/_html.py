"""The HTML that all pages share, and its headers. Text from a request or the settings is escaped here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape

from starlette.responses import HTMLResponse, Response

from gateway.web.pages._policy import SELF, Sources, content_security_policy, source_of
from gateway.web.pages._settings import PageSettings
from gateway.web.pages._stylesheet import is_url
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
    tick_boxes: Mapping[str, str] = field(default_factory=dict)
    """Labels by name. One that is ticked adds `name=true`."""
    is_prominent: bool = True
    redirects_to: Sequence[str] = ()
    """The URLs, or schemes such as `myapp:`, to which the post may be redirected. Browsers block others."""

    def html(self) -> str:
        lines = [f'<form method="post" action="{escape(self.action)}">']
        for name, value in self.hidden.items():
            lines.append(f'<input type="hidden" name="{escape(name)}" value="{escape(value)}">')
        for name, label in self.tick_boxes.items():
            box = f'<input type="checkbox" name="{escape(name)}" value="true">'
            lines.append(f'<label class="tick">{box}<span>{escape(label)}</span></label>')
        for index, button in enumerate(self.buttons):
            named = f' name="{escape(button.name)}" value="{escape(button.value)}"' if button.name else ""
            look = "primary" if self.is_prominent and not index else "secondary"
            lines.append(f'<button class="{look}"{named}>{escape(button.label)}</button>')
        return "\n".join([*lines, "</form>"])

    def sources(self) -> Sources:
        elsewhere = [self.action] if is_url(self.action.partition("?")[0]) else []
        return {"form-action": [SELF, *map(source_of, [*elsewhere, *self.redirects_to])]}


def prose(title: str, text: str) -> str:
    """A blank line in `text` starts a paragraph."""
    return f"<h1>{escape(title)}</h1>\n" + "".join(f"<p>{escape(part)}</p>\n" for part in text.split("\n\n"))


def link(look: str, url: str, label: str) -> str:
    return f'<a class="{look}" href="{escape(url)}">{escape(label)}</a>'


@dataclass(frozen=True)
class Layout:
    settings: PageSettings
    words: Words
    prefix: str
    """What comes before the gateway's own paths, as the browser sees them."""
    languages: Sequence[tuple[str, str, str]] = ()
    """The tag and name of each language that this page can be switched to, and its address there."""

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
        styles = [self.url("/login/brand.css"), self.url("/login/page.css")]
        if place := settings.stylesheet:
            styles.append(escape(place) if is_url(place) else self.url("/login/custom.css"))
        head = "".join(f'<link rel="stylesheet" href="{url}">\n' for url in styles) + head
        html = f"""<!doctype html>
<html lang="{words.language}" dir="{words.direction}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="{"light dark" if settings.theme == "auto" else settings.theme}">
<meta name="robots" content="noindex">
<title>{escape(title)}{name and f" · {name}"}</title>
<link rel="icon" href="{icon}">
{head}</head>
<body>
<div class="page">
{header}
<main class="card">
{main}
</main>
{self._footer()}
</div>
</body>
</html>
"""
        headers = {
            "Content-Security-Policy": content_security_policy(
                {"style-src": [SELF], "img-src": images},
                settings.own_style.sources if settings.own_style else {},
                *sources,
            ),
            "Content-Language": words.language,
            "Vary": "Accept-Language",
            # Under `no-referrer`, browsers would post the form with `Origin: null`. A provider that
            # is posted to may check the origin too, so it gets that, and never the address.
            "Referrer-Policy": "strict-origin",
            "X-Frame-Options": "DENY",
        }
        return HTMLResponse(html, status, headers)

    def _footer(self) -> str:
        settings, words = self.settings, self.words
        links = [(settings.help_url, words.texts["help"])] if settings.help_url else []
        links += [(each.url, words.pick(each.labels, each.label)) for each in settings.links]
        # In a tab of their own, or what was typed here would be lost.
        # In their own direction, or a right-to-left page would reverse the groups of a phone number.
        items = "".join(
            f'<li><a href="{escape(url)}" dir="auto" target="_blank" rel="noopener">'
            f"{escape(label)}</a></li>\n"
            for url, label in links
        )
        html = items and f'<ul class="links">\n{items}</ul>\n'
        if len(self.languages) > 1:
            html += f'<nav class="languages" aria-label="{escape(words.texts["language.switch"])}">\n'
            for tag, name, url in self.languages:
                current = ' aria-current="true"' if tag == words.language else ""
                html += f'<a href="{escape(url)}" lang="{tag}" hreflang="{tag}"{current}>{escape(name)}</a>\n'
            html += "</nav>\n"
        return html and f"<footer>\n{html}</footer>"

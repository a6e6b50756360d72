"""Settings of the sign-in page."""

import re
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, TypeAdapter, ValidationError, model_validator

from forgerock.fields import ANY_CASE, FITS_A_HEADER, URL, Name, SettingsModel
from gateway.web.pages._policy import is_local_path
from gateway.web.pages._stylesheet import (
    IMAGE_TYPES,
    Stylesheet,
    https_source,
    is_url,
    read_file,
    read_stylesheet,
)
from gateway.web.pages._words import as_language, check_key, check_placeholders, has_words


def _as_color(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"#([0-9a-fA-F]{3}){1,2}", value):
        raise ValueError('must be a color such as "#1d4ed8", in quotes, since # otherwise starts a comment')
    return value.lower() if len(value) == 7 else "#" + "".join(digit * 2 for digit in value[1:].lower())


def _check_logo(logo: str) -> str:
    if is_url(logo):
        https_source(logo)
        return logo
    if Path(logo).suffix.lower() not in IMAGE_TYPES:
        raise ValueError(f"must be an https:// URL, or a file that ends in one of {', '.join(IMAGE_TYPES)}")
    return _check_file(logo)


def _check_file(path: str) -> str:
    read_file(path)
    return path


def _check_stylesheet(place: str) -> str:
    read_stylesheet(place)
    return place


def _check_link(url: str) -> str:
    if is_local_path(url) or re.fullmatch(r"(mailto|tel):[^\x00-\x1f]+", url):
        return url
    try:
        return TypeAdapter(URL).validate_python(url)
    except ValidationError:
        raise ValueError("must be an http://, https://, mailto: or tel: URL, or begin with one /") from None


def _as_source(origin: str) -> str:
    if not re.fullmatch(r"https?://(\*\.)?[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*(:[0-9]{1,5})?/?", origin):
        raise ValueError("must be an origin, such as https://cdn.example.com or https://*.example.com")
    return origin.rstrip("/")


_Language = Annotated[str, AfterValidator(as_language)]
_Texts = Annotated[dict[Annotated[str, AfterValidator(check_key)], Name], AfterValidator(check_placeholders)]
_Address = Annotated[str, AfterValidator(_check_link)]


class Link(SettingsModel):
    """A link at the foot of every page."""

    label: Name
    """Its text."""
    url: _Address
    """An http://, https://, mailto: or tel: URL, or a path on the page's own host."""
    labels: dict[_Language, Name] = {}
    """Its text in other languages."""


class RelaySettings(SettingsModel):
    """Your own script, which answers the callbacks that `tree.steps` marks as `relay`."""

    script: Annotated[Name, AfterValidator(_check_file)]
    """A JavaScript module that exports `relay(field)`, which returns one value for each of the inputs."""
    origins: list[Annotated[str, AfterValidator(_as_source)]] = []
    """The sites from which it may load a vendor's scripts and frames, and to which they may send data."""


class PageSettings(SettingsModel):
    """The sign-in page at `/login`."""

    enabled: bool = True
    """With false, `/login` is 404. `/stagedoor.js` and the page's assets are still served."""
    name: Name | None = None
    """Your organisation's name, for the title and the header."""
    logo: Annotated[Name, AfterValidator(_check_logo)] | None = None
    """An SVG, PNG, JPEG or WebP file, or an https:// URL. It takes the name's place in the header."""
    color: Annotated[str, BeforeValidator(_as_color)] = "#1d4ed8"
    """The brand color. Where text is drawn in it, it is darkened or lightened until it can be read."""
    theme: Annotated[Literal["auto", "light", "dark"], ANY_CASE] = "auto"
    """With `auto`, the page is light or dark as the user's system is."""
    stylesheet: Annotated[Name, AfterValidator(_check_stylesheet)] | None = None
    """A CSS file or an https:// URL, which is loaded after the page's own. The fonts and images that a file
    names by `url()` are served with it."""
    links: list[Link] = []
    """Links at the foot of every page, such as your privacy notice."""
    forgot_password_url: _Address | None = None
    """Where "Forgot your password?" leads, in place of the journey `resetPassword`."""
    help_url: URL | None = None
    """Where "Trouble signing in?" leads. Absent: there is no such link."""
    client_id: Annotated[Name, FITS_A_HEADER] | None = None
    """The `X-Client-Id` that the page sends. Absent: it sends none."""
    begin_with: Annotated[Literal["credentials", "start"], ANY_CASE] = "credentials"
    """With `start`, the page shows whatever the journey asks first, such as a passkey or a choice of
    providers. Use it for a journey that does not open with a name and a password."""
    language: _Language = "en"
    """The language for a browser that asks for none that the page has."""
    languages: list[_Language] | None = None
    """The only languages to offer beside `language`, such as those that you have reviewed. Absent: all."""
    words: dict[_Language, _Texts] = {}
    """Your own texts, by language and then by key. They replace the page's, or add a language to English,
    Spanish, French, German and Danish. `/login/words.json` lists the keys with their English texts."""
    relay: RelaySettings | None = None

    @cached_property
    def own_style(self) -> Stylesheet | None:
        return read_stylesheet(self.stylesheet) if self.stylesheet else None

    @model_validator(mode="after")
    def _has_words_in_its_language(self) -> Self:
        for key, tags in (("language", [self.language]), ("languages", self.languages or [])):
            if not all(has_words(tag, self.words) for tag in tags):
                raise ValueError(f"page.{key} takes en, es, fr, de, da, or a language under page.words")
        return self

"""The pages' words, and the choice of their language."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import orjson
from starlette.requests import Request

from gateway.documents import closest

Catalog = Mapping[str, Mapping[str, str]]
"""Texts by language, then by key."""

_ENGLISH = "en"
# Ours, OpenID Connect's, and AM's.
_PARAMETERS = ("lang", "ui_locales", "locale")
_COOKIE = "stagedoor_language"
_TAG = r"[a-z]{2,3}(?:-[a-z0-9]{1,8}){0,4}"
_WISH = re.compile(rf"\s*({_TAG})\s*(?:;\s*q\s*=\s*([01](?:\.[0-9]*)?)\s*)?")
_MAX_HEADER_LENGTH = 512
_PLACEHOLDER = re.compile(r"\{\w+\}")
_RIGHT_TO_LEFT_LANGUAGES = {"ar", "arc", "ckb", "dv", "fa", "he", "ks", "ps", "sd", "syr", "ug", "ur", "yi"}
_RIGHT_TO_LEFT_SCRIPTS = {"adlm", "arab", "hebr", "nkoo", "rohg", "syrc", "thaa"}


@cache
def shipped() -> Catalog:
    files = sorted(Path(__file__).with_name("words").glob("*.json"))
    return {
        file.stem: {key: text for key, text in orjson.loads(file.read_bytes()).items() if key != "_note"}
        for file in files
    }


def as_language(text: str) -> str:
    tag = text.strip().lower().replace("_", "-")
    if not re.fullmatch(_TAG, tag):
        raise ValueError("must be a language tag, such as de or pt-BR")
    return tag


def check_key(key: str) -> str:
    if key not in shipped()[_ENGLISH]:
        meant = closest(key, shipped()[_ENGLISH])
        hint = f"did you mean {meant}?" if meant else "/login/words.json lists them"
        raise ValueError(f"is not one of the page's texts; {hint}")
    return key


def check_placeholders(texts: dict[str, str]) -> dict[str, str]:
    """One that was left out would hide something that the user needs, such as the number to match."""
    for key, text in texts.items():
        needed = set(_PLACEHOLDER.findall(shipped()[_ENGLISH][key]))
        if set(_PLACEHOLDER.findall(text)) != needed:
            wanted = f"{', '.join(sorted(needed))} and no other" if needed else "no"
            raise ValueError(f"{key} must hold {wanted} name in braces")
    return texts


@dataclass(frozen=True)
class Words:
    language: str
    texts: Mapping[str, str]

    def pick(self, by_language: Mapping[str, str], default: str) -> str:
        return next((by_language[tag] for tag in _widening(self.language) if tag in by_language), default)

    @property
    def direction(self) -> str:
        language, *rest = self.language.split("-")
        script = next((part for part in rest if len(part) == 4 and part.isalpha()), None)
        is_rtl = script in _RIGHT_TO_LEFT_SCRIPTS if script else language in _RIGHT_TO_LEFT_LANGUAGES
        return "rtl" if is_rtl else "ltr"


def wishes_of(request: Request) -> str:
    """In the form of `Accept-Language`: what the address asks for, the user's last choice, the browser's."""
    asked = [request.query_params.get(name, "") for name in _PARAMETERS] + [request.cookies.get(_COOKIE, "")]
    tags = [tag for text in asked for tag in text[:64].replace("_", "-").split()]
    return ",".join([*tags, *request.headers.getlist("accept-language")])


def offered_languages(default: str, own: Catalog, only: Sequence[str] | None) -> dict[str, str]:
    """Each one's name in itself, or else its tag."""
    names = {tag: texts.get("language.name") for tag, texts in shipped().items()}
    names |= {tag: texts["language.name"] for tag, texts in own.items() if "language.name" in texts}
    known = [*shipped(), *own] if only is None else [*only, default]
    return {tag: names.get(tag) or tag for tag in known}


def choose_words(
    accept_language: str, default: str, own: Catalog, only: Sequence[str] | None = None
) -> Words:
    """The first wish that can be met, by the lookup of RFC 4647. Gaps are filled from `default`."""
    known = list(offered_languages(default, own, only))
    language = next(
        (found for wish in _wishes(accept_language) if (found := _nearest(wish, known))),
        default,
    )
    texts: dict[str, str] = {}
    for tag in reversed([*_widening(language), *_widening(default), _ENGLISH]):
        texts |= {**shipped().get(tag, {}), **own.get(tag, {})}
    return Words(language, texts)


def has_words(language: str, own: Catalog) -> bool:
    return any(tag in shipped() or tag in own for tag in _widening(language))


def _wishes(header: str) -> list[str]:
    found = filter(None, map(_WISH.fullmatch, header[:_MAX_HEADER_LENGTH].lower().split(",")))
    weighted = [(wish[1], float(wish[2] or 1)) for wish in found]
    return [tag for tag, weight in sorted(weighted, key=lambda wish: -wish[1]) if weight]


def _widening(tag: str) -> Iterator[str]:
    while tag:
        yield tag
        tag = tag.rpartition("-")[0]


def _nearest(wish: str, known: list[str]) -> str | None:
    """For `pt-pt`: itself, then `pt`, and last another kind of Portuguese."""
    relatives = (tag for tag in known if tag.partition("-")[0] == wish.partition("-")[0])
    return next((tag for tag in [*_widening(wish), *relatives] if tag in known), None)

"""The page's words, and the choice of their language, without a browser."""

import re

import pytest
from starlette.requests import Request

from flows import Failure
from gateway.web.pages import Pages, PageSettings
from gateway.web.pages._pages import STATIC
from gateway.web.pages._words import check_placeholders, choose_words, shipped

OWN = {"ar": {"signIn": "دخول"}, "de-CH": {"back": "Retour"}, "pt_BR": {"signIn": "Entrar"}, "az-Arab": {}}
SETTINGS = PageSettings.model_validate({"language": "fr", "words": OWN | {"da": {"signIn": "Kom ind"}}})


@pytest.mark.parametrize("language", ["es", "fr", "de", "da"])
def test_each_translation_is_whole(language):
    texts = dict(shipped()[language])

    assert check_placeholders(texts).keys() == shipped()["en"].keys()
    # Its own word for it names the country's national insurance number, which would be refused.
    assert "SSN" in texts["nppi.accountIdentifier"]


def test_every_failure_and_every_key_that_a_script_names_has_its_words():
    scripts = "".join(file.read_text(encoding="utf-8") for file in STATIC.glob("login/**/*.js"))
    groups = "|".join({key.partition(".")[0] for key in shipped()["en"] if "." in key} - {"nppi"})
    named = {*re.findall(rf'"((?:{groups})\.\w+)"', scripts), *re.findall(r'say\("([\w.]+)"', scripts)}

    assert len(named) > 70
    assert named | {f"failure.{failure.code}" for failure in Failure} <= shipped()["en"].keys()


@pytest.mark.parametrize(
    ("header", "language", "direction", "title"),
    [
        ("", "fr", "ltr", "Se connecter"),
        ("sv, *;q=0.5", "fr", "ltr", "Se connecter"),
        ("en-GB,en;q=0.9", "en", "ltr", "Sign in"),
        ("sv, en;q=0.7, ES-mx ; q=0.8", "es", "ltr", "Iniciar sesión"),
        ("de;q=0, es;q=0.1", "es", "ltr", "Iniciar sesión"),
        ("da-DK", "da", "ltr", "Kom ind"),
        ("de-CH", "de-ch", "ltr", "Anmelden"),
        ("pt-PT", "pt-br", "ltr", "Entrar"),
        ("ar-EG", "ar", "rtl", "دخول"),
        ("az-Arab-IR", "az-arab", "rtl", "Se connecter"),
        ('"><b>, en;q=nan, ;;, de', "de", "ltr", "Anmelden"),
        pytest.param("x," * 50_000 + "de", "fr", "ltr", "Se connecter", id="too-long"),
    ],
)
def test_the_language_is_the_first_wish_that_can_be_met(header, language, direction, title):
    request = Request(
        {"type": "http", "headers": [(b"accept-language", header.encode())], "query_string": b""}
    )

    page = Pages(SETTINGS).sign_in(request)

    assert f'<html lang="{language}" dir="{direction}">' in page.body.decode()
    assert f"<title>{title}</title>" in page.body.decode()
    assert (page.headers["content-language"], page.headers["vary"]) == (language, "Accept-Language")


@pytest.mark.parametrize(
    ("query", "cookie", "language"),
    [
        ("lang=DE_ch&ui_locales=es", "da", "de-ch"),
        ("lang=fi&ui_locales=fi+es-MX+de", "da", "es"),
        ("locale=de_DE", "da", "de"),
        ("lang=%22%3E%3Cb%3E", "da", "da"),
        ("lang=", "fi", "en"),
    ],
)
def test_the_address_comes_before_the_last_choice_and_that_before_the_browser(query, cookie, language):
    headers = [(b"accept-language", b"en"), (b"cookie", f"stagedoor_language={cookie}".encode())]
    request = Request({"type": "http", "headers": headers, "query_string": query.encode()})

    assert Pages(SETTINGS).sign_in(request).headers["content-language"] == language


def test_only_the_listed_languages_are_offered():
    chosen = [choose_words(wishes, "en", {}, ["da"]).language for wishes in ("de, da", "de, en, da", "de")]

    assert chosen == ["da", "en", "en"]


def test_gaps_are_filled_from_the_wider_language_and_then_the_default():
    swiss, arabic = (choose_words(wish, "fr", SETTINGS.words).texts for wish in ("de-CH", "ar"))

    assert (swiss["back"], swiss["cancel"], arabic["cancel"]) == ("Retour", "Abbrechen", "Annuler")

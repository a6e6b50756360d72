"""What a prompt's words say. AM asks for a password and for a code in the same way. No I/O."""

import re

from forgerock import Callback

_TRANSLATED = (
    "passwort|kennwort|mot de passe|contraseña|adgangskode|kodeord|wachtwoord|senha|palavra-passe|lösenord"
    "|passord|salasana|hasło|heslo|jelszó|parola|şifre|пароль|パスワード|密码|密碼|비밀번호|كلمة المرور"
)
# In many languages a one-time code is a "password" with a word added, so only these may stand beside it:
# the words of "please enter your".
_POLITE = (
    "bitte|geben|gib|sie|ihr|dein|das|ein|eingeben|veuillez|saisir|saisissez|entrer|entrez|votre|le"
    "|por favor|introduzca|introduce|ingrese|ingresa|escriba|su|tu|la|digite|insira|introduza|a|sua"
    "|indtast|venligst|din|dit|ditt|skriv|inn|oppgi|ange|voer|vul|uw|je|in|anna|podaj|wpisz|zadejte|введите"
)
_IN_ANOTHER_LANGUAGE = re.compile(rf"(?:(?:{_POLITE}),? )*(?:{_TRANSLATED})(?: (?:{_POLITE}))*")
_IN_ENGLISH = re.compile(r"pass(word|phrase)", re.IGNORECASE)
_STOCK = re.compile(rf"(user ?)?name|((old|current|new|confirm( new)?) )?password|{_TRANSLATED}")
_CODE = "code|código|codice|kode|otp|one.?time|single.?use"
_NOT_THE_PASSWORD = re.compile(
    rf"{_CODE}|tempora|dynamic|token|v[eé]rifica|authenticator|\b(2fa|mfa|tan|sent|from)\b|sms|mailed|texted"
    r"|received|einmal|unique|únic|solo uso|eng[aå]ng|eenmalig|monouso",
    re.IGNORECASE,
)
_TYPED_CODE = re.compile(rf"{_CODE}|\b(pin|digits?|token(?! name))\b", re.IGNORECASE)
_NO_SECRET = re.compile(r"\b(post|zip|country|area|promo)", re.IGNORECASE)
NEW_PASSWORD = re.compile(r"\b(new|create|choose)\b(?=.*password)", re.IGNORECASE)
REPEATED = re.compile(r"confirm|verify|repeat|re-?type|re-?enter|again", re.IGNORECASE)
USER_NAME = re.compile(r"user.?(name|id)|\blog.?in|sign.?in|^name:?$", re.IGNORECASE)
ABOUT_THE_DEVICE = re.compile(r"remember|trust|save|this (device|browser|computer)", re.IGNORECASE)
_DECIDING = (
    *(_IN_ENGLISH, _NOT_THE_PASSWORD, _TYPED_CODE, _NO_SECRET),
    *(NEW_PASSWORD, REPEATED, USER_NAME, ABOUT_THE_DEVICE, re.compile(r"\?$")),
)


def _bare(prompt: str) -> str:
    return " ".join(prompt.casefold().split()).strip(" :*.")


def is_credentials_prompt(text: str) -> bool:
    return any(pattern.fullmatch(_bare(text)) for pattern in (_STOCK, _IN_ANOTHER_LANGUAGE))


def deciding_words(prompt: str) -> list[str]:
    """The parts of a prompt that recognition goes by, in order. A recording keeps only these."""
    text = prompt.strip().lower()
    found = {(each.start(), each[0]) for pattern in _DECIDING for each in pattern.finditer(text)}
    return [word for _, word in sorted(found)]


def speaks_of_code(prompt: str) -> bool:
    """Whether a secret with this prompt may be a code, and so must not be given the password."""
    return not _IN_ANOTHER_LANGUAGE.fullmatch(_bare(prompt)) and bool(_NOT_THE_PASSWORD.search(prompt))


def speaks_of_password(prompt: str) -> bool:
    return bool(_IN_ENGLISH.search(prompt) or _IN_ANOTHER_LANGUAGE.fullmatch(_bare(prompt)))


def is_code_in_the_clear(callback: Callback) -> bool:
    """Whether a plain text field asks for a code, as AM's own nodes for apps and recovery codes do."""
    is_text, prompt = callback.type in {"NameCallback", "TextInputCallback"}, callback.prompt
    return is_text and bool(_TYPED_CODE.search(prompt)) and not _NO_SECRET.search(prompt)

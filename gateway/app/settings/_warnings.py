"""Settings that work, but are unsafe or unlikely to be meant."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from ipaddress import IPv4Network, IPv6Network, collapse_addresses
from urllib.parse import urlsplit

from pydantic import BaseModel, SecretStr

from gateway.app.settings._model import Settings
from gateway.app.settings._unusable import NAMES_ONLY, PLACEHOLDER, unusable
from gateway.backends.loopback import is_loopback_host
from gateway.documents import Document, KeyPath, Shape, describe, value_at, values_in

_Findings = Iterator[tuple[KeyPath, str]]

_STOCK_SECRET = re.compile(
    r"(change|replace)[-_ ]?(me|it|this)|placeholder|your[-_ ]?(secret|key|password)"
    r"|^(password|secret|example|test|todo|admin)[\d!]*$|^<.*>$",
    re.IGNORECASE,
)
_VARIABLE = re.compile(r"\$\{(?!(realm|authIndexType|authIndexValue)\})[^{}]*\}|^\$[A-Z_][A-Z0-9_]*$")
# Kubernetes, Windows, deployment tools' tokens, SOPS, Mule's secure properties, and vaults' references.
_FOR_ANOTHER_TOOL = re.compile(
    r"\$\([\w.-]+\)|%[A-Z_][A-Z0-9_]+%|#\{[\w.:-]+\}#?|__[A-Z][A-Z0-9_]*__|@[\w.]+@|ENC[\[(].+[\])]|!\[.+\]"
    r"|(vault:|op://|ref\+\w+://|arn:aws:(secretsmanager|ssm):|@Microsoft\.KeyVault\(|<path:).+"
)
_WHEN_ABSENT: dict[KeyPath, str] = {
    ("recaptcha",): "no token is asked for",
    ("clients",): "any X-Client-Id passes",
}
_SOUND_KEY_LENGTH = 32
_RUNS = ("0123456789abcdef", "abcdefghijklmnop", "1234567890123456", "qwertyuiopasdfgh")
_DIGESTS_OF_NOTHING = {hashlib.sha256(text).hexdigest() for text in (b"", b"\n")}


def warnings(settings: Settings, document: Document | None = None) -> list[str]:
    """One line for each doubtful setting, with no secret in it. The document adds the file and the line."""
    document = document or Document(settings.model_dump(by_alias=True, warnings=False))
    found = [
        *_of_values(settings),
        *_of_empty_keys(settings, document.data),
        *_of_the_sign_in(settings),
        *_of_addresses(settings),
        *_of_callers(settings),
        *_of_vendors(settings),
    ]
    remarks = [describe(document, Settings, path, message) for path, message in found]
    return [str(remark) for remark in sorted(remarks, key=lambda remark: remark.line or 0)]


def _of_values(settings: Settings) -> _Findings:
    # Walked rather than listed, so that a new section or vendor is covered too.
    mistakes = dict(unusable(settings))
    for path, value in values_in(settings):
        text = value.get_secret_value() if isinstance(value, SecretStr) else value
        if not isinstance(text, str):
            continue
        doubt = mistakes.get(path) or _as_reference(text)
        if doubt := doubt or (_doubt_about(text) if isinstance(value, SecretStr) else _of_text(path, text)):
            yield path, doubt


def _as_reference(text: str) -> str | None:
    """A password could be any of these by chance, so they are no mistakes."""
    if _VARIABLE.search(text):
        return "is taken as it stands. To read a variable, write ${env:NAME}"
    if _FOR_ANOTHER_TOOL.fullmatch(text):
        return "looks like a template or a reference that another tool should have filled in"
    return None


def _of_text(path: KeyPath, text: str) -> str | None:
    if PLACEHOLDER in text.upper():
        return "is still a placeholder"
    if path[-1] == "redirectURI" and re.match(r"[^/]+//[^/]+\.invalid(/|$)", text):
        return "is under .invalid, as a placeholder is. It must be what is registered for the client"
    if path[-1] not in NAMES_ONLY and _is_exposed_http(text):
        return "uses plain http to another machine, so others can read and change the traffic"
    return None


def _of_empty_keys(section: object, written: object, path: KeyPath = ()) -> _Findings:
    """A key whose entries are all commented out reads as absent, which is seldom the same as having none."""
    if isinstance(section, dict | list):
        for key, item in section.items() if isinstance(section, dict) else enumerate(section):
            yield from _of_empty_keys(item, value_at(written, key), (*path, key))
    if not (isinstance(section, BaseModel) and isinstance(written, Mapping)):
        return
    for name, field in type(section).model_fields.items():
        key, value = field.alias or name, getattr(section, name)
        if written.get(key) is not None:
            yield from _of_empty_keys(value, written[key], (*path, key))
        elif key in written and value and isinstance(value, list | dict):
            default = json.dumps(value, default=str)
            yield (*path, key), f"is empty, so the default holds: {default}. For none, write {type(value)()}"
        elif value is None and name in section.model_fields_set:
            shape = Shape(field.annotation)
            if shape.models or shape.is_list:
                effect = _WHEN_ABSENT.get((*path, key), "it counts as absent")
                yield (*path, key), f"is empty, so {effect}. Remove the key if that is meant"


def _doubt_about(secret: str) -> str | None:
    if _STOCK_SECRET.search(secret):
        return "looks like a placeholder"
    if secret != secret.strip() and not secret.lstrip().startswith("-----BEGIN "):
        return "starts or ends with white space, which counts as part of it"
    if len(secret) >= 16 and _is_repetitive(secret.lower()):
        return "is repetitive, and so easy to guess: use what `openssl rand -hex 32` prints"
    return None


def _is_repetitive(text: str) -> bool:
    triples = {text[start : start + 3] for start in range(len(text) - 2)}
    return len(triples) <= min(len(text), 64) / 2 or any(run in text for run in _RUNS)


def _is_exposed_http(text: str) -> bool:
    if not text.lower().startswith("http://"):
        return False
    try:
        host = urlsplit(text).hostname or ""
        return not (host.endswith(".localhost") or is_loopback_host(host))
    except ValueError:
        return True


def _of_the_sign_in(settings: Settings) -> _Findings:
    policy, am = settings.policy, settings.forgerock
    too_long = "is not below policy.signInSeconds, so the sign-in expires first"
    if policy.otp.channels and policy.otp.ttl_seconds >= policy.sign_in_seconds:
        yield ("policy", "otp", "ttlSeconds"), too_long
    if settings.authenticators and policy.approval.timeout_seconds >= policy.sign_in_seconds:
        yield ("policy", "approval", "timeoutSeconds"), too_long
    if am.timeout_seconds > settings.server.request_timeout_seconds:
        yield (
            ("forgerock", "timeoutSeconds"),
            "is above server.requestTimeoutSeconds, which ends the call first",
        )
    if am.verdict_key is None:
        yield (
            ("forgerock", "verdictKey"),
            "is not set, so verdicts are a bare `true`: safe only while nobody else can reach the tree",
        )
    elif am.verdict_key in settings.secret_keys:
        yield ("forgerock", "verdictKey"), "is also one of secretKeys, which AM should never learn"
    if am.oauth.client_auth == "tls" and not settings.outbound.tls.cert_file:
        yield ("forgerock", "oauth", "clientAuth"), "is tls, but outbound.tls.certFile names no certificate"
    if am.oauth.client_auth in {"tls", "private_key_jwt"} and am.oauth.client_secret:
        yield ("forgerock", "oauth", "clientSecret"), "is not used with this clientAuth"
    if policy.allow_password_only:
        yield ("policy", "allowPasswordOnly"), "lets a password alone sign a user in"
    if settings.page.begin_with == "start" and not settings.tree.allow_forms:
        yield (
            ("page", "beginWith"),
            "is start, but without tree.allowForms a first step that asks for a name or a password cannot be"
            " shown. The page then falls back to its own form, after a failed call. Set tree.allowForms, or"
            " remove this key",
        )
    if policy.contact_ids == "md5":
        yield ("policy", "contactIds"), "is md5, from which a phone number can be recovered"


def _of_addresses(settings: Settings) -> _Findings:
    bases = [("forgerock", settings.forgerock.base_url, "json|oauth2|XUI")]
    if settings.people:
        bases.append(("people", settings.people.base_url, "person-identifiers?|person-profiles?"))
    for section, url, added in bases:
        if found := re.search(f"/({added})(/|$)", urlsplit(url).path):
            yield (
                (section, "baseURL"),
                f"should end before /{found[1]}, since the gateway adds each path itself",
            )
    if settings.sso:
        for key, remark in settings.sso.doubts(settings.public_url, settings.forgerock.base_url):
            yield ("sso", key), remark
    domain = (settings.cookies.domain or "").lstrip(".").lower()
    host = urlsplit(settings.public_url or "").hostname
    if domain and host and not f".{host}".endswith(f".{domain}"):
        yield (
            ("cookies", "domain"),
            f"is {domain}, which does not cover {host} of publicURL, so browsers drop the cookies",
        )


def _of_callers(settings: Settings) -> _Findings:
    if _covers_everything(settings.trusted_proxies):
        yield ("trustedProxies",), "covers every address, so any caller can choose its own in X-Forwarded-For"
    if not settings.cookies.secure:
        yield ("cookies", "secure"), "is false, so browsers also send the tokens over plain http"
    if settings.recaptcha and settings.recaptcha.on_outage == "allow":
        yield ("recaptcha", "onOutage"), "lets every caller through while reCAPTCHA does not answer"
    if settings.recaptcha and settings.page.enabled and not settings.recaptcha.site_key:
        yield (
            ("recaptcha", "siteKey"),
            "is not set, so nobody can sign in on /login. Set it, or page.enabled: false",
        )
    if settings.clients == []:
        yield ("clients",), "is an empty list, so every X-Client-Id is refused"
    for index, token in enumerate(settings.super_tokens):
        if _is_repetitive(token.sha256) or token.sha256 in _DIGESTS_OF_NOTHING:
            yield ("superTokens", index, "sha256"), "is a placeholder or the digest of an empty token"
        if token.purpose == "aggregator" and _covers_everything(token.networks):
            yield ("superTokens", index, "networks"), "covers every address, so a stolen token works anywhere"


def _of_vendors(settings: Settings) -> _Findings:
    if (saltedge := settings.authenticators.get("saltedge")) is None:
        return
    if settings.public_url is None:
        yield (
            ("publicURL",),
            "is not set, so Salt Edge apps are sent to the address that the gateway listens on",
        )
    if saltedge.internal_key and len(saltedge.internal_key.get_secret_value()) < _SOUND_KEY_LENGTH:
        yield (
            ("authenticators", "saltedge", "internalKey"),
            f"has fewer than {_SOUND_KEY_LENGTH} characters: use what `openssl rand -hex 32` prints",
        )


def _covers_everything(networks: Sequence[object]) -> bool:
    version_4 = collapse_addresses(network for network in networks if isinstance(network, IPv4Network))
    version_6 = collapse_addresses(network for network in networks if isinstance(network, IPv6Network))
    return any(str(network).endswith("/0") for network in [*version_4, *version_6])

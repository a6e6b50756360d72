"""The commented file that `stagedoor init` writes."""

import json
import secrets
from collections.abc import Iterator, Mapping
from pathlib import Path

from gateway.app.settings import PLACEHOLDER, Settings, SettingsError, load_settings
from gateway.documents import describe, read_yaml, values_in

_HEAD = f"""\
# Stagedoor's configuration. Replace each {PLACEHOLDER}, then run: stagedoor check --config THIS_FILE
# This file holds secrets, so keep it out of version control. Or move them out:
# any value may be ${{env:NAME}} or ${{file:PATH}}. docs/configuration.md lists every key.

# Seals the state of sign-ins. All replicas need the same list. docs/operations.md says how to rotate.
secretKeys:
  - "{{secret}}"

# memory:// serves one process. Several workers or replicas need redis:// or rediss://.
store: memory://

# The gateway's address as users see it, other sites that may call it, and your load balancers.
# publicURL: https://login.example.com
# allowedOrigins: [https://www.example.com]
# trustedProxies: [10.0.0.0/8]
"""

# Each key in the order written, with its comment and the value it has when none is given. None leaves it out.
_KEYS: dict[str, tuple[str, str | None]] = {
    "forgerock.baseURL": (
        "AM's address, with its context path, such as https://am.example.com/am",
        PLACEHOLDER,
    ),
    "forgerock.realm": ("The users' realm, and the tree that signs them in.", PLACEHOLDER),
    "forgerock.authIndexType": ("", None),
    "forgerock.authIndexValue": ("", PLACEHOLDER),
    "forgerock.authURL": ("", None),
    "forgerock.authorizeURL": ("", None),
    "forgerock.accessTokenURL": ("", None),
    "forgerock.amAdminAuthURL": ("", None),
    "forgerock.amAdminUserInfoURL": ("", None),
    "forgerock.amAdminUsername": ("A delegated admin who may read users.", PLACEHOLDER),
    "forgerock.amAdminPassword": ("", PLACEHOLDER),
    "forgerock.oauth.clientId": ("The gateway's OAuth 2.0 client in AM.", PLACEHOLDER),
    "forgerock.oauth.clientSecret": ("", PLACEHOLDER),
    "forgerock.oauth.redirectURI": (
        "As registered for the client, letter for letter.",
        PLACEHOLDER,
    ),
    "forgerock.oauth.clientAuth": ("basic or post, as in the client's profile.", "basic"),
    "forgerock.oauth.scope": ("", None),
    "policy.softlockExpirationSeconds": ("Must match the directory's password policy.", "600"),
    "policy.useKBA": ("Security questions as a second factor.", "true"),
    "policy.useNPPI": ("Personal details as a second factor. It needs people.baseURL.", "false"),
    "people.baseURL": ("The person-identifier and person-profile services.", None),
}


def starter(
    values: Mapping[str, str] | None = None, written: Mapping[str, tuple[str, str]] | None = None
) -> str:
    """The file's text, with a fresh secret. `values` are plain text, and `written` has a comment and YAML.

    Both are keyed by dotted path.
    """
    chosen = {key: default for key, (_, default) in _KEYS.items() if default is not None} | dict(values or {})
    written = written or {}
    if chosen["policy.useNPPI"] != "false" or "policy.useNPPI" in written:
        chosen.setdefault("people.baseURL", PLACEHOLDER)
    entries = {
        key: (comment, _scalar(chosen[key], is_text=not key.startswith("policy.")))
        for key, (comment, _) in _KEYS.items()
        if key in chosen
    }
    entries |= {key: written[key] for key in sorted(written)}
    return _HEAD.replace("{secret}", secrets.token_hex(32)) + "\n".join(_lines(entries)) + "\n"


def left_to_do(path: Path) -> list[str]:
    """The placeholders in a new file, and any mistakes that it has."""
    document = read_yaml(path)
    unfilled = [key for key, value in values_in(document.data) if PLACEHOLDER in str(value)]
    remarks = [describe(document, Settings, key, f"replace {PLACEHOLDER}") for key in unfilled]
    try:
        load_settings(path)
    except SettingsError as error:
        remarks += error.mistakes
    return [str(remark) for remark in sorted(remarks, key=lambda remark: remark.line or 0)]


def _lines(entries: Mapping[str, tuple[str, str]]) -> Iterator[str]:
    opened: list[str] = []
    tops = list(dict.fromkeys(path.partition(".")[0] for path in entries))
    for path in sorted(entries, key=lambda path: tops.index(path.partition(".")[0])):
        *sections, key = path.split(".")
        for depth, section in enumerate(sections):
            if opened[: depth + 1] != sections[: depth + 1]:
                yield f"{'  ' * depth}{section}:" if depth else f"\n{section}:"
        opened, indent = sections, "  " * len(sections)
        comment, value = entries[path]
        if comment:
            yield f"{indent}# {comment}"
        yield f"{indent}{key}: {value}"


def _scalar(value: str, *, is_text: bool) -> str:
    if not is_text and value.isascii() and value.isalnum():
        return value
    # Single quotes have no escapes to trip over when the value is replaced; JSON's quoting covers the rest.
    return "'" + value.replace("'", "''") + "'" if value.isprintable() else json.dumps(value)

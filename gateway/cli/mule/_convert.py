"""Which property becomes which setting, and what its value means to Mule."""

import re
from pathlib import Path

from gateway.cli.mule._properties import Property, read_properties
from gateway.cli.mule._urls import URL_KEYS, simplify_urls
from gateway.documents import DocumentError, Mistake, closest


def _plain(name: str) -> str:
    """A dotted name's last word, as it is compared."""
    return re.sub(r"[-_]", "", name.rpartition(".")[2]).lower()


_IN_URLS = ("forgerock.realm", "forgerock.authIndexType", "forgerock.authIndexValue")
_FLOW_KEYS = {
    _plain(key): key
    for key in (
        *URL_KEYS,
        *_IN_URLS,
        *("forgerock.amAdminUsername", "forgerock.amAdminPassword"),
        *("policy.softlockExpirationSeconds", "policy.useKBA", "policy.useNPPI"),
    )
} | {"amadmindataurl": "forgerock.amAdminUserInfoURL"}
# Other connectors use these names too, so they count only beside the flow's own.
_OAUTH_KEYS = {
    name.lower(): f"forgerock.oauth.{name}" for name in ("clientId", "clientSecret", "redirectURI", "scope")
}
_SECRETS = {
    "forgerock.amAdminPassword": "AM_ADMIN_PASSWORD",
    "forgerock.oauth.clientSecret": "AM_CLIENT_SECRET",
}
# What the original flow does, where a new configuration would do otherwise.
_AS_IN_THE_FLOW = {"forgerock.oauth.clientAuth": "post", "policy.useNPPI": "true"}

_PLACEHOLDER = re.compile(r"\\?\$\{([^{}]*)\}")
_ENCRYPTED = re.compile(r"\s*!\[.*\]\s*", re.DOTALL)
_MAX_LOOKUPS = 200


def convert_mule(path: Path) -> tuple[dict[str, str], list[str]]:
    """The settings by dotted key, and notes on the conversion that hold no value from the file."""
    conversion = _Conversion(str(path), read_properties(path))
    values = conversion.run()
    return values, [str(note) for note in sorted(conversion.notes, key=lambda note: note.line or 0)]


class _UnknownValueError(Exception):
    """The file does not hold this value in the clear. The argument says why."""


class _Conversion:
    def __init__(self, file: str, properties: list[Property]) -> None:
        self._file = file
        self._properties = properties
        self._by_name = {entry.name: entry for entry in properties}
        self._used: set[Property] = set()
        self._lookups = 0
        self.notes: list[Mistake] = []

    def run(self) -> dict[str, str]:
        self._chosen = self._choose()
        values = {key: self._value(key, entry) for key, entry in self._chosen.items()}
        for key, note in simplify_urls(values):
            self._note(self._chosen[key], note)
        for entry in self._properties:
            if entry not in self._used:
                self._note(entry, _why_left(entry))
        return _AS_IN_THE_FLOW | values

    def _note(self, entry: Property, message: str) -> None:
        self.notes.append(Mistake(self._file, entry.line, entry.label, message))

    def _choose(self) -> dict[str, Property]:
        filled = [entry for entry in self._properties if entry.value.strip()]
        ours = [entry for entry in filled if _plain(entry.name) in _FLOW_KEYS]
        if not ours:
            message = "holds none of the original flow's properties, such as realm or authURL"
            raise DocumentError([Mistake(self._file, None, "", message)])
        homes = {_prefix(entry) for entry in ours if _plain(entry.name).startswith(("auth", "amadmin"))}
        candidates: dict[str, list[Property]] = {}
        for entry in filled:
            word, prefix = _plain(entry.name), re.sub(r"(^|\.)oauth2?$", "", _prefix(entry), flags=re.I)
            if key := _FLOW_KEYS.get(word) or (_OAUTH_KEYS.get(word) if prefix in homes else None):
                candidates.setdefault(key, []).append(entry)

        chosen, clashes = {}, []
        for key, entries in candidates.items():
            first, *others = [entry for entry in entries if _prefix(entry) in homes] or entries
            chosen[key] = first
            self._used.update([first, *others])
            message = f"differs from line {first.line}, and both would become {key}: remove one"
            clashes += [
                Mistake(self._file, other.line, other.label, message)
                for other in others
                if other.value != first.value
            ]
        if clashes:
            raise DocumentError(clashes)
        return chosen

    def _value(self, key: str, entry: Property) -> str:
        self._lookups = 0
        try:
            value = self._resolve(entry.value, key)
        except _UnknownValueError as error:
            variable = _SECRETS.get(key) or _variable(key)
            self._note(entry, f"{error}. Put its plain value in the environment variable {variable}")
            return f"${{env:{variable}}}"
        tidy = re.sub(r"""^(["'])(.*)\1$""", r"\2", value.strip())
        if key not in _SECRETS:
            return tidy.lower() if key.startswith("policy.use") and "${" not in tidy else tidy
        if tidy != value:
            self._note(entry, "has quotes or spaces around it. They were kept, as Mule keeps them")
        return value

    def _resolve(self, text: str, key: str) -> str:
        if _ENCRYPTED.fullmatch(text):
            raise _UnknownValueError("is encrypted with Mule's key, so it was not copied")
        return _PLACEHOLDER.sub(lambda found: self._look_up(found[1], key), text)

    def _look_up(self, placeholder: str, key: str) -> str:
        self._lookups += 1
        if self._lookups > _MAX_LOOKUPS:
            raise _UnknownValueError("has placeholders that refer to each other without end")
        name = placeholder.removeprefix("secure::")
        entry = self._by_name.get(name)
        setting = _FLOW_KEYS.get(_plain(name))
        if key in URL_KEYS and setting in _IN_URLS and entry in (None, self._chosen.get(setting)):
            return f"${{{setting.rpartition('.')[2]}}}"
        if entry:
            self._used.add(entry)
            return self._resolve(entry.value, key)
        if key in _SECRETS or not re.fullmatch(r"[A-Za-z][\w.-]*", name, re.ASCII):
            kind = "a property" if name == placeholder else "a secure:: property"
            raise _UnknownValueError(f"refers to {kind} that is not in this file")
        variable = _variable(name)
        self._note(self._chosen[key], f"uses {name}, which is not in this file. It now comes from {variable}")
        return f"${{env:{variable}}}"


def _prefix(entry: Property) -> str:
    return entry.name.rpartition(".")[0]


def _variable(name: str) -> str:
    return re.sub(r"[.-]|(?<=[a-z])(?=[A-Z])", "_", name).upper()


def _why_left(entry: Property) -> str:
    if not entry.value.strip():
        return "not converted: it has no value"
    if key := _OAUTH_KEYS.get(_plain(entry.name)):
        return f"not converted, as it may belong to another connector. If it is AM's, copy it to {key}"
    meant = closest(
        _plain(entry.name), [key.rpartition(".")[2] for key in _FLOW_KEYS.values()], likeness=0.85
    )
    return f"not converted. Did you mean {meant}?" if meant else "not converted: no setting matches it"

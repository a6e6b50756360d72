"""Which property becomes which setting, and what its value means to Mule."""

import re
from collections.abc import Sequence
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
# Mule has these in its flows or its API policies, so no properties file gives them.
NOT_IN_PROPERTIES = (
    "allowedOrigins: a page on another site is refused until its origin is listed",
    "recaptcha: no token is checked without this section. Its action must be the one that your page uses",
    "superTokens: aggregators and mobile apps are refused until their tokens' digests are listed",
    "destinations: every sign-in leads to / until the map's address is set",
    "policy.otp.channels: passcodes go by email alone until sms and voice are added",
)

_PLACEHOLDER = re.compile(r"\\?\$\{([^{}]*)\}")
_ENCRYPTED = re.compile(r"\s*!\[.*\]\s*", re.DOTALL)
_MAX_LOOKUPS = 200


def convert_mule(paths: Sequence[Path]) -> tuple[dict[str, str], list[str]]:
    """The settings by dotted key, and notes on the conversion that hold no value from the files."""
    files = list(dict.fromkeys(map(str, paths)))
    conversion = _Conversion(files, [entry for file in files for entry in read_properties(Path(file))])
    values = conversion.run()
    notes = sorted(conversion.notes, key=lambda note: (files.index(note.file or ""), note.line or 0))
    return values, list(map(str, notes))


class _UnknownValueError(Exception):
    """The file does not hold this value in the clear. The argument says why."""


class _Conversion:
    def __init__(self, files: list[str], properties: list[Property]) -> None:
        self._files = files
        self._where = "this file" if len(files) == 1 else "these files"
        self._properties = properties
        # As in Mule, the first file that defines a name wins. Within one file, the last line does.
        self._by_name: dict[str, list[Property]] = {}
        for entry in {(entry.file, entry.name): entry for entry in properties}.values():
            self._by_name.setdefault(entry.name, []).append(entry)
        self._used: set[Property] = set()
        self._lookups = 0
        self.notes: list[Mistake] = []

    def run(self) -> dict[str, str]:
        self._chosen = self._choose()
        values = {key: self._value(key, entry) for key, entry in self._chosen.items()}
        for key, note in simplify_urls(values):
            self._note(self._chosen[key], note)
        for entry in self._properties:
            if entry in self._used:
                continue
            first = self._by_name[entry.name][0]
            if first.file == entry.file:
                self._note(entry, _why_left(entry))
            elif first.value != entry.value:
                self._note(
                    entry, f"not converted: {first.file} sets it too, and as in Mule the first file wins"
                )
        return _AS_IN_THE_FLOW | values

    def _note(self, entry: Property, message: str) -> None:
        self.notes.append(Mistake(entry.file, entry.line, entry.label, message))

    def _choose(self) -> dict[str, Property]:
        in_force = [entry for entry in self._properties if entry.file == self._by_name[entry.name][0].file]
        filled = [entry for entry in in_force if entry.value.strip()]
        ours = [entry for entry in filled if _plain(entry.name) in _FLOW_KEYS]
        if not ours:
            message = "holds none of the original flow's properties, such as realm or authURL"
            raise DocumentError(Mistake(file, None, "", message) for file in self._files)
        homes = {_prefix(entry) for entry in ours if _plain(entry.name).startswith(("auth", "amadmin"))}
        candidates: dict[str, list[Property]] = {}
        for entry in filled:
            word, prefix = _plain(entry.name), re.sub(r"(^|\.)oauth2?$", "", _prefix(entry), flags=re.I)
            if key := _FLOW_KEYS.get(word) or (_OAUTH_KEYS.get(word) if prefix in homes else None):
                candidates.setdefault(key, []).append(entry)

        chosen, clashes = {}, []
        for key, entries in candidates.items():
            # Of `am.realm=${shared.realm}` and `shared.realm=retail`, the second only serves the first.
            referred_to = {name for entry in entries for name in _references(entry) - {entry.name}}
            entries = [entry for entry in entries if entry.name not in referred_to] or entries
            first, *others = [entry for entry in entries if _prefix(entry) in homes] or entries
            chosen[key] = first
            self._used.update([first, *others])
            for other in others:
                if other.value != first.value:
                    place = f"line {first.line}" if other.file == first.file else f"{first.file}:{first.line}"
                    message = f"differs from {place}, and both would become {key}: remove one"
                    clashes.append(Mistake(other.file, other.line, other.label, message))
        if clashes:
            raise DocumentError(clashes)
        return chosen

    def _value(self, key: str, entry: Property) -> str:
        self._lookups = 0
        try:
            value = self._resolve(entry, key)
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

    def _resolve(self, entry: Property, key: str) -> str:
        if _ENCRYPTED.fullmatch(entry.value):
            raise _UnknownValueError("is encrypted with Mule's key, so it was not copied")
        return _PLACEHOLDER.sub(lambda found: self._look_up(found[1], key), entry.value)

    def _look_up(self, placeholder: str, key: str) -> str:
        self._lookups += 1
        if self._lookups > _MAX_LOOKUPS:
            raise _UnknownValueError("has placeholders that refer to each other without end")
        name = placeholder.removeprefix("secure::")
        # secure:: looks in the secure files alone, so `x=${secure::x}` means another file's x, never itself.
        defined = self._by_name.get(name, [])
        entry = next(
            (e for e in defined if name == placeholder or f"${{{placeholder}}}" not in e.value), None
        )
        setting = _FLOW_KEYS.get(_plain(name))
        if key in URL_KEYS and setting in _IN_URLS and entry in (None, self._chosen.get(setting)):
            return f"${{{setting.rpartition('.')[2]}}}"
        if entry:
            self._used.add(entry)
            return self._resolve(entry, key)
        if key in _SECRETS or not re.fullmatch(r"[A-Za-z][\w.-]*", name, re.ASCII):
            kind = "a property" if name == placeholder else "a secure:: property"
            raise _UnknownValueError(f"refers to {kind} that is not in {self._where}")
        variable = _variable(name)
        self._note(
            self._chosen[key], f"uses {name}, which is not in {self._where}. It now comes from {variable}"
        )
        return f"${{env:{variable}}}"


def _references(entry: Property) -> set[str]:
    return {name.removeprefix("secure::") for name in _PLACEHOLDER.findall(entry.value)}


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

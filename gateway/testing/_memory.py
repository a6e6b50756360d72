"""What a scenario's references stand for at each step."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from pydantic_core import from_json

from gateway.testing._matching import TRUTH
from gateway.testing._references import StepError, field_at


def query_of(url: str) -> dict[str, str]:
    return dict(parse_qsl(urlsplit(url).query))


class Memory:
    """`as_user` has the sandbox do something in a user's place, and gives the result."""

    def __init__(self, addresses: Callable[[str], str], as_user: Callable[..., Any]) -> None:
        self.kept: dict[str, Any] = {}
        self.reply: Any = {}
        """The gateway's last."""
        self.user: str | None = None
        """Who is signing in, as far as the moves have said."""
        self._offers: dict[str, Any] = {}
        self._addresses = addresses
        self._as_user = as_user

    def note_reply(self, reply: Any) -> None:
        self.reply = reply
        if isinstance(reply, dict) and reply.get("stage") == "secondFactor":
            self._offers = reply

    def note_move(self, move: dict[str, Any]) -> None:
        """Also gives a form's values the types that its fields ask for, since a file has them as text."""
        names = [move.get("userId")]
        values = move.get("form")
        for field in self._fields() if isinstance(values, dict) else ():
            if isinstance(values, dict) and isinstance(text := values.get(field["name"]), str):
                values[field["name"]] = _typed(text, field["type"])
                names += [text] if field["type"] == "username" else []
        if move.get("start"):
            self.user = self.user if "resume" in move else None
        self.user = next((name.strip() for name in names if isinstance(name, str)), self.user)

    def look_up(self, name: str) -> Any:
        head, _, rest = name.partition(".")
        if name.startswith("env:"):
            if name[4:] not in os.environ:
                raise StepError(f"the environment variable {name[4:]} is not set")
            return os.environ[name[4:]]
        if head in self.kept:
            return field_at(self.kept[head], rest, head)
        match head:
            case "contact" | "authenticator":
                listed = "otp.contactOptions" if head == "contact" else "authenticators"
                return field_at(self._offers, f"{listed}.{rest or 0}.id", "the last secondFactor reply")
            case "reply":
                return self._in_reply(rest)
            case "action":
                return _id_of(rest, self._in_reply("actions"), "action")
            case "option":
                options = [option for field in self._fields() for option in field.get("options", [])]
                return _id_of(rest, options, "option")
            case "field":
                key, _, path = rest.partition(".")
                found = (field for field in self._fields() if key in {field["name"], field["type"]})
                return field_at(next(found, {}), path, f"the last reply's form field {key}")
            case "gateway" | "sandbox":
                return self._addresses(head)
        return self._from_the_user(head, rest or self.user)

    def _from_the_user(self, what: str, user: str | None) -> Any:
        if what == "passcode":
            return self._as_user("last_passcode", user_id=user)
        if what == "link":
            return query_of(self._as_user("last_link", user_id=user))
        if what != "providerRefusal" and user is None:
            raise StepError(f"no earlier step named the user, so write ${{{what}.NAME}}")
        match what:
            case "passkey":
                return self._as_user(
                    "use_passkey",
                    user_id=user,
                    ceremony=self._in_reply("passkey.ceremony"),
                    public_key=self._in_reply("passkey.publicKey"),
                    origin=self._addresses("origin"),
                )
            case "provider" | "providerRefusal":
                url, fields = self._in_reply("redirect.url"), self.reply["redirect"].get("fields")
                visitor = user if what == "provider" else None
                return self._as_user("visit_provider", url=url, user_id=visitor, fields=fields)
        return self._as_user("app_code" if what == "appCode" else "recovery_code", user_id=user)

    def _in_reply(self, path: str) -> Any:
        return field_at(self.reply, path, "the gateway's last reply")

    def _fields(self) -> list[dict[str, Any]]:
        match self.reply:
            case {"form": {"fields": list(fields)}}:
                return fields
        return []


def _id_of(label: str, offered: list[dict[str, str]], what: str) -> str:
    for each in offered:
        if each["label"].strip().casefold() == label.strip().casefold():
            return each["id"]
    labels = ", ".join(each["label"] for each in offered) or "none"
    raise StepError(f"the gateway's last reply has no {what} labelled {label}; it has {labels}")


def _typed(text: str, kind: str) -> Any:
    if kind in {"boolean", "terms"}:
        return TRUTH.get(text.lower(), text)
    if kind == "number":
        with suppress(ValueError):
            return from_json(text, allow_inf_nan=False)
    return text

"""Asking for the inputs of a move."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar
from urllib.parse import parse_qsl

from pydantic_core import from_json

from flows import Input, Option
from gateway.cli.terminal._client import Ending, StopError
from gateway.cli.terminal._console import Console

OR_OTHERS = "(Enter alone for other options)"
_Value = TypeVar("_Value")


def can_skip(option: Option) -> bool:
    """Whether Enter alone is no answer to its first question, and so can ask for the other options."""
    first = next((each for each in option.inputs if each.prompt), None)
    return first is None or (first.is_required and first.kind not in {"boolean", "choice"})


class Questions:
    def __init__(self, console: Console) -> None:
        self._console = console
        self._known: dict[str, str | None] = {}

    def know(self, user_id: str | None, password: str | None) -> None:
        self._known = {"user": user_id, "password": password}

    def fill(self, option: Option, *, may_skip: bool = True) -> dict[str, Any] | None:
        """The option's body with the user's answers, or None if they want the other options instead."""
        body, may_skip = copy.deepcopy(option.body), may_skip and can_skip(option)
        for each in (each for each in option.inputs if each.prompt):
            known = self._known.pop("user" if each.kind == "user" else each.path[-1], None)
            value = known or self.ask(each, may_skip=may_skip)
            if value is None and may_skip:
                return None
            may_skip = may_skip and bool(known)
            if value is not None:
                section = body
                for key in each.path[:-1]:
                    section = section.setdefault(key, {})
                section[each.path[-1]] = value
        return body

    def ask(self, wanted: Input, *, may_skip: bool = False) -> Any:
        """None for no answer."""
        if wanted.kind == "choice":
            return self.choose(wanted.prompt, [(label.lower(), label, key) for key, label in wanted.choices])
        is_boolean = wanted.kind == "boolean"
        hint = (
            "[y/N]" if is_boolean else OR_OTHERS if may_skip else "" if wanted.is_required else "(optional)"
        )
        while True:
            text = self._console.ask(f"{wanted.prompt} {hint}".strip(), is_secret=wanted.is_secret)
            if not is_boolean and (may_skip or not wanted.is_required) and not text.strip():
                return None
            try:
                return _read(text, wanted)
            except ValueError as error:
                self._ask_again(str(error))

    def choose(
        self,
        heading: str,
        choices: Sequence[tuple[str, str, _Value]],
        unlisted: Mapping[str, _Value] | None = None,
    ) -> _Value:
        """Each choice is a word, a label and a value. Its word, its label or its number picks it."""
        self._console.say(heading)
        for number, (_, label, _) in enumerate(choices, 1):
            self._console.say(f"  {number}. {label}")
        by_answer = dict(unlisted or {})
        by_answer |= {text.lower(): value for *texts, value in reversed(choices) for text in map(str, texts)}
        by_answer |= {str(number): value for number, (_, _, value) in enumerate(choices, 1)}
        while (answer := self._console.ask("Choice").strip().lower()) not in by_answer:
            words = ", ".join(dict.fromkeys(word for word, _, _ in choices))
            self._ask_again(f"The choice must be a number from 1 to {len(choices)}, or one of: {words}.")
        return by_answer[answer]

    def _ask_again(self, problem: str) -> None:
        # Piped answers that have slipped by a line would go on to spend the user's attempts.
        if not self._console.is_terminal:
            raise StopError(Ending.BAD_INPUT, problem)
        self._console.say(problem, is_problem=True)


def _read(text: str, wanted: Input) -> Any:
    """Raises a `ValueError` that does not quote the text."""
    if wanted.kind == "boolean":
        if text.strip().lower() not in {"y", "yes", "n", "no", ""}:
            raise ValueError("The answer must be y or n.")
        return text.strip().lower().startswith("y")
    if not text:
        raise ValueError(f"{wanted.prompt} must not be empty.")
    if wanted.kind == "query":
        address = text.strip().partition("#")
        # AM's own links may have their query after the #.
        if values := dict(parse_qsl("&".join(part.rpartition("?")[2] for part in address[::2]))):
            return values
        raise ValueError("Paste the whole address, with all that follows its question mark.")
    if wanted.kind in {"number", "json"}:
        try:
            return from_json(text, allow_inf_nan=False)
        except ValueError:
            raise ValueError(
                f"The answer must be {'JSON' if wanted.kind == 'json' else 'a number'}."
            ) from None
    return text

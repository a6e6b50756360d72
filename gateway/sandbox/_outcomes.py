"""What scripted and unknown nodes do, as a tester sets it in YAML."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from gateway.documents import Document, DocumentError, KeyPath, Mistake, closest, read_yaml, validate
from gateway.documents.journeys import Journey, Node
from gateway.sandbox._answers import Answers, HttpAnswer, HttpCall, IdmAnswer, IdmCall
from gateway.sandbox._users import FileModel


def _as_text(value: object) -> object:
    """In Python, `True` stands for the outcome `true`."""
    return str(value).lower() if isinstance(value, bool) else value


_Text = Annotated[str, BeforeValidator(_as_text)]
_Texts = Annotated[list[_Text], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class Ask(FileModel):
    """One callback that the node sends."""

    type: Literal["name", "password", "text", "hidden", "message", "error", "confirmation", "choice"]
    prompt: str = ""
    """The prompt, the text of a message, or the id of a hidden value."""
    value: _Text = ""
    """A hidden value, or a text input's `defaultText`."""
    options: list[_Text] = []
    default: _Text | None = None
    """The label of the default option. Absent: the first."""
    save_as: str | None = None
    """The key under which the answer is kept in the journey's state."""

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if bool(self.options) != (self.type in {"confirmation", "choice"}):
            raise ValueError("must have options if it is a confirmation or a choice, and none otherwise")
        if self.default is not None and self.default not in self.options:
            raise ValueError("must have one of its options as its default")
        return self


class Case(FileModel):
    """An outcome that is taken if all the conditions that it gives hold."""

    outcome: _Text
    has: str | None = None
    """The journey's state has a value under this key."""
    user: str | None = None
    """The journey is that of this user."""
    answer: _Text | None = None
    """This text was typed, or this option chosen."""
    answer_is_state: str | None = None
    """What was typed equals the state's value under this key."""


class OutcomeRule(FileModel):
    """What one node does. An outcome alone, or a list of them, is short for a rule with just `outcome`."""

    outcome: _Texts = []
    """The outcomes of the node's first, second and later visits in one journey. The last one repeats."""
    when: list[Case] = []
    asks: list[Ask] = []
    set: dict[str, _Text] = {}
    """Values to put in the journey's state."""
    sends: Literal["email", "sms", "voice"] | None = None
    """Send the state's `oneTimePassword` to the user in this way."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, data: Any) -> Any:
        return data if isinstance(data, Mapping | cls) else {"outcome": data}

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.outcome or self.when or self.asks or self.set or self.sends):
            raise ValueError("says nothing. Give the node's outcome")
        return self


class _OutcomesFile(FileModel):
    outcomes: dict[str, OutcomeRule] = {}
    otherwise: _Texts = []
    http: dict[HttpCall, HttpAnswer] = {}
    openidm: dict[IdmCall, IdmAnswer] = {}
    properties: dict[str, _Text] = {}
    secrets: dict[str, _Text] = {}


OutcomesSource = str | PathLike[str] | Mapping[str, Any]


def load_outcomes(
    source: OutcomesSource, journeys: Iterable[Journey]
) -> tuple[dict[str, OutcomeRule], Answers]:
    """The rules by node id, and the answers to scripts. Raises `DocumentError`.

    A mapping holds what stands under a file's `outcomes`, and may hold the file's other sections beside that.
    """
    nodes = [(node, _names(node, journey)) for journey in journeys for node in journey.all_nodes()]
    known = {name for _, names in nodes for name in names}
    if isinstance(source, Mapping):
        sections = {key: source[key] for key in _OutcomesFile.model_fields.keys() & source.keys() - known}
        own = {key: rule for key, rule in source.items() if key not in sections}
        document = Document(sections | {"outcomes": own | dict(sections.get("outcomes") or {})})
    else:
        document = read_yaml(Path(source))
        if not document.data:
            raise DocumentError([Mistake(document.file, None, "", "is empty. Begin with `outcomes:`")])
    file = validate(document, _OutcomesFile)
    given = file.outcomes
    problems: dict[KeyPath, str] = {}
    for name in given.keys() - known:
        meant = closest(name, known)
        problems["outcomes", name] = "names no node of the journey" + (
            f". Did you mean {meant}?" * bool(meant)
        )
    rules = {}
    for node, names in nodes:
        if key := next((name for name in names if name in given), None):
            try:
                rules[node.id] = _for_node(given[key], node)
            except ValueError as error:
                problems["outcomes", key] = str(error)
    if problems:
        raise DocumentError(
            Mistake(document.file, document.line_of(path), f"outcomes.{path[1]}", problem)
            for path, problem in problems.items()
        )
    return rules, Answers(file.http, file.openidm, file.properties, file.secrets, file.otherwise)


def _for_node(rule: OutcomeRule, node: Node) -> OutcomeRule:
    """The rule with each outcome in the node's own letter case, since AM has both `true` and `TRUE`."""
    by_letters = {each.casefold(): each for each in node.outcomes}

    def spelt(outcome: str) -> str:
        if outcome in node.outcomes or not node.outcomes:
            return outcome
        if outcome.casefold() not in by_letters:
            raise ValueError(f"has no outcome {outcome!r}; it has {', '.join(node.outcomes)}")
        return by_letters[outcome.casefold()]

    cases = [case.model_copy(update={"outcome": spelt(case.outcome)}) for case in rule.when]
    return rule.model_copy(update={"outcome": [*map(spelt, rule.outcome)], "when": cases})


def _names(node: Node, journey: Journey) -> list[str]:
    """What a rule may call the node, the most exact first."""
    script = [node.script.name] if node.script else []
    return [node.id, f"{journey.name}/{node.name}", node.name, *script, node.type]

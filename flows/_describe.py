"""What the gateway would make of a step, for the commands that check a tree. No I/O."""

from dataclasses import dataclass
from typing import Any

from flows._catalog import STAGES, contract_for
from flows._device_print import as_text
from flows._evidence import Asked, Event, Question
from flows._ports import Factor
from flows._settings import Policy, TreeNames
from flows._stages.fields import fields_of
from flows._stages.form import kind_of
from flows._stages.redirect import read_redirect
from flows._state.sign_in import Stage
from flows._steps.events import may_find_a_user, on_answer, on_arrival
from flows._steps.parsed import ROUTINE, Contract, ParsedStep, TreeError
from flows._steps.progress import Progress
from flows._steps.prompts import is_credentials_prompt
from flows._steps.purposes import CREDENTIALS, FACTORS, Purpose
from flows._steps.recognition import stock_code
from flows._tree_calls import routine_answer
from forgerock import Callback, Step, UnexpectedReplyError

_SERVED_BY = {ask: each for each in STAGES.values() for ask in each.serves}
_SETTINGS_FOR = {"TextInputCallback": "tree.metadataPrompt", "HiddenValueCallback": "tree.devicePrintId"}


@dataclass(frozen=True, kw_only=True)
class StepView:
    stage: Stage | None = None
    """What the user sees. None for a step that is answered or passed by unseen, or that cannot be served."""
    summary: str
    factor: Factor | None = None
    """What passing it counts as."""
    problem: str | None = None
    """Why it cannot be served with these settings."""
    setting: str | None = None
    hint: dict[str, str] | None = None
    """An entry for `tree.steps` that would have it served, or counted, if that is what it is."""
    needs_forms: bool = False
    is_asked_again: bool = False
    offers: tuple[Factor, ...] = ()
    other_labels: tuple[str, ...] = ()
    progress: Progress
    """For the step after this one."""
    parsed: ParsedStep | None = None

    @property
    def asks(self) -> dict[Purpose, Callback]:
        return self.parsed.asks if self.parsed else {}

    @property
    def arrival(self) -> tuple[Event, ...]:
        """What it is to the evidence that the tree sends this step."""
        if self.parsed is None:
            return ()
        is_message = self.parsed.kind is None and self.stage is Stage.FORM and not self.progress.is_steered
        return (*on_arrival(self.parsed), *([Asked(Question.HARMLESS)] if is_message else []))

    def answer(self, *, is_declined: bool = False, has_print: bool = True) -> tuple[Event, ...]:
        """And that the user answers it, rightly or wrongly, or else declines by a button or an error."""
        if (step := self.parsed) is None:
            return ()
        if is_declined:
            given = step.all_of(*ROUTINE, Purpose.BUTTONS, Purpose.PROVIDERS)
        else:
            given = [c for c, ask in step.roles.items() if c.takes_input and ask is not Purpose.BUTTONS]
        return tuple(on_answer(step, dict.fromkeys(given, "an answer"), has_print=has_print))

    def may_find_a_user(self, *, but_for: str) -> bool:
        """Whether the tree could look a user up by what is typed here, apart from one attribute."""
        others = [c for c in self.parsed.roles if c.text("name") != but_for] if self.parsed else []
        return bool(self.parsed and may_find_a_user(self.parsed, dict.fromkeys(others, "an answer")))

    def answers(
        self, name: str, password: str, device_print: dict[str, Any] | str | None = None, aii: str = "1"
    ) -> dict[Callback, str | int]:
        """What the gateway would post to a step that needs no more than the credentials."""
        typed = {Purpose.USER_NAME: name, Purpose.SECRET: password}
        values = dict(self.parsed.onward if self.parsed else {})
        for ask, callback in self.asks.items():
            if ask in ROUTINE:
                values[callback] = routine_answer(ask, callback, as_text(device_print), aii, "web")
            elif ask in typed:
                values[callback] = typed[ask]
        return values


def describe_step(step: Step, tree: TreeNames, policy: Policy, progress: Progress = Progress()) -> StepView:  # noqa: B008
    contract = contract_for(tree, policy)
    try:
        parsed = ParsedStep(step, contract, progress)
        if parsed.kind is Purpose.REDIRECT:
            read_redirect(parsed.asks[Purpose.REDIRECT])
    except (TreeError, UnexpectedReplyError) as error:
        return StepView(summary="a step that cannot be read", problem=str(error), progress=progress)
    kind, declaration = parsed.kind, _SERVED_BY.get(parsed.kind or Purpose.NOTHING)
    is_message = kind is None and Purpose.MESSAGE in parsed.asks and ROUTINE.isdisjoint(parsed.asks)
    stage = declaration.stage if declaration else Stage.FORM if is_message and tree.allow_forms else None
    is_stray_hidden = bool(parsed.unknown) and all(c.type == "HiddenValueCallback" for c in parsed.unknown)
    needs_forms = kind in {Purpose.FORM, Purpose.REDIRECT} or is_stray_hidden
    factor = FACTORS.get(kind) if kind else None
    problem, setting = _problem(parsed, contract, needs_forms, factor)
    choice = parsed.asks.get(Purpose.FACTOR_CHOICE)
    return StepView(
        stage=None if parsed.unknown else stage,
        summary=_summary(parsed, stage),
        factor=factor,
        problem=problem,
        setting=setting,
        hint=parsed.hint,
        needs_forms=needs_forms,
        is_asked_again=parsed.is_asked_again,
        offers=tuple(contract.factors_in(choice)) if choice else (),
        other_labels=tuple(label for label in choice.labels if not contract.factor_of(label))
        if choice
        else (),
        progress=parsed.after(step.callbacks),
        parsed=parsed,
    )


def _problem(
    step: ParsedStep, contract: Contract, needs_forms: bool, factor: Factor | None
) -> tuple[str | None, str | None]:
    if step.unknown:
        setting = _SETTINGS_FOR.get(step.unknown[0].type, "tree.steps")
        return f"the gateway does not know {', '.join(map(repr, step.unknown))}", setting
    if needs_forms and not contract.names.allow_forms:
        return "it can be shown only as a form or a redirect, and those are not allowed", "tree.allowForms"
    if any(branch.factor is factor and not branch.is_on for branch in contract.branches):
        return f"the policy turns the factor {factor} off", "policy"
    return None, None


def _summary(step: ParsedStep, stage: Stage | None) -> str:
    if step.unknown:
        return ", ".join(callback.type for callback in step.unknown)
    if stage is Stage.FORM:
        fields = fields_of(step, lambda callback: list(enumerate(callback.labels)))
        parts = [field.type for field in fields] + [
            ask.value for ask in (Purpose.BUTTONS, Purpose.PROVIDERS) if ask in step.asks
        ]
        return f"a form ({kind_of(step, fields)}): {', '.join(dict.fromkeys(parts))}"
    if step.kind in CREDENTIALS:
        typed = {Purpose.USER_NAME: "user name", Purpose.SECRET: "password"}
        return " and ".join(text for ask, text in typed.items() if ask in step.asks)
    if Purpose.DECLINE in step.asks:
        return "a warning that the password expires soon, passed by"
    return str(
        step.kind or " and ".join(ask for ask in step.asks if ask in ROUTINE) or "nothing to show or ask"
    )


def is_stock_prompt(text: str) -> bool:
    """Whether a text is one of AM's own on which recognition rests, and so says nothing about a person."""
    return is_credentials_prompt(text) or stock_code(text) is not None


def known_words(tree: TreeNames) -> set[str]:
    """The prompts, labels and ids that recognition compares against."""
    stock = {"User Name", "Username", "Password", "Old Password", "New Password", "Confirm Password"}
    return {*stock, *tree.words, *(word for each in STAGES.values() for word in each.words)}

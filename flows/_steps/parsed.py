"""Reading a step of the tree: what each callback asks for, and so what kind of step it is. No I/O."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import orjson

from flows._ports import Factor
from flows._settings import Policy, TreeNames
from flows._steps.progress import Progress
from flows._steps.prompts import is_code_in_the_clear, speaks_of_code
from flows._steps.purposes import CREDENTIALS, PASSKEYS, WAITS, Purpose
from flows._steps.rules import RESERVED, json_object_in, ruled_purpose
from forgerock import Callback, Step

ROUTINE = frozenset({Purpose.METADATA, Purpose.DEVICE_PRINT})
"""Answered from the sign-in itself, wherever the tree puts them."""
STEERED = (RESERVED | {Purpose.FACTOR_CHOICE, Purpose.QUESTION}) - ROUTINE
"""The tree contract's steps for a second factor, among which the gateway steers."""
LOCAL_PROVIDER = "localAuthentication"

_INCIDENTAL = ROUTINE | {
    Purpose.MESSAGE,
    Purpose.BUTTONS,
    Purpose.PROVIDERS,
    Purpose.DECLINE,
    Purpose.NOTHING,
}
_FIELDS = {
    Purpose.FORM,
    Purpose.NEW_PASSWORD,
    Purpose.OTHER_SECRET,
    Purpose.RELAY,
    Purpose.ENROLMENT,
    Purpose.MAILED_LINK,
}
_OTHERS = STEERED | CREDENTIALS | PASSKEYS | {Purpose.WAIT, Purpose.REDIRECT, Purpose.REMEMBER_DEVICE}
# Codes, questions and pushes. A new kind of step is one of them unless it is listed above.
_PROOFS = frozenset(Purpose) - _INCIDENTAL - _FIELDS - _OTHERS
_ALONE = _PROOFS | WAITS
CHALLENGES = _PROOFS | STEERED | CREDENTIALS | {Purpose.PASSKEY}
"""The kinds of step that ask for proof of who the user is."""
# After one of these, a name or a password that is asked for anew is no refusal of the last one.
_BETWEEN_LOGINS = PASSKEYS | {Purpose.FORM, Purpose.REDIRECT, Purpose.FACTOR_CHOICE}
_SECOND_OF_A_KIND = {Purpose.USER_NAME: Purpose.FORM, Purpose.SECRET: Purpose.OTHER_SECRET}
_OUTPUT_ONLY = {
    f"{name}Callback"
    for name in ("TextOutput", "SuspendedTextOutput", "Metadata", "PollingWait", "Redirect", "HiddenValue")
}
_ERROR_MESSAGE = "2"


class TreeError(Exception):
    """The tree did something that the contract does not allow, so the sign-in cannot safely go on."""

    details: dict[str, Any] = {}
    """For the client's failure reason."""


class Branch(NamedTuple):
    """An option of the factor choice, and the key that holds its label."""

    factor: Factor
    label: str
    setting: str
    is_on: bool
    limit: int | None = None
    needs: str | None = None
    """A key outside the policy without which nobody has this factor."""


class StepContext(NamedTuple):
    """What may be gone by in telling what a callback is for."""

    step: Step
    contract: "Contract"
    progress: Progress

    @property
    def names(self) -> TreeNames:
        return self.contract.names

    def of_type(self, *types: str) -> list[Callback]:
        return [callback for callback in self.step.callbacks if callback.type in types]


Recogniser = Callable[[Callback, StepContext], Purpose | None]


def is_same(text: str, setting: str) -> bool:
    return text.strip().casefold() == setting.strip().casefold()


class Contract:
    """The settings, with the ways to recognise a callback of each type."""

    def __init__(
        self,
        names: TreeNames,
        policy: Policy,
        recognisers: Mapping[str, Sequence[Recogniser]],
        branches: Sequence[Branch],
    ) -> None:
        self.names = names
        self.policy = policy
        self.branches = branches
        self.labels = {branch.factor: branch.label for branch in branches}
        self._factors = {branch.label.strip().casefold(): branch.factor for branch in branches}
        self._recognisers = recognisers

    def factor_of(self, label: str) -> Factor | None:
        return self._factors.get(label.strip().casefold())

    def factors_in(self, callback: Callback) -> list[Factor]:
        return [factor for label in callback.labels if (factor := self.factor_of(label))]

    def purpose_of(self, callback: Callback, context: StepContext) -> Purpose | None:
        asks = (recognise(callback, context) for recognise in self._recognisers.get(callback.type, ()))
        built_in = next(filter(None, asks), None)
        ask = ruled_purpose(callback, context.step, self.names, built_in) if self.names.steps else built_in
        return ask if callback.takes_input or ask is Purpose.RELAY or callback.type in _OUTPUT_ONLY else None


class ParsedStep:
    """One step, which may ask for several things at once."""

    def __init__(self, step: Step, contract: Contract, progress: Progress = Progress()) -> None:  # noqa: B008
        self.step = step
        self.contract = contract
        self.progress = progress
        self._allows_forms = contract.names.allow_forms
        self.roles: dict[Callback, Purpose] = {}
        self.asks: dict[Purpose, Callback] = {}
        """The first callback of each role."""
        self.unknown: list[Callback] = []
        self.back: dict[Callback, str | int] = {}
        """The answer that takes the Back option, if there is one."""
        self.onward: dict[Callback, str | int] = {}
        """The answers to buttons and providers that let the step's own answer count."""
        context = StepContext(step, contract, progress)
        for callback in step.callbacks:
            self._note(callback, contract.purpose_of(callback, context))
        self.wait = next(iter(context.of_type("PollingWaitCallback")), None)
        self.shows_error = any(c.text("messageType") == _ERROR_MESSAGE for c in self.all_of(Purpose.MESSAGE))
        self.kind = self._kind(contract.names)
        """What the user must answer, or None if nothing."""

    @property
    def needs_form(self) -> bool:
        """Whether a client can answer it only as a form. A passkey's step can have one beside it."""
        if self.kind in PASSKEYS:
            return len(self._wanted()) > 1
        return self.kind is Purpose.FORM or self.kind in CREDENTIALS

    @property
    def is_challenge(self) -> bool:
        """Whether it asks for proof of who the user is, so that the last answer may have been wrong."""
        is_other_secret = Purpose.OTHER_SECRET in self.asks and Purpose.NEW_PASSWORD not in self.asks
        is_enrolling = Purpose.ENROLMENT in self.asks and self.asks.keys().isdisjoint(CHALLENGES - WAITS)
        is_other_secret |= any(map(is_code_in_the_clear, self.all_of(Purpose.FORM)))
        return is_other_secret or not (is_enrolling or CHALLENGES.isdisjoint(self.asks))

    @property
    def is_asked_again(self) -> bool:
        """Whether it wants a name or a password anew, which is how a tree that loops refuses them."""
        progress, name = self.progress, self.asks.get(Purpose.USER_NAME)
        is_name_again = name is not None and progress.name_prompt is not None
        if progress.is_between_logins and self._allows_forms:
            return False
        if progress.password_mark is not None:
            return is_name_again or self._is_password_again(progress.password_mark)
        is_mendable = progress.is_side_journey or bool(name and name.outputs.get("failedPolicies"))
        return is_name_again and self.kind is Purpose.USER_NAME and not is_mendable

    @property
    def hint(self) -> dict[str, str] | None:
        """An entry for `tree.steps` that would have it served, or counted, if that is what it is."""
        if self.unknown:
            callback = self.unknown[0]
            if callback.type == "HiddenValueCallback" or not callback.takes_input:
                return None
            if callback.type == "TextInputCallback":
                return {"prompt": callback.prompt, "is": "form"}
            return {"callback": callback.type, "is": "relay"}
        if self.kind is Purpose.WAIT:
            return {"callback": "PollingWaitCallback", "is": "push"}
        secrets = self.all_of(Purpose.OTHER_SECRET)
        if len(secrets) != 1 or Purpose.NEW_PASSWORD in self.asks or not (prompt := secrets[0].prompt):
            return None
        is_code = (
            self.progress.password_mark is not None or Purpose.SECRET in self.asks or speaks_of_code(prompt)
        )
        return {"prompt": prompt, "is": "passcode" if is_code else "password"}

    def _is_password_again(self, mark: str) -> bool:
        """Another step that wants it, with no complaint, may be an inner tree's or a forced change."""
        if (password := self.asks.get(Purpose.SECRET)) is None:
            return False
        return not self._allows_forms or self.shows_error or password_mark(password, self.step) == mark

    def all_of(self, *asks: Purpose) -> list[Callback]:
        if self.asks.keys().isdisjoint(asks):
            return []
        return [callback for callback, ask in self.roles.items() if ask in asks]

    def after(self, answered: Sequence[Callback]) -> Progress:
        """The progress once these callbacks have been answered."""
        changes: dict[str, Any] = {}
        roles = set(map(self.roles.get, answered))
        if self.kind is not None:
            changes["is_between_logins"] = self.kind in _BETWEEN_LOGINS and CREDENTIALS.isdisjoint(roles)
        if Purpose.USER_NAME in roles and self.progress.name_prompt is not None:
            changes["password_mark"] = None  # It went with the earlier name.
        for callback in answered:
            match self.roles.get(callback):
                case Purpose.USER_NAME:
                    changes["name_prompt"] = callback.prompt
                case Purpose.SECRET:
                    changes["password_mark"] = password_mark(callback, self.step)
                case Purpose.METADATA:
                    changes["has_sent_metadata"] = True
                case Purpose.DEVICE_PRINT:
                    changes["has_sent_print"] = True
        if self.kind is Purpose.PASSCODE:
            changes["code_prompt"] = self.asks[Purpose.PASSCODE].prompt
        if self.kind in CHALLENGES and self.kind not in CREDENTIALS:
            changes["has_tried_factor"] = True
        return self.progress._replace(**changes)

    def data(self, ask: Purpose) -> dict[str, Any]:
        """The JSON object that the tree put in a callback's `defaultText`."""
        data = json_object_in(self.asks[ask].text("defaultText"))
        if data is None:
            raise TreeError(f"the defaultText of {self.asks[ask]} is not a JSON object")
        return data

    def required(self, ask: Purpose, key: str) -> str:
        value = self.data(ask).get(key)
        if not isinstance(value, str | int) or value == "":
            raise TreeError(f"the defaultText of {self.asks[ask]} has no {key}")
        return str(value)

    def _note(self, callback: Callback, ask: Purpose | None) -> None:
        if ask in self.asks:
            ask = (
                None
                if ask in STEERED | ROUTINE | {Purpose.REMEMBER_DEVICE}
                else _SECOND_OF_A_KIND.get(ask, ask)
            )
        if ask is None:
            self.unknown.append(callback)
        else:
            self.roles[callback] = ask
            self.asks.setdefault(ask, callback)

    def _wanted(self) -> list[Purpose]:
        return [ask for ask in self.roles.values() if ask not in _INCIDENTAL]

    def _kind(self, names: TreeNames) -> Purpose | None:
        wanted = self._wanted()
        has_open_buttons = self._note_buttons(names, wanted)
        if ours := [ask for ask in wanted if ask in STEERED or ask is Purpose.REMEMBER_DEVICE]:
            # No form may share a step with these, or it would be a way to answer them.
            self.unknown += self.all_of(*(ask for ask in wanted if ask is not ours[0]))
            return ours[0]
        if first := next((ask for ask in wanted if ask in PASSKEYS or ask is Purpose.REDIRECT), None):
            return first
        if len(wanted) == 1 and wanted[0] in _ALONE:
            return wanted[0]
        if wanted and CREDENTIALS.issuperset(wanted) and not has_open_buttons:
            return Purpose.SECRET if Purpose.SECRET in wanted else Purpose.USER_NAME
        if wanted or has_open_buttons or Purpose.PROVIDERS in self.asks:
            return Purpose.FORM
        if not names.allow_forms and self.asks.keys().isdisjoint(ROUTINE):
            self.unknown += [c for c in self.all_of(Purpose.NOTHING) if c.type == "HiddenValueCallback"]
        return None

    def _note_buttons(self, names: TreeNames, wanted: list[Purpose]) -> bool:
        """Work out `back` and `onward`, and say whether the user has a button to pick."""
        self.onward |= dict.fromkeys(self.all_of(Purpose.PROVIDERS), LOCAL_PROVIDER)
        self.onward |= dict.fromkeys(self.all_of(Purpose.DECLINE), 1)
        is_open = False
        for callback in self.all_of(Purpose.BUTTONS):
            back = callback.index_of(names.back_label)
            others = [index for index in range(len(callback.labels)) if index != back]
            default = callback.outputs.get("defaultOption", callback.outputs.get("defaultChoice"))
            if back is not None:
                self.back = {callback: back}
            # Beside a wait or a passkey, any press means "stop".
            if others and self.wait is None and PASSKEYS.isdisjoint(wanted):
                self.onward[callback] = others[others.index(default) if default in others else 0]
            is_ours = back is not None and (self.progress.is_steered or not names.allow_forms)
            is_open |= not is_ours and (len(callback.labels) > 1 or not wanted)
        return is_open


def password_mark(callback: Callback, step: Step) -> str:
    """Tells the step that took the password, if it comes again, from one that wants a new password."""
    return orjson.dumps([callback.type, callback.prompt, sum(c.takes_input for c in step.callbacks)]).decode()

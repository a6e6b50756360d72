"""One sign-in's calls to the tree."""

import logging
import re
from collections.abc import Awaitable, Callable, Mapping
from functools import partial, reduce
from typing import Any

import orjson

from flows._device_print import as_profile, salted
from flows._evidence import Asked, Question, Refusal, after, is_lost
from flows._ports import Caller, Factor
from flows._settings import TreeNames
from flows._state.kept_step import KeptStep
from flows._state.sign_in import SignIn
from flows._steps.events import on_answer, on_arrival
from flows._steps.parsed import ROUTINE, STEERED, Contract, ParsedStep, TreeError
from flows._steps.purposes import CODES, Purpose
from forgerock import (
    Callback,
    JourneyEndedError,
    JourneyTimedOutError,
    LockedOutError,
    Login,
    LoginFailedError,
    Step,
    Tree,
    UnavailableError,
    UnexpectedReplyError,
)

_log = logging.getLogger(__name__)

Values = Mapping[Callback, Any]

_MAX_CALLS_PER_REQUEST = 20
_SECRETS = (
    *CODES,
    Purpose.SECRET,
    Purpose.NEW_PASSWORD,
    Purpose.OTHER_SECRET,
    Purpose.QUESTION,
    Purpose.OWN_QUESTION,
)
# Posting these twice guesses nothing and, in a tree that keeps the contract, sends nothing.
_REPEATABLE = {None, Purpose.USER_NAME, Purpose.REMEMBER_DEVICE}
_SENDS_NOTHING = {Factor.KBA, Factor.NPPI, Factor.APPROVAL, Factor.AGGREGATOR}
_ALLOWLISTING = (
    "AM refused the factor choice when it was posted again. That fails where AM allowlists authIds "
    "(authentication session allowlisting): give the tree's factor steps a Back option"
)


def routine_answer(ask: Purpose, callback: Callback, device_print: str | None, aii: str, channel: str) -> str:
    if ask is Purpose.METADATA:
        return orjson.dumps({"aii": aii, "channel": channel}).decode()
    if device_print is None:
        raise TreeError(f"the tree asked for {callback} where the gateway has no answer to it")
    return as_profile(device_print) if callback.type == "DeviceProfileCallback" else device_print


def _require_servable(step: ParsedStep, names: TreeNames) -> None:
    if step.unknown:
        raise TreeError(f"the tree asked for something that the gateway does not know: {step.unknown}")
    if step.kind in {Purpose.FORM, Purpose.REDIRECT} and not (names.allow_forms or step.is_asked_again):
        remedy = "which needs tree.allowForms or an entry in tree.steps"
        if hint := step.hint:
            remedy += f". If that is a {hint['is']}, the entry is {orjson.dumps(hint).decode()}"
        raise TreeError(f"the tree asked for {step.step.callbacks}, {remedy}")


def _headers(caller: Caller, names: TreeNames) -> dict[str, str]:
    headers = {}
    if names.forward_caller and (address := caller.address_text):
        headers["X-Forwarded-For"] = headers["X-Real-IP"] = address
    if names.forward_caller and (agent := re.sub(r"[^ -~]", "", caller.user_agent or "")[:512].strip()):
        headers["User-Agent"] = agent
    if names.use_user_language and re.fullmatch(r"[A-Za-z0-9,;=.* -]{1,256}", caller.language or ""):
        headers["Accept-Language"] = (caller.language or "").strip() or "en"
    return headers


class Journey:
    """Keeps the sign-in in step with AM after every call, so that it can be saved at any fault."""

    def __init__(
        self,
        sign_in: SignIn,
        tree: Tree,
        contract: Contract,
        caller: Caller,
        on_failure: Callable[[LoginFailedError], None],
        print_salt: Callable[[], Awaitable[str]],
    ) -> None:
        self._sign_in = sign_in
        self._print_salt = print_salt
        self._tree = tree
        self._contract = contract
        self._headers = _headers(caller, contract.names)
        self._on_failure = on_failure
        self._step: ParsedStep | None = None
        self._on_answer = partial(on_answer)
        self.login: Login | None = None
        self.is_finished = False
        """The tree has reached its Success node. Only a side journey can do so without a login."""
        self.calls = 0
        """Those of this request that may have reached AM."""
        self.has_replied = False
        self.has_shown_error = False
        """Whether any step since the last answer had an error message."""

    @property
    def step(self) -> ParsedStep:
        if self._step is None:
            self._step = self._read(self._sign_in.pending_step or self._sign_in.choice_step)
        return self._step

    def asks(self, ask: Purpose) -> bool:
        return ask in self._sign_in.pending_asks

    @property
    def has_passed(self) -> bool:
        """Whether the tree is done with the second factor, and asks nothing more of the user."""
        return self.is_finished or self.asks(Purpose.REMEMBER_DEVICE)

    @property
    def has_gone_on(self) -> bool:
        return self.is_finished or not self.step.is_challenge

    @property
    def has_taken_answer(self) -> bool:
        """Whether the last answer seems to have been right. It decides the next stage, and earns nothing."""
        return self.has_gone_on and not self.has_shown_error

    def out_of_place(self, after: str) -> TreeError:
        what = "gave a token" if self.is_finished else f"asked for {self.step.step.callbacks}"
        return TreeError(f"the tree {what} after {after}")

    async def start(self, query: Mapping[str, str] | None = None, *, skips_messages: bool = False) -> None:
        try:
            await self._call(self._tree.start(self._sign_in.cookies, self._headers, query=query), None)
        except JourneyEndedError as error:
            if query:
                raise
            raise TreeError(f"before any credentials were sent: {error}") from error
        await self._pass_routine_steps(skips_messages=skips_messages)

    async def answer(
        self,
        answers: Mapping[Purpose, str | int],
        values: Values | None = None,
        *,
        stop_at_error: bool = False,
        skips_messages: bool = False,
        origin: str | None = None,
        query: Mapping[str, str] | None = None,
        provider: str | None = None,
        claim: Callback | None = None,
    ) -> None:
        """Answer the pending step, by purpose or by callback, and go on to the next that needs an answer."""
        self._on_answer = partial(on_answer, provider=provider, claim=claim)
        step, self.has_shown_error = self.step, False
        if not answers.keys() <= step.asks.keys():
            raise TreeError(f"the settings have changed, and {step.step.callbacks} no longer reads as it did")
        given = {step.asks[ask]: answer for ask, answer in answers.items()} | dict(values or {})
        await self._submit(step, given, {"Origin": origin} if origin else {}, query)
        # An error message that follows a secret says that it was wrong. The next step says what is left.
        skips_error = any(step.roles.get(callback) in _SECRETS for callback in given)
        await self._pass_routine_steps(stop_at_error, skips_messages, skips_error)

    async def pick(self, ask: Purpose, label: str, *, stop_at_error: bool = False) -> None:
        await self.answer({ask: self._index(self.step, ask, label)}, stop_at_error=stop_at_error)

    async def choose(self, factor: Factor | None, label: str = "") -> None:
        """Enter a factor's branch, or else that of a further option, from wherever the journey stands."""
        stop_at_error = factor is Factor.OTP
        label = self._contract.labels[factor] if factor else label
        step = self.step
        if step.kind is not Purpose.FACTOR_CHOICE:
            self._enter(factor)
            if not step.back and await self._choose_again(label):
                await self._pass_routine_steps(stop_at_error)
                return
            self._sign_in.steer(None)
            await self.go_back()
            if not self.asks(Purpose.FACTOR_CHOICE):
                raise self.out_of_place("Back or a message, which must lead to the factor choice")
        self._enter(factor)
        await self.pick(Purpose.FACTOR_CHOICE, label, stop_at_error=stop_at_error)

    async def go_back(self) -> None:
        """Take the pending step's Back option, or pass it by if it is only a message."""
        if self.step.kind is not None and not self.step.back:
            raise TreeError(f"the tree offers no way back from {self.step.step.callbacks}")
        await self._post(self.step, self.step.back, is_repeatable=True)
        await self._pass_routine_steps()

    async def reach(self, factor: Factor, ask: Purpose) -> None:
        """Stand at a factor's step, where the tree may have led by itself."""
        if not self.asks(ask):
            await self.choose(factor)
        if not self.asks(ask):
            raise self.out_of_place(f"the choice of {self._contract.labels[factor]}")
        self._sign_in.steer(factor)

    def _enter(self, factor: Factor | None) -> None:
        if factor:
            self._sign_in.steer(factor)
        else:
            self._sign_in.let_tree_lead()

    async def _choose_again(self, label: str) -> bool:
        """Post the kept factor choice. False if AM refuses, but the pending step is a message to pass by."""
        kept = self._read(self._sign_in.choice_step)
        try:
            await self._submit(
                kept, {kept.asks[Purpose.FACTOR_CHOICE]: self._index(kept, Purpose.FACTOR_CHOICE, label)}
            )
        except LockedOutError:
            raise
        except (JourneyEndedError, UnexpectedReplyError) as error:
            if self.step.kind is None and not isinstance(error, LoginFailedError):
                return False
            if not isinstance(error, JourneyTimedOutError):
                raise TreeError(f"{_ALLOWLISTING} ({error})") from error
            _log.warning("%s, unless the journey simply ran out of time", _ALLOWLISTING)
            raise
        return True

    def _read(self, kept: KeptStep | None) -> ParsedStep:
        if kept is None:
            raise TreeError("the tree has offered no factor choice to go back to")
        return ParsedStep(Step(kept.raw), self._contract, self._sign_in.progress)

    @staticmethod
    def _index(step: ParsedStep, ask: Purpose, label: str) -> int:
        index = step.asks[ask].index_of(label) if ask in step.asks else None
        if index is None:
            raise TreeError(f"{step.step.callbacks} no longer offers {label}")
        return index

    async def _pass_routine_steps(
        self, stop_at_error: bool = False, skips_messages: bool = False, skips_error: bool = False
    ) -> None:
        sign_in = self._sign_in
        shows_messages = (
            self._contract.names.allow_forms and not sign_in.progress.is_steered and not skips_messages
        )
        while not self.is_finished and (step := self.step).kind is None:
            if stop_at_error and step.shows_error:
                return
            if step.shows_error and skips_error:
                skips_error = False
            elif shows_messages and Purpose.MESSAGE in step.asks and ROUTINE.isdisjoint(step.asks):
                sign_in.pending_asks = [Purpose.FORM]
                sign_in.note(Asked(Question.HARMLESS))
                return
            await self._submit(step, {})

    async def _submit(
        self,
        step: ParsedStep,
        given: Values,
        headers: Mapping[str, str] | None = None,
        query: Mapping[str, str] | None = None,
    ) -> None:
        sign_in, values = self._sign_in, {**step.onward, **given}
        for ask in ROUTINE.intersection(step.asks):
            callback, device_print = step.asks[ask], sign_in.device_print
            if ask is Purpose.DEVICE_PRINT and device_print is not None:
                sign_in.print_salt = await self._print_salt()
                device_print = salted(
                    device_print, sign_in.print_salt, callback.type == "DeviceProfileCallback"
                )
            values[callback] = routine_answer(ask, callback, device_print, sign_in.aii, sign_in.channel)
        if step.kind in STEERED - {Purpose.QUESTION} and step.asks[step.kind] not in values:
            raise TreeError(
                f"the tree asked for {step.asks[step.kind]} where the gateway has no answer to it"
            )
        is_harmless_choice = step.kind is Purpose.FACTOR_CHOICE and sign_in.progress.branch in _SENDS_NOTHING
        is_repeatable = is_harmless_choice or (step.kind in _REPEATABLE and Purpose.MESSAGE not in step.asks)
        is_repeatable |= step.kind is None and not ROUTINE.isdisjoint(step.asks)
        await self._post(step, values, headers, query, is_repeatable=is_repeatable)

    async def _post(
        self,
        step: ParsedStep,
        values: Values,
        headers: Mapping[str, str] | None = None,
        query: Mapping[str, str] | None = None,
        *,
        is_repeatable: bool,
    ) -> None:
        if self.calls >= _MAX_CALLS_PER_REQUEST:
            raise TreeError(f"the tree never stops asking; the last step was {step.step.callbacks}")
        if self._contract.names.proof == "session":
            # Refused before AM hears the answer, which could have it mail a link that carries the marks on.
            events = self._on_answer(step, values, has_print=self._sign_in.has_device_print)
            if is_lost(reduce(after, events, self._sign_in.evidence)):
                raise TreeError(Refusal.USER_CHANGED.value)
        self.calls += 1
        call = self._tree.submit(
            step.step,
            values,
            self._sign_in.cookies,
            headers={**self._headers, **(headers or {})},
            query=query,
            is_repeatable=is_repeatable,
        )
        try:
            await self._call(call, lambda: self._note_answered(step, values))
        except UnavailableError as error:
            self.calls -= not error.was_sent
            raise

    async def _call(self, call: Awaitable[Step | Login], on_reply: Callable[[], None] | None) -> None:
        result: Step | Login | None = None
        try:
            result = await call
        except LoginFailedError as error:
            if on_reply:
                on_reply()
            self._on_failure(error)
            raise
        except UnexpectedReplyError as error:
            if not (error.has_succeeded and self._sign_in.journey):
                raise
        if on_reply:
            on_reply()
        self.has_replied = True
        if isinstance(result, Step):
            self._arrive(result)
        else:
            self.login, self.is_finished, self._sign_in.pending_asks = result, True, []

    def _note_answered(self, step: ParsedStep, values: Values) -> None:
        sign_in, progress = self._sign_in, step.after(list(values))
        # The step was read before the gateway chose its branch.
        sign_in.progress = progress._replace(mode=sign_in.progress.mode, branch=sign_in.progress.branch)
        sign_in.ledger.passwords += step.asks.get(Purpose.SECRET) in values
        sign_in.note(*self._on_answer(step, values, has_print=sign_in.has_device_print))

    def _arrive(self, result: Step) -> None:
        sign_in, progress = self._sign_in, self._sign_in.progress
        step = ParsedStep(result, self._contract, progress)
        # When one part of a Page node asks again, AM sends the others back as they were typed.
        if echoed := _echoed_secrets(step):
            step = ParsedStep(Step(result.answered(echoed)), self._contract, progress)
        self._step = step
        _require_servable(step, self._contract.names)
        if step.kind is Purpose.PASSCODE:
            sign_in.progress = progress._replace(code_prompt=step.asks[Purpose.PASSCODE].prompt)
        sign_in.note(*on_arrival(step))
        self.has_shown_error |= step.shows_error
        sign_in.pending_asks = [] if step.kind is None else [step.kind]
        if step.needs_form and step.kind is not Purpose.FORM and self._contract.names.allow_forms:
            sign_in.pending_asks.append(Purpose.FORM)
        if step.kind is Purpose.FORM and step.wait:
            sign_in.pending_asks.append(Purpose.WAIT)
        if step.kind is Purpose.FACTOR_CHOICE:
            sign_in.choice_step, sign_in.pending_step = KeptStep(step.step.raw), None
        else:
            sign_in.pending_step = KeptStep(step.step.raw)


def _echoed_secrets(step: ParsedStep) -> dict[Callback, Any]:
    blanks: dict[Callback, Any] = {c: "" for c in step.all_of(*_SECRETS) if c.inputs[0][1]}
    return blanks | {c: {"answer": ""} for c in step.roles if c.type == "KbaCreateCallback"}

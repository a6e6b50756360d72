"""One sign-in's walk through the tree."""

import logging
from collections.abc import Mapping

import orjson

from flows._device_print import as_profile
from flows._kept_step import KeptStep
from flows._ports import Factor
from flows._sign_in import Ask, SignIn
from flows._steps import Contract, ParsedStep, TreeError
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

_MAX_CALLS_PER_REQUEST = 20
# These are answered from the sign-in itself, wherever the tree puts them.
_ROUTINE = {Ask.METADATA, Ask.DEVICE_PRINT}
_ALLOWLISTING = (
    "AM refused the factor choice when it was posted again. That fails where AM allowlists authIds "
    "(authentication session allowlisting): give the tree's factor steps a Back option"
)


class Journey:
    """Keeps the sign-in in step with AM after every call, so that it can be saved at any fault."""

    def __init__(self, sign_in: SignIn, tree: Tree, contract: Contract) -> None:
        self._sign_in = sign_in
        self._tree = tree
        self._contract = contract
        self._page: ParsedStep | None = None
        self.login: Login | None = None
        self.calls = 0
        """Those of this request that may have reached AM."""

    @property
    def page(self) -> ParsedStep:
        if self._page is None:
            self._page = self._read(self._sign_in.pending_step or self._sign_in.choice_step)
        return self._page

    def asks(self, ask: Ask) -> bool:
        return ask in self._sign_in.pending_asks

    @property
    def has_passed(self) -> bool:
        """Whether the tree is done with the second factor."""
        return self.login is not None or self.asks(Ask.REMEMBER_DEVICE)

    def out_of_place(self, after: str) -> TreeError:
        what = "gave a token" if self.login else f"asked for {self.page.step.callbacks}"
        return TreeError(f"the tree {what} after {after}")

    async def start(self) -> None:
        try:
            self._arrive(await self._tree.start(self._sign_in.cookies))
        except JourneyEndedError as error:
            raise TreeError(f"before any credentials were sent: {error}") from error
        await self._pass_routine_steps()

    async def answer(self, answers: Mapping[Ask, str | int], *, stop_at_error: bool = False) -> None:
        """Answer the pending step, and go on to the next that needs an answer."""
        await self._submit(self.page, answers)
        await self._pass_routine_steps(stop_at_error)

    async def pick(self, ask: Ask, label: str, *, stop_at_error: bool = False) -> None:
        await self.answer({ask: self._index(self.page, ask, label)}, stop_at_error=stop_at_error)

    async def choose(self, factor: Factor) -> None:
        """Enter a factor's branch from wherever the journey stands."""
        label, stop_at_error = self._contract.labels[factor], factor is Factor.OTP
        if not self.asks(Ask.FACTOR_CHOICE):
            if not self.page.back and await self._choose_again(label):
                await self._pass_routine_steps(stop_at_error)
                return
            await self._post(self.page.step, self.page.back)
            await self._pass_routine_steps()
            if not self.asks(Ask.FACTOR_CHOICE):
                raise self.out_of_place("Back or a message, which must lead to the factor choice")
        await self.pick(Ask.FACTOR_CHOICE, label, stop_at_error=stop_at_error)

    async def reach(self, factor: Factor, ask: Ask) -> None:
        """Stand at a factor's step, where the tree may have led by itself."""
        if not self.asks(ask):
            await self.choose(factor)
        if not self.asks(ask):
            raise self.out_of_place(f"the choice of {self._contract.labels[factor]}")

    async def _choose_again(self, label: str) -> bool:
        """Post the kept factor choice. False if AM refuses, but the pending step is a message to pass by."""
        kept = self._read(self._sign_in.choice_step)
        try:
            await self._submit(kept, {Ask.FACTOR_CHOICE: self._index(kept, Ask.FACTOR_CHOICE, label)})
        except LockedOutError:
            raise
        except (JourneyEndedError, UnexpectedReplyError) as error:
            if not self.page.asks and not isinstance(error, LoginFailedError):
                return False
            if not isinstance(error, JourneyTimedOutError):
                raise TreeError(f"{_ALLOWLISTING} ({error})") from error
            _log.warning("%s, unless the journey simply ran out of time", _ALLOWLISTING)
            raise
        return True

    def _read(self, kept: KeptStep | None) -> ParsedStep:
        if kept is None:
            raise TreeError("the tree has offered no factor choice to go back to")
        return ParsedStep(Step(kept.raw), self._contract)

    @staticmethod
    def _index(page: ParsedStep, ask: Ask, label: str) -> int:
        index = page.asks[ask].index_of(label)
        if index is None:
            raise TreeError(f"{page.asks[ask]} no longer offers {label}")
        return index

    async def _pass_routine_steps(self, stop_at_error: bool = False) -> None:
        while self.login is None and self.page.asks.keys() <= _ROUTINE:
            if stop_at_error and self.page.shows_error:
                return
            await self._submit(self.page, {})

    async def _submit(self, page: ParsedStep, answers: Mapping[Ask, str | int]) -> None:
        values = dict(page.onward)
        for ask, callback in page.asks.items():
            values[callback] = answers[ask] if ask in answers else self._routine_answer(ask, callback)
        await self._post(page.step, values)
        if Ask.DEVICE_PRINT in page.asks:
            self._sign_in.is_print_sent = True

    def _routine_answer(self, ask: Ask, callback: Callback) -> str:
        sign_in = self._sign_in
        if ask is Ask.METADATA:
            return orjson.dumps({"aii": sign_in.aii, "channel": sign_in.channel}).decode()
        if ask is Ask.DEVICE_PRINT and sign_in.device_print is not None:
            is_profile = callback.type == "DeviceProfileCallback"
            return as_profile(sign_in.device_print) if is_profile else sign_in.device_print
        raise TreeError(f"the tree asked for {callback} where the gateway has no answer to it")

    async def _post(self, step: Step, values: Mapping[Callback, str | int]) -> None:
        if self.calls >= _MAX_CALLS_PER_REQUEST:
            raise TreeError(f"the tree never stops asking; the last step was {step.callbacks}")
        self.calls += 1
        try:
            result = await self._tree.submit(step, values, self._sign_in.cookies)
        except UnavailableError as error:
            self.calls -= not error.was_sent
            raise
        self._arrive(result)

    def _arrive(self, result: Step | Login) -> None:
        sign_in = self._sign_in
        if isinstance(result, Login):
            self.login = result
            sign_in.pending_asks = []
            return
        self._page = page = ParsedStep(result, self._contract)
        if page.unknown:
            raise TreeError(f"the tree asked for something that the gateway does not know: {page.unknown}")
        sign_in.pending_asks = list(page.asks)
        if Ask.FACTOR_CHOICE in page.asks:
            sign_in.choice_step, sign_in.pending_step = KeptStep(result.raw), None
        else:
            sign_in.pending_step = KeptStep(result.raw)

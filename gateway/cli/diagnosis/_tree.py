"""The trees: their first steps and, with a user, the way to the factor choice."""

import secrets
from contextlib import suppress
from dataclasses import dataclass, field

import orjson

from flows import Ask, Contract, Factor, ParsedStep
from forgerock import Callback, ForgeRockError, LockedOutError, Login, LoginFailedError, Step, Tree
from gateway.app.settings import Settings
from gateway.cli.diagnosis._probe import Probe
from gateway.cli.diagnosis._report import Check, Report

_MAX_STEPS = 20
_TREE_KEY = "forgerock.authIndexValue"
_BEFORE_THE_CHOICE = {Ask.USER_NAME, Ask.SECRET, Ask.METADATA, Ask.DEVICE_PRINT}
_SETTINGS_FOR = {
    "TextInputCallback": ("tree.metadataPrompt", "If it takes the metadata, write its prompt here"),
    "HiddenValueCallback": ("tree.devicePrintId", "If it takes the device print, write its id here"),
    "ChoiceCallback": (
        "tree.otpLabel",
        "If it is the factor choice, write its labels here and in the keys beside",
    ),
}
_LOCK_ADVICE = "Further tries may lock the account"


@dataclass(frozen=True)
class TrialUser:
    name: str
    password: str = field(repr=False)


class Trees:
    def __init__(self, probe: Probe, report: Report, settings: Settings) -> None:
        self._probe = probe
        self._report = report
        self._settings = settings
        self._contract = Contract(settings.tree)
        self._has_endpoint = True

    async def check_main(self, user: TrialUser | None) -> None:
        cookies: dict[str, str] = {}
        step = None
        key, advice = _TREE_KEY, "It must name a tree that is enabled in the realm"
        if self._settings.forgerock.auth_url:
            key, advice = "forgerock.authURL", "Remove it, so that it follows from baseURL and realm"
        with self._report.check("tree", key, advice) as check:
            step = await self._start(self._probe.am.tree, cookies, check)
        if user and step:
            with self._report.check("sign-in", _TREE_KEY, "Look for this step in AM's log") as check:
                await self._walk(step, cookies, user, check)
        elif user:
            self._report.not_tried("the start of the tree", "sign-in")

    async def check_passwordless(self, name: str) -> None:
        if not self._has_endpoint:
            self._report.not_tried("the trees' endpoint", "passwordless tree")
            return
        with self._report.check("passwordless tree", "forgerock.passwordlessTree") as check:
            await self._start(self._probe.am.tree_named(name), {}, check, never=Ask.SECRET)

    async def _start(
        self, tree: Tree, cookies: dict[str, str], check: Check, never: Ask | None = None
    ) -> Step | None:
        try:
            step = await tree.start(cookies)
        except ForgeRockError:
            if not self._probe.said("No Configuration found"):
                self._has_endpoint = self._probe.status != 404
                raise
            check.fail("AM has no such tree in this realm. Write its name as AM's console shows it")
            return None
        if isinstance(step, Login):
            await self._log_out(step)
            check.fail("the tree signs in whoever asks, with no credentials at all. Take it out of use")
            return None
        page = ParsedStep(step, self._contract)
        if never in page.asks or not page.asks.keys() <= _BEFORE_THE_CHOICE:
            check.fail(f"the tree starts with {self._summary(page)}, but must ask for the user name first")
        else:
            self._judge(page, "step 1", check)
        return step if check.has_passed else None

    async def _walk(self, step: Step, cookies: dict[str, str], user: TrialUser, check: Check) -> None:
        """Each of the name and the password is sent once at most, and no factor is ever chosen."""
        page, sent = ParsedStep(step, self._contract), dict[Ask, str]()
        for number in range(2, _MAX_STEPS + 1):
            answers = {callback: self._answer(ask, callback, user) for ask, callback in page.asks.items()}
            sent |= {ask: callback.prompt for ask, callback in page.asks.items()}
            try:
                result = await self._probe.am.tree.submit(page.step, {**page.onward, **answers}, cookies)
            except LoginFailedError as error:
                check.fail(_why_ended(error, has_sent_password=Ask.SECRET in sent), "--user")
                return
            if isinstance(result, Login):
                await self._log_out(result)
                self._judge_token(check, has_sent_password=Ask.SECRET in sent)
                return
            page = ParsedStep(result, self._contract)
            self._judge(page, f"step {number}", check)
            if not check.has_passed or self._has_arrived(page, sent, check):
                return
        check.fail(f"the tree has not come to the factor choice after {_MAX_STEPS} steps. Look for a loop")

    def _has_arrived(self, page: ParsedStep, sent: dict[Ask, str], check: Check) -> bool:
        """Whether the walk ends at this page, well or badly. `sent` has the prompts that were answered."""
        asks = page.asks
        is_asked_again = {ask for ask in asks.keys() & sent.keys() if asks[ask].prompt == sent[ask]}
        if Ask.USER_NAME in asks.keys() & sent.keys() or Ask.SECRET in is_asked_again:
            check.fail(
                f"the tree asks again, so it refused the name or the password. {_LOCK_ADVICE}", "--user"
            )
        elif Ask.SECRET in asks and Ask.SECRET in sent:
            check.fail("a second secret follows the password. Put a factor choice before the passcode")
        elif Ask.DEVICE_PRINT in asks and Ask.DEVICE_PRINT in sent:
            check.fail("the tree asks for the device print twice. It must go on after an empty one")
        elif asks.keys() <= _BEFORE_THE_CHOICE:
            return False
        elif not {Ask.USER_NAME, Ask.SECRET} <= sent.keys():
            check.fail("this step comes before the name and the password. Move it behind them")
        elif Ask.FACTOR_CHOICE in asks:
            self._judge_factors(asks[Ask.FACTOR_CHOICE], check)
        elif Ask.NPPI_VERDICT in asks:
            check.ok("the password is accepted, and the tree goes straight to NPPI")
        else:
            check.fail(
                "this step comes with no factor choice before it. A choice needs two options to be sent"
            )
        return True

    def _answer(self, ask: Ask, callback: Callback, user: TrialUser) -> str:
        if callback.type == "DeviceProfileCallback":
            return orjson.dumps({"identifier": secrets.token_hex(16), "metadata": {}}).decode()
        aii = self._settings.policy.aii
        metadata = {"aii": secrets.token_hex(16) if aii == "generate" else aii, "channel": "web"}
        return {
            Ask.USER_NAME: user.name,
            Ask.SECRET: user.password,
            Ask.METADATA: orjson.dumps(metadata).decode(),
            Ask.DEVICE_PRINT: "{}",
        }[ask]

    def _judge(self, page: ParsedStep, place: str, check: Check) -> None:
        if not page.unknown:
            check.ok(f"{place} is understood: {self._summary(page)}")
        for callback in page.unknown:
            key, advice = _SETTINGS_FOR.get(callback.type, (None, "Take its node out of this tree"))
            check.fail(f"{place} is not understood: {self._describe(callback)}. {advice}", key)

    def _judge_token(self, check: Check, *, has_sent_password: bool) -> None:
        if not has_sent_password:
            check.fail("the tree signs the user in without asking for a password")
        elif self._settings.policy.allow_password_only:
            check.warn("the password alone signs this user in", "policy.allowPasswordOnly")
        else:
            check.fail(
                "the tree gives a token with no second factor, which the gateway refuses. Add a factor "
                "choice, and see that an empty device print is never trusted"
            )

    def _judge_factors(self, choice: Callback, check: Check) -> None:
        labels, policy = self._contract.labels, self._settings.policy
        offered = self._contract.factors_in(choice)
        check.ok(f"the password is accepted, and the tree offers {', '.join(labels[f] for f in offered)}")
        known = {choice.index_of(label) for label in labels.values()}
        if others := [self._report.quote(x) for index, x in enumerate(choice.labels) if index not in known]:
            check.warn(f"no factor has the label {', '.join(others)}, so it is never chosen", "tree")
        wanted = (
            (Factor.OTP, policy.otp.channels, "tree.otpLabel"),
            (Factor.KBA, policy.use_kba, "tree.kbaLabel"),
            (Factor.NPPI, policy.use_nppi, "tree.nppiLabel"),
            (Factor.APPROVAL, self._settings.authenticators, "tree.externalLabel"),
        )
        for factor, is_configured, key in wanted:
            if is_configured and factor not in offered:
                check.warn(f"the tree does not offer {labels[factor]}, so the gateway will not either", key)

    def _summary(self, page: ParsedStep) -> str:
        named = {callback: ask for ask, callback in page.asks.items()}
        described = [
            self._describe(callback) + (f" as {named[callback]}" if callback in named else "")
            for callback in page.step.callbacks
        ]
        return "; ".join(described) or "nothing"

    def _describe(self, callback: Callback) -> str:
        quote = self._report.quote
        detail = callback.hidden_id if callback.type == "HiddenValueCallback" else callback.prompt
        detail = ", ".join(callback.labels) or detail
        return quote(callback.type).strip('"') + (f" {quote(detail)}" if detail else "")

    async def _log_out(self, login: Login) -> None:
        with suppress(ForgeRockError):
            await self._probe.am.log_out(login)


def _why_ended(error: LoginFailedError, *, has_sent_password: bool) -> str:
    if isinstance(error, LockedOutError):
        return "AM reports the account as locked. Unlock it, or try another"
    if not has_sent_password:
        return "AM ended the journey before it asked for the password. Check the name, then AM's log"
    return f"AM refused the name or the password, or a later node failed. {_LOCK_ADVICE}"

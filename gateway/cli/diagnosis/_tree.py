"""The trees: their first steps and, with a user, the way to the first step that needs a person."""

import secrets
from contextlib import suppress
from dataclasses import dataclass, field

import httpx

from flows import Progress, Purpose, Stage, StepView
from forgerock import ForgeRockError, LockedOutError, Login, LoginFailedError, Step, Tree
from gateway.app.settings import Settings
from gateway.cli.diagnosis._probe import Probe
from gateway.cli.diagnosis._report import Check, Report
from gateway.cli.diagnosis._steps import StepJudge
from gateway.cli.diagnosis._tokens import check_tokens

_MAX_STEPS = 20
_TREE_KEY = "forgerock.authIndexValue"
_LOCK_ADVICE = "Further tries may lock the account"


@dataclass(frozen=True)
class TrialUser:
    name: str
    password: str = field(repr=False)


@dataclass(repr=False)
class Walk:
    """What was sent and heard on the way through the tree, so that a whole sign-in can go on from there."""

    aii: str
    device_print: dict[str, str] = field(default_factory=lambda: {"identifier": secrets.token_hex(32)})
    """What the sign-in page sends from a new browser."""
    needs_start: bool = False
    replies: dict[bytes, httpx.Response] = field(default_factory=dict)
    """By the body that was posted."""
    needs_a_person: bool = False
    roles_forecast: str = ""


class Trees:
    def __init__(self, probe: Probe, report: Report, settings: Settings) -> None:
        self._probe = probe
        self._report = report
        self._settings = settings
        self._steps = StepJudge(settings)
        self._has_endpoint = True
        self.walk = Walk(secrets.token_hex(16) if settings.policy.aii == "generate" else settings.policy.aii)

    async def check_main(self, user: TrialUser | None) -> bool:
        """Whether AM has the tree."""
        cookies: dict[str, str] = {}
        view, am = None, self._settings.forgerock
        key, advice = _TREE_KEY, "It must name a tree that is enabled in the realm"
        if am.auth_url:
            key, advice = "forgerock.authURL", "Remove it, so that it follows from baseURL and realm"
        with self._report.check("tree", key, advice) as check:
            if (named := am.tree_url.params["authIndexValue"]) != am.auth_index_value:
                check.warn(f"names the tree {named}, which runs in place of {_TREE_KEY}")
            view = await self._start(self._probe.am.tree, cookies, Progress(), check)
            if view and view.offers:
                check.fail("the factor choice comes before the name and the password. Move it behind them")
            elif view and not _is_routine(view):
                self.walk.needs_start = True
                check.ok(
                    "the tree does not open with just a name and a password, so front-ends should send start"
                )
        has_tree = self._probe.status == 200
        if user is None:
            return has_tree
        if view and check.has_passed:
            with self._report.check("sign-in", _TREE_KEY, "Look for this step in AM's log") as check:
                await self._walk(view, cookies, user.name, user.password, check)
        else:
            self._report.not_tried("the start of the tree", "sign-in")
        return has_tree

    async def check_others(self) -> None:
        """The passwordless tree and the side journeys, as far as their first steps."""
        if name := self._settings.forgerock.passwordless_tree:
            with self._report.check("passwordless tree", "forgerock.passwordlessTree") as check:
                view = await self._start_named(name, Progress(), check)
                if view and (Purpose.SECRET in view.asks or not _is_routine(view)):
                    kinds = ", ".join(callback.type for callback in view.asks.values())
                    check.fail(f"the tree starts with {kinds}, but must ask for the user name alone")
        for ours, name in self._settings.journeys.items():
            with self._report.check("side journey", f"journeys.{ours}") as check:
                if await self._start_named(name, Progress(is_side_journey=True), check):
                    check.ok(f"{ours} starts")

    async def _start_named(self, name: str, progress: Progress, check: Check) -> StepView | None:
        if self._has_endpoint:
            return await self._start(self._probe.am.tree_named(name), {}, progress, check)
        self._report.not_tried("the trees' endpoint", check.name)
        return None

    async def _start(
        self, tree: Tree, cookies: dict[str, str], progress: Progress, check: Check
    ) -> StepView | None:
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
        view = self._steps.judge(step, 1, progress, check)
        return view if check.has_passed else None

    async def _walk(
        self, view: StepView, cookies: dict[str, str], name: str, password: str, check: Check
    ) -> None:
        """Each of the name and the password is sent once at most, and no factor is chosen or answered."""
        walk, before = self.walk, Progress()
        for number in range(2, _MAX_STEPS + 1):
            if reply := self._probe.last:
                walk.replies[self._probe.last_sent] = reply
            if view.parsed is None or self._ends_at(view, before, check):
                walk.needs_a_person = check.has_passed
                return
            before = view.progress
            try:
                answers = view.answers(name, password, walk.device_print, walk.aii)
                result = await self._probe.am.tree.submit(view.parsed.step, answers, cookies)
            except LoginFailedError as error:
                check.fail(self._why_ended(error, view, check), "--user")
                return
            if not isinstance(result, Step):
                await self._judge_login(result, before, check)
                return
            view = self._steps.judge(result, number, before, check)
            if not check.has_passed:
                return
        check.fail(f"the tree has asked nothing of the user after {_MAX_STEPS} steps. Look for a loop")

    def _ends_at(self, view: StepView, before: Progress, check: Check) -> bool:
        """Whether the walk ends at this step, well or badly."""
        if view.is_asked_again:
            check.fail(
                f"the tree asks again, so it refused the name or the password. {_LOCK_ADVICE}", "--user"
            )
        elif Purpose.DEVICE_PRINT in view.asks and before.has_sent_print:
            check.fail(
                "the tree asks for the device print twice. It must go on after one that it does not know"
            )
        elif _is_routine(view):
            return False
        elif view.offers and before.password_mark is None:
            check.fail("the factor choice comes before the password. Move it behind")
        elif view.offers:
            self._steps.judge_offers(view, check)
        else:
            factor = f", which counts as the factor {view.factor}" if view.factor else ""
            check.ok(f"the user comes to the stage {view.stage}{factor}")
        return True

    async def _judge_login(self, login: Login, progress: Progress, check: Check) -> None:
        if progress.password_mark is None:
            check.fail("the tree signs the user in without asking for a password")
        elif self._settings.policy.allow_password_only:
            check.warn("the password alone signs this user in", "policy.allowPasswordOnly")
        else:
            check.fail(
                "the tree gives a token with no second factor, which the gateway refuses. Add one, and see "
                "that a device print that the tree does not know is never trusted"
            )
        await check_tokens(self._probe.am, login, self._settings, self._report)
        await self._log_out(login)

    def _why_ended(self, error: LoginFailedError, answered: StepView, check: Check) -> str:
        said = f" AM says {check.report.quote(error.reason)}." if error.reason else ""
        if isinstance(error, LockedOutError):
            return "AM reports the account as locked. Unlock it, or try another"
        if answered.progress.password_mark is None:
            return (
                f"AM ended the journey before it asked for the password.{said} Check the name, then AM's log"
            )
        return f"AM refused the name or the password, or a later node failed.{said} {_LOCK_ADVICE}"

    async def _log_out(self, login: Login) -> None:
        with suppress(ForgeRockError):
            await self._probe.am.log_out(login)


def _is_routine(view: StepView) -> bool:
    """Whether the gateway gets past the step with no more than a name and a password."""
    return view.stage is Stage.CREDENTIALS or (view.parsed is not None and view.parsed.kind is None)

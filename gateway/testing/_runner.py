"""Running one scenario file, in this process or against a running gateway."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import httpx

from gateway import SettingsError
from gateway.documents import Document, DocumentError, Mistake, describe
from gateway.testing._client import Client
from gateway.testing._hosting import Bridge
from gateway.testing._local import SANDBOX_URL, Stagedoor
from gateway.testing._playback import played_back
from gateway.testing._references import StepError, references_in
from gateway.testing._scenario import Scenario, load_scenario
from gateway.testing._steps import Player, Target

_BUNDLED = Path(__file__).with_name("scenarios")
_EXTRA = re.compile(r"stagedoor\[([\w,-]+)\]")
_SETUP = ("tree", "variant", "vendors", "settings", "users")

Verdict = Literal["passed", "failed", "skipped", "invalid"]


@dataclass
class Outcome:
    file: Path
    title: str | None = None
    verdict: Verdict = "passed"
    details: list[str] = field(default_factory=list)
    seconds: float = 0


@dataclass(frozen=True)
class Remote:
    url: str
    sandbox_url: str | None = None


class _CannotRunError(Exception):
    """Nothing is wrong with the scenario, but it cannot run here."""


def bundled_files() -> list[Path]:
    return sorted(_BUNDLED.glob("*.yaml"))


def run_file(file: Path, remote: Remote | None = None) -> Outcome:
    outcome, started_at = Outcome(file), time.monotonic()
    try:
        scenario, document = load_scenario(file)
        outcome.title = scenario.name
        with gateway_log() as log, ExitStack() as stack:
            if remote:
                target = _reach(remote, scenario, document, outcome, stack)
            else:
                target = _start(scenario, document, stack)
            _play(scenario, document, target, outcome)
        if outcome.verdict == "failed":
            outcome.details += [f"the gateway logged: {line}" for line in log]
    except DocumentError as error:
        outcome.verdict, outcome.details = "invalid", list(map(str, error.mistakes))
    except _CannotRunError as error:
        outcome.verdict, outcome.details = "skipped", [str(error)]
    outcome.seconds = time.monotonic() - started_at
    return outcome


def _play(scenario: Scenario, document: Document, target: Target, outcome: Outcome) -> None:
    player = Player(scenario, target)
    for at, step in enumerate(scenario.steps):
        try:
            player.play(step)
        except StepError as error:
            place = f"{document.file}:{document.line_of(('steps', at))}: step {at + 1}"
            outcome.verdict = "failed"
            outcome.details += f"{place}{f' ({step.name})' if step.name else ''}: {error}".split("\n")
            return


def _start(scenario: Scenario, document: Document, stack: ExitStack) -> Target:
    # As written, for the configuration's own model to say what is text and what a number.
    settings = document.data.get("settings") or {}
    try:
        if scenario.recorded:
            client, playback = stack.enter_context(played_back(settings))
            return Target(client, None, playback.clock.advance, playback)
        local = Stagedoor(settings=settings, variant=scenario.tree_variant(), vendors=scenario.vendors)
    except (SettingsError, ImportError) as error:
        if extra := _EXTRA.search(str(error)):
            raise _CannotRunError(f"needs the {extra[1]} extra: pip install '{extra[0]}'") from None
        if isinstance(error, SettingsError):
            raise DocumentError(_in_settings(mistake, document) for mistake in error.mistakes) from None
        raise
    stack.enter_context(local)
    _check_faults(scenario, document, local)
    for user in scenario.users:
        local.add_user(user)
    sandbox = Client(SANDBOX_URL, Bridge(local._portal, local._sandbox.app))
    return Target(local._client, stack.enter_context(closing(sandbox)), local.advance_clock)


def _check_faults(scenario: Scenario, document: Document, local: Stagedoor) -> None:
    for at, step in enumerate(scenario.steps):
        try:
            if step.fault:
                local.calls(step.fault.service, step.fault.operation)  # It refuses unknown names.
        except ValueError as error:
            raise DocumentError([describe(document, Scenario, ("steps", at, "fault"), str(error))]) from None


def _in_settings(mistake: Mistake, document: Document) -> Mistake:
    path = [int(index) if index else key for index, key in re.findall(r"\[(\d+)\]|([^.\[]+)", mistake.key)]
    line = document.line_of(("settings", *path))
    return Mistake(document.file, line, f"settings.{mistake.key}".rstrip("."), mistake.message)


def _reach(
    remote: Remote, scenario: Scenario, document: Document, outcome: Outcome, stack: ExitStack
) -> Target:
    if scenario.recorded:
        raise _CannotRunError("is a recording, which plays only in this process: leave out --url")
    for at, (step, written) in enumerate(zip(scenario.steps, document.data["steps"], strict=True)):
        place = f"step {at + 1} (line {document.line_of(('steps', at))})"
        if step.advance_clock is not None:
            raise _CannotRunError(f"{place} moves the clock, which a running gateway does not allow")
        names = {name for _, name, _ in references_in(written)}
        needs_sandbox = step.actions[0] not in {"send", "http"} or names & {"passcode", "sandbox"}
        if needs_sandbox and not remote.sandbox_url:
            raise _CannotRunError(f"{place} needs the sandbox: give its address with --sandbox")
    if setup := ", ".join(key for key in _SETUP if key in scenario.model_fields_set):
        if outcome.file.parent == _BUNDLED:
            raise _CannotRunError(f"needs its own {setup}, which a running gateway cannot be given")
        outcome.details.append(f"not applied, since the running gateway has its own: {setup}")
    gateway = stack.enter_context(closing(Client(remote.url)))
    sandbox = stack.enter_context(closing(Client(remote.sandbox_url))) if remote.sandbox_url else None
    if sandbox and any(step.fault for step in scenario.steps):
        stack.callback(_clear_faults, sandbox)
    return Target(gateway, sandbox, time.sleep)


def _clear_faults(sandbox: Client) -> None:
    """A fault that is still waiting would hit whoever uses that sandbox next."""
    with suppress(httpx.RequestError):
        sandbox.request("DELETE", "/sandbox/faults")


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(record.getMessage())


@contextmanager
def gateway_log() -> Iterator[list[str]]:
    """The cause of an `exc` is in the log alone."""
    collector = _Collector()
    logging.getLogger().addHandler(collector)
    try:
        yield collector.lines
    finally:
        logging.getLogger().removeHandler(collector)

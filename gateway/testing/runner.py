"""Running one scenario file, in this process or against a running gateway."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import httpx

from gateway import SettingsError
from gateway.documents import Document, DocumentError, Mistake, describe
from gateway.sandbox import Sandbox, User
from gateway.testing._client import Client
from gateway.testing._hosting import Bridge
from gateway.testing._local import SANDBOX_URL, Stagedoor
from gateway.testing._own_users import with_own_users
from gateway.testing._playback import played_back
from gateway.testing._references import FROM_THE_USER, StepError, references_in
from gateway.testing._scenario import Scenario, load_scenario
from gateway.testing._steps import Player, Target

_BUNDLED = Path(__file__).with_name("scenarios")
_EXTRA = re.compile(r"stagedoor\[([\w,-]+)\]")
_SETUP = ("tree", "variant", "journey", "outcomes", "vendors", "settings", "users")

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
    return files_in(_BUNDLED)


def files_in(folder: Path) -> list[Path]:
    """The YAML files at any depth, but for hidden ones."""
    return sorted(
        file
        for file in folder.rglob("*")
        if file.suffix.lower() in {".yaml", ".yml"}
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
        and not file.is_dir()
    )


def run_file(
    file: Path, remote: Remote | None = None, start: Callable[..., Stagedoor] = Stagedoor
) -> Outcome:
    """`start` makes the gateway and its sandbox, where there is no `remote`."""
    outcome, started_at = Outcome(file), time.monotonic()
    try:
        scenario, document = load_scenario(file)
        outcome.title = scenario.name
        with gateway_log() as log, ExitStack() as stack:
            if remote:
                target = _reach(remote, scenario, document, outcome, stack)
                if target.sandbox and _is_bundled(file):
                    scenario = stack.enter_context(with_own_users(scenario, target.sandbox))
            else:
                target = _start(scenario, document, start, stack)
            _play(scenario, document, target, outcome)
        if outcome.verdict == "failed":
            outcome.details += [f"the gateway logged: {line}" for line in log]
            for problem in target.problems():
                outcome.details += f"the sandbox says: {problem}".splitlines()
    except DocumentError as error:
        outcome.verdict, outcome.details = "invalid", list(map(str, error.mistakes))
    except StepError as error:
        outcome.verdict, outcome.details = "failed", [str(error)]
    except _CannotRunError as error:
        outcome.verdict, outcome.details = "skipped", [str(error)]
    outcome.seconds = time.monotonic() - started_at
    return outcome


def _is_bundled(file: Path) -> bool:
    return file.is_relative_to(_BUNDLED)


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


def _start(
    scenario: Scenario, document: Document, start: Callable[..., Stagedoor], stack: ExitStack
) -> Target:
    # As written, for the configuration's own model to say what is text and what a number.
    settings = document.data.get("settings") or {}
    try:
        if scenario.recorded:
            client, playback = stack.enter_context(played_back(settings, scenario.vendors))
            return Target(client, None, playback.clock.advance, playback)
        folder, outcomes = Path(document.file or "").parent, scenario.outcomes
        local = start(
            settings=settings,
            users=[*_samples_beside(scenario.users), *scenario.users],
            variant=scenario.tree_variant(),
            vendors=scenario.vendors,
            journey=[name if _is_a_name(name, folder) else folder / name for name in scenario.journey]
            or None,
            outcomes=folder / outcomes if isinstance(outcomes, str) else outcomes,
        )
    except (DocumentError, SettingsError, ImportError) as error:
        if extra := _EXTRA.search(str(error)):
            raise _CannotRunError(f"needs the {extra[1]} extra: pip install '{extra[0]}'") from None
        if isinstance(error, ImportError):
            raise
        prefix = "settings." if isinstance(error, SettingsError) else ""
        raise DocumentError(_placed(mistake, prefix, document) for mistake in error.mistakes) from None
    stack.enter_context(local)
    _check_faults(scenario, document, local)
    sandbox = Client(SANDBOX_URL, Bridge(local._portal, local._sandbox.app))
    return Target(
        local._client, stack.enter_context(closing(sandbox)), local.advance_clock, problems=local.problems
    )


def _samples_beside(users: list[User]) -> list[User]:
    replaced = {user.user_id.casefold() for user in users}
    return [user for user in Sandbox().users if user.user_id.casefold() not in replaced]


def _is_a_name(journey: str, folder: Path) -> bool:
    return journey.isidentifier() and not (folder / journey).exists()


def _check_faults(scenario: Scenario, document: Document, local: Stagedoor) -> None:
    for at, step in enumerate(scenario.steps):
        try:
            if step.fault:
                local.calls(step.fault.service, step.fault.operation)  # It refuses unknown names.
        except ValueError as error:
            raise DocumentError([describe(document, Scenario, ("steps", at, "fault"), str(error))]) from None


def _placed(mistake: Mistake, prefix: str, document: Document) -> Mistake:
    """A mistake in a part of the scenario, with its line there. One in another file has its own."""
    if mistake.file:
        return mistake
    key = f"{prefix}{mistake.key}".rstrip(".")
    path = tuple(int(index) if index else name for index, name in re.findall(r"\[(\d+)\]|([^.\[]+)", key))
    return Mistake(document.file, document.line_of(path), key, mistake.message)


def _reach(
    remote: Remote, scenario: Scenario, document: Document, outcome: Outcome, stack: ExitStack
) -> Target:
    if scenario.recorded:
        raise _CannotRunError("is a recording, which plays only in this process: leave out --url")
    kept = {name for step in scenario.steps for name in step.keep}
    for at, (step, written) in enumerate(zip(scenario.steps, document.data["steps"], strict=True)):
        place = f"step {at + 1} (line {document.line_of(('steps', at))})"
        if step.advance_clock is not None:
            raise _CannotRunError(f"{place} moves the clock, which a running gateway does not allow")
        names = {name.partition(".")[0] for _, name, _ in references_in(written)} - kept
        needs_sandbox = step.actions[0] not in {"send", "http"} or names & {*FROM_THE_USER, "sandbox"}
        if needs_sandbox and not remote.sandbox_url:
            raise _CannotRunError(f"{place} needs the sandbox: give its address with --sandbox")
    applied = {"users"} if remote.sandbox_url and _is_bundled(outcome.file) else set()
    if setup := ", ".join(key for key in _SETUP if key in scenario.model_fields_set - applied):
        if _is_bundled(outcome.file):
            raise _CannotRunError(f"needs its own {setup}, which a running gateway cannot be given")
        outcome.details.append(f"not applied, since the running gateway has its own: {setup}")
    gateway = stack.enter_context(closing(Client(remote.url)))
    sandbox = stack.enter_context(closing(Client(remote.sandbox_url))) if remote.sandbox_url else None
    if sandbox and any(step.fault for step in scenario.steps):
        stack.callback(_clear_faults, sandbox)
    return Target(gateway, sandbox, time.sleep, waits_out_limits=_is_bundled(outcome.file))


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

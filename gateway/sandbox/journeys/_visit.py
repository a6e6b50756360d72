"""What a node is given when the journey reaches it, what it may answer, and the register of node types."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gateway.documents.journeys import Journey, Node
from gateway.sandbox._account import Account
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._expiring import append_capped
from gateway.sandbox._truth import JourneyEvent, Proof
from gateway.sandbox.journeys._checks import own_contact
from gateway.sandbox.journeys._progress import Progress
from gateway.sandbox.journeys._words import translate
from gateway.sandbox.journeys.callbacks import Callback

LOGIN_FAILURE = "Login failure"
LOCKED_OUT = "User Locked Out."
_MAX_EVENTS = 100
_UUID = re.compile(r"[0-9a-f-]{36}")


class NodeError(Exception):
    """The node throws, which ends the journey. The caller is told `message`, and the call log the cause."""

    def __init__(self, cause: str, message: str = LOGIN_FAILURE) -> None:
        super().__init__(cause)
        self.message = message


class SetupError(Exception):
    """The sandbox cannot run the journey as it is set up. The text says what to change."""


@dataclass(frozen=True)
class RequestDetails:
    """What nodes may read of the HTTP request."""

    headers: Mapping[str, str] = field(default_factory=dict)
    """By lower-case name."""
    query: Mapping[str, str] = field(default_factory=dict)
    base_url: str = "http://localhost"
    """The sandbox's own address, as the caller reached it."""
    session_user: str | None = None
    """Whose SSO token came with the request."""

    @property
    def languages(self) -> list[str]:
        """The caller's languages in order, each followed by its base language."""
        tags = re.findall(
            r"(?:^|,)\s*([a-z]{2,3})(-[a-z]+)?", self.headers.get("accept-language", "").lower()
        )
        return [each for base, region in tags for each in (base + region, base)] + ["en"]


@dataclass(frozen=True)
class Visit:
    """One run of one node. A node that asks is run again with the answers."""

    node: Node
    journey: Journey
    progress: Progress
    sandbox: SandboxContext
    request: RequestDetails
    callbacks: list[Callback] = field(default_factory=list)
    """The node's own callbacks with their answers. Empty on the first run."""

    @property
    def shared(self) -> dict[str, Any]:
        return self.progress.shared

    @property
    def transient(self) -> dict[str, Any]:
        return self.progress.transient

    @property
    def memory(self) -> dict[str, Any]:
        """What this node keeps until the journey ends."""
        return self.progress.memory.setdefault(self.node.id, {})

    @property
    def headers(self) -> Mapping[str, str]:
        return self.request.headers

    @property
    def query(self) -> Mapping[str, str]:
        return self.request.query

    @property
    def now(self) -> float:
        return self.sandbox.clock()

    @property
    def known_account(self) -> Account | None:
        name, directory = str(self.shared.get("username", "")), self.sandbox.directory
        return directory.find(name) or (directory.find_by_id(name) if _UUID.fullmatch(name) else None)

    @property
    def account(self) -> Account:
        account = self.known_account
        if account is None:
            raise NodeError("the journey has named no user that the directory knows")
        return account

    def checked(self, proof: Proof, is_right: object, owner: str | None = None) -> bool:
        """Note what the node found, of the journey's user unless `owner` names another."""
        event = JourneyEvent("passed" if is_right else "failed", proof, self._name(owner), self.node.name)
        append_capped(self.progress.events, event, _MAX_EVENTS)
        return bool(is_right)

    def enrolled(self, proof: Proof) -> None:
        event = JourneyEvent("enrolled", proof, self._name(None), self.node.name)
        append_capped(self.progress.events, event, _MAX_EVENTS)

    def _name(self, given: str | None) -> str:
        account = self.known_account
        return given if given is not None else account.name if account else ""

    def send_passcode(self, channel: str, contact: str, passcode: str) -> None:
        account = self.known_account
        is_own = account and own_contact(account.user, channel, contact)
        self.progress.passcode_owner = account.name if account and is_own else ""
        self.progress.passcode_sent, self.progress.possible_senders = passcode, []
        name = account.name if account else str(self.shared.get("username", contact))
        self.sandbox.deliver(name, channel, contact, passcode)

    def state(self, key: str) -> Any:
        return self.transient.get(key, self.shared.get(key))

    def setting(self, name: str) -> Any:
        """The node's setting, or AM's default for it."""
        default = NODE_TYPES[self.node.type].settings[name]
        return _fitted(self.node.setting(name, default), default)

    def answer(self, name: str) -> Any:
        """The first input of the callback of that name, or None before the node has asked for it."""
        return next((each.value for each in self.callbacks if each.name == name), None)

    def words(self, english: str) -> str:
        """One of AM's own texts, in the caller's language."""
        return translate(english, self.request.languages)

    def text(self, name: str, default: str = "") -> str:
        """A setting that holds a text for each locale."""
        given = self.setting(name)
        if not isinstance(given, Mapping):
            return str(given or self.words(default))
        texts = {locale.lower().replace("_", "-"): text for locale, text in given.items()}
        fitting = [texts[each] for each in self.request.languages if each in texts]
        return str(next(iter(fitting or texts.values()), self.words(default)))


def _fitted(value: Any, default: Any) -> Any:
    """A setting in the type of its default, since AM too reads `"3"` as a number."""
    if isinstance(default, bool):
        return str(value).lower() == "true"
    if isinstance(default, list) and not isinstance(value, list | tuple):
        raise TypeError("a list is wanted")
    return int(value) if isinstance(default, int) else value


Result = str | list[Callback]
"""An outcome, or the callbacks to send."""
Run = Callable[[Visit], Result]
_Outcomes = tuple[str, ...] | Callable[[Mapping[str, Any]], tuple[str, ...]]
DECISION = ("true", "false")


@dataclass(frozen=True)
class NodeType:
    run: Run
    outcomes: _Outcomes
    settings: Mapping[str, Any]
    """Each setting that the node accepts, with its default."""

    def outcomes_of(self, settings: Mapping[str, Any]) -> tuple[str, ...]:
        """A Page node has those of its last child, which its settings do not tell."""
        return self.outcomes({**self.settings, **settings}) if callable(self.outcomes) else self.outcomes


NODE_TYPES: dict[str, NodeType] = {}


def node_type(names: str, outcomes: _Outcomes = ("outcome",), /, **settings: Any) -> Callable[[Run], Run]:
    """Register a function as the node type, or the several types, that `names` lists."""

    def register(run: Run) -> Run:
        NODE_TYPES.update(dict.fromkeys(names.split(), NodeType(run, outcomes, settings)))
        return run

    return register


def decided(is_true: object) -> str:
    return "true" if is_true else "false"

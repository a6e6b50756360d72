"""What the simulated services share: the users, the clock, the inbox and the way to the gateway."""

import ssl
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import httpx

from gateway.documents.journeys import Journey, Node, Script
from gateway.sandbox._answers import Answers
from gateway.sandbox._directory import Directory
from gateway.sandbox._expiring import Clock, Expiring, append_capped
from gateway.sandbox._inbox import Message
from gateway.sandbox._outcomes import OutcomeRule
from gateway.sandbox._truth import FinishedJourney
from gateway.sandbox._users import User
from gateway.sandbox._variant import Variant

_MAX_MESSAGES = 2000
_PENDING_SECONDS = 600


@dataclass
class ProviderLogin:
    provider: str
    is_saml: bool
    code: str | None = None
    """Set, with `user`, once somebody has signed in there."""
    user: str | None = None


class SandboxContext:
    """A simulator is given this, and knows nothing of the others or of how it is served."""

    def __init__(self, variant: Variant, clock: Clock) -> None:
        self.variant = variant
        self.clock = clock
        self.directory = Directory(variant, clock)
        self.inbox: list[Message] = []
        """The latest passcodes and links sent, oldest first."""
        self.finished: list[FinishedJourney] = []
        """The latest journeys that came to an end, oldest first."""
        self.on_message: Callable[[Message], None] | None = None
        """Called with each message as it is sent."""
        self.gateway_url = "http://127.0.0.1:8080"
        """Where phones and vendors' callbacks find the gateway. Set it before `gateway_settings`."""
        self.has_local_auth_url = True
        """Whether the hosted SAML service provider's Local Authentication URL is the gateway's page."""
        self.gateway_transport: httpx.AsyncBaseTransport | None = None
        """How they reach a gateway in the same process."""
        self.journeys: dict[str, Journey] = {}
        """The realm's journeys by name. One that is put here can be started at once."""
        self.outcomes: dict[str, OutcomeRule] = {}
        """What nodes do in place of their own work, by node id."""
        self.answers = Answers()
        """What scripts are told when they call out."""
        self.script_log: list[str] = []
        """The latest errors and warnings that scripts logged, and what the sandbox says of their runs."""
        self.script_runner: Callable[[Any], Any] | None = None
        """Runs the scripts of nodes that have no outcome set. It takes a `Visit` and returns a `Result`."""
        self.can_run_script: Callable[[Script], bool] = lambda script: bool(script.source.strip())
        """Which scripts that runner is given."""
        self.secrets: dict[str, str] = {}
        """What such scripts may read from AM's secret stores."""
        self.on_problem: Callable[[str], None] | None = None
        """Called with the cause when a node throws or a journey cannot be run."""
        self.on_outcome: Callable[[Node, str, str], None] | None = None
        """Called as each node is left, with its outcome and the name that the journey then holds."""
        self.push_registrations: Expiring[bool] = Expiring(clock, _PENDING_SECONDS)
        """Whether the QR code with this message id has been scanned."""
        self.provider_logins: Expiring[ProviderLogin] = Expiring(clock, _PENDING_SECONDS)
        """The visits to the identity provider that AM has begun, by their `state`."""

    @property
    def return_url(self) -> str:
        """Where mailed links and the identity provider send the browser."""
        return f"{self.gateway_url.rstrip('/')}/login"

    @property
    def users(self) -> list[User]:
        return [account.user for account in self.directory]

    def user(self, user_id: str) -> User:
        return self.directory.require(user_id).user

    def add_user(self, user: User) -> None:
        """Add an account, or start one of the same name afresh."""
        self.directory.add(user)

    def deliver(self, user_id: str, channel: str, contact: str, passcode: str = "", link: str = "") -> None:
        """Put a passcode or a link in the inbox."""
        message = Message(user_id, channel, contact, passcode, self.clock(), link)
        append_capped(self.inbox, message, _MAX_MESSAGES)
        if self.on_message:
            self.on_message(message)

    def gateway_client(self) -> httpx.AsyncClient:
        """A client for calls to the gateway, to be used with `async with`."""
        transport = self.gateway_transport or httpx.AsyncHTTPTransport(verify=_tls_context())
        return httpx.AsyncClient(base_url=self.gateway_url, transport=transport, trust_env=False)


@cache
def _tls_context() -> ssl.SSLContext:
    """Made once, since loading the authorities costs far more than a call does."""
    return httpx.create_ssl_context(trust_env=False)

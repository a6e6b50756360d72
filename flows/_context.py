"""One request's work on one sign-in: what every stage's module is handed."""

import logging
import re
from collections.abc import Awaitable, Callable
from functools import partial
from typing import NamedTuple

from flows._dependencies import Dependencies
from flows._failures import Failure, RefusalError
from flows._ledger import Receipt
from flows._lookup import Lookup
from flows._ports import Audit, Caller
from flows._state.sign_in import SignIn
from flows._steps.parsed import Contract
from flows._storage.budget import network_of
from flows._table import Outcome
from flows._tree_calls import Journey
from forgerock import Account, LockedOutError, LoginFailedError, Tokens, Tree

_log = logging.getLogger(__name__)

_WRONG_ANSWER = re.compile(
    r"^$|login failure|authentication failed|locked|not active|inactive|(user|account).{0,20}not (be )?found"
    r"|(invalid|incorrect|wrong|bad|unknown).{0,20}(password|credential|user)"
    r"|(password|credential).{0,20}(invalid|incorrect|wrong)",
    re.IGNORECASE,
)


class Result(NamedTuple):
    """How a move went: the outcome to fire, if any, and the failure to report, if any."""

    outcome: Outcome | None = None
    failure: Failure | None = None


class MoveContext:
    def __init__(
        self,
        deps: Dependencies,
        contract: Contract,
        sign_in: SignIn,
        caller: Caller,
        *,
        save: Callable[[], Awaitable[None]] | None = None,
        tree: Tree | None = None,
        delegated_scope: str | None = None,
    ) -> None:
        self.deps = deps
        self.contract = contract
        self.policy = deps.policy
        self.sign_in = sign_in
        self.stage_before = sign_in.stage
        """Where the client stands. The sign-in's own stage moves as soon as the table allows the move."""
        self.caller = caller
        tree = tree or (deps.am.tree_named(sign_in.journey) if sign_in.journey else deps.am.tree)
        # Not methods: the journey would then refer back to this, and each request leave a cycle to collect.
        self.audit: Audit = partial(_audit, deps, sign_in, caller)
        self.lookup = Lookup(deps, sign_in)
        on_failure = partial(_note_failure, self.audit, sign_in)
        self.journey = Journey(sign_in, tree, contract, caller, on_failure, self.lookup.print_salt)
        self.delegated_scope = delegated_scope
        self.account: Account | None = None
        """The user's account, if this request has read it."""
        self.tokens: Tokens | None = None
        """Once AM has issued them. They are revoked unless this request ends well."""
        self.begun_at = sign_in.expires_at - deps.policy.sign_in_seconds
        """When the sign-in's first move was made, which is before any mailed link."""
        self.sending: Receipt = []
        self.guessing: Receipt = []
        """The units of the guess that ended the journey, while its tokens are fetched."""
        self._save = save

    async def payer(self) -> bytes:
        """Whose budgets pay for a guess or a send. Until a user has given a name, their address does."""
        return await self.lookup.subject() or self.address_as_payer

    @property
    def address_as_payer(self) -> bytes:
        return b"\0" + network_of(self.caller.address)

    def login_failure(self, error: LoginFailedError) -> RefusalError:
        """An `icr`, which says so if AM's message speaks of something other than a wrong answer."""
        is_readable = not self.deps.tree.use_user_language
        if (
            is_readable
            and (self.sign_in.evidence.has_answered or self.sign_in.has_password)
            and _is_unusual(error)
        ):
            return RefusalError(Failure.INVALID_CREDENTIALS, endedByJourney=True)
        return RefusalError(Failure.INVALID_CREDENTIALS)

    async def save(self) -> None:
        if self._save is not None:
            await self._save()


def _audit(deps: Dependencies, sign_in: SignIn, caller: Caller, event: str, **fields: object) -> None:
    deps.audit(event, **sign_in.for_the_log, address=caller.address_text, client=sign_in.client_id, **fields)


def _note_failure(audit: Audit, sign_in: SignIn, error: LoginFailedError) -> None:
    level = logging.WARNING if _is_unusual(error) else logging.INFO
    _log.log(
        level, "AM ended the journey: %s", error.reason or "it gave no reason", extra=sign_in.for_the_log
    )
    audit("journey_ended", reason=error.reason)


def _is_unusual(error: LoginFailedError) -> bool:
    return not isinstance(error, LockedOutError) and not _WRONG_ANSWER.search(error.reason)

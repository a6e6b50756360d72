"""Everything that a sign-in runs with, gathered by whoever hosts it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from flows._budgets import Budgets
from flows._ports import Audit, Authenticator, Destinations, HumanCheck, People, Sessions
from flows._settings import Client, FailureOverride, Limits, Policy, SuperToken, TreeNames
from flows._state.sign_in import Stage
from flows._storage.keyring import Keyring
from flows._storage.store import Store
from forgerock import ForgeRock


@dataclass(frozen=True, kw_only=True)
class Dependencies:
    policy: Policy
    limits: Limits
    tree: TreeNames
    super_tokens: Sequence[SuperToken]
    clients: Mapping[str, Client]
    failures: Mapping[str, FailureOverride]
    request_seconds: float
    journeys: Mapping[str, str] = field(default_factory=dict)
    """Further trees that a client may start, by our names for them."""

    am: ForgeRock
    store: Store
    keyring: Keyring
    sessions: Sessions
    destinations: Destinations
    people: People | None
    human_check: HumanCheck | None
    authenticators: Mapping[str, Authenticator]
    audit: Audit
    clock: Callable[[], float]
    note_stage: Callable[[Stage | None, Stage | None], None] = lambda left, reached: None
    """Told each change of stage. None is the start, or an end without tokens."""

    @cached_property
    def budgets(self) -> Budgets:
        return Budgets(self.limits, self.store, self.keyring, self.request_seconds)

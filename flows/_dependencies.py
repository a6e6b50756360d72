"""Everything that a sign-in runs with, gathered by whoever hosts it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from flows._budgets import Budget
from flows._keyring import Keyring
from flows._ports import Audit, Authenticator, Destinations, HumanCheck, People, Sessions
from flows._settings import Client, FailureOverride, Limits, Policy, SuperToken, TreeNames
from flows._store import Store
from forgerock import ForgeRock

# A send is given back only when its sign-in succeeds, which takes a person a while. Waiting this long for
# that serves callers who are machines, and barely delays the refusal for everybody else.
_SEND_PENDING_SECONDS = 3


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

    @cached_property
    def guess_budget(self) -> Budget:
        rate = self.limits.failed_factors_per_account
        return Budget("guesses", rate, self.request_seconds, self.store, self.keyring)

    @cached_property
    def send_budget(self) -> Budget:
        return Budget("sends", self.limits.sends_per_account, _SEND_PENDING_SECONDS, self.store, self.keyring)

    @cached_property
    def address_budget(self) -> Budget:
        rate = self.limits.failed_sign_ins_per_address
        return Budget("address", rate, self.request_seconds, self.store, self.keyring)

    @cached_property
    def start_budget(self) -> Budget:
        rate = self.limits.starts_per_address or self.limits.failed_sign_ins_per_address
        return Budget("starts", rate, self.request_seconds, self.store, self.keyring)

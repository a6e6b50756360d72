"""What the gateway gives a vendor's folder, and what it expects back.

A folder exports `Settings`, a section of the configuration, and `build(settings, context) -> Vendor`.
"""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, nullcontext
from dataclasses import dataclass, field

from starlette.routing import Route

from flows import Audit, Authenticator, Budget, Entry, Keyring, Limits, Policy, Store
from forgerock import ForgeRock
from gateway.backends.outbound import Outbound
from gateway.web import WebContext


@dataclass(frozen=True, kw_only=True)
class VendorContext:
    """What a reload can replace is given as a function."""

    public_url: str | None
    secure_cookies: bool
    database_url: str = field(repr=False)
    secret_keys: Callable[[], tuple[str, ...]]
    policy: Callable[[], Policy]
    limits: Callable[[], Limits]
    web: Callable[[], WebContext]
    am: ForgeRock
    store: Store
    keyring: Keyring
    outbound: Outbound
    audit: Audit
    clock: Callable[[], float]

    def budget(self, name: str, rate: str) -> Budget:
        """One that all replicas share. A caller waits a second at most for units still in flight."""
        return Budget(name, rate, 1, self.store, self.keyring)

    def sealed_entry(self, key: str, value: bytes, seconds: float) -> Entry:
        """For the store. It opens only under this key."""
        return Entry(key, self.keyring.seal(value, key), seconds)

    async def read_sealed(self, key: str) -> bytes | None:
        """None if the store has nothing there that opens."""
        return self.keyring.open(await self.store.get(key), key)


@dataclass(frozen=True, kw_only=True)
class Vendor:
    """Building one does no I/O and needs no event loop."""

    authenticator: Authenticator | None
    """None if the vendor is configured only for its routes."""
    routes: Sequence[Route] = ()
    account_attributes: Sequence[str] = ()
    """Directory attributes to read with each account, for `devices`."""
    running: Callable[[], AbstractAsyncContextManager[object]] = nullcontext
    """Entered while the application runs. In-process tests may skip it, so nothing may depend on it."""
    probes: Mapping[str, Callable[[], Awaitable[None]]] = field(default_factory=dict)
    """For `check --live`, by config key. Each raises a `ServiceError` that says what to mend."""

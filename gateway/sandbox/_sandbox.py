"""The simulated services, put together."""

import hashlib
import secrets
import time
from collections.abc import Iterable
from functools import cache, cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from starlette.applications import Starlette

from gateway.sandbox import _simulator
from gateway.sandbox._am import AccessManager
from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._control import control_routes
from gateway.sandbox._expiring import Clock
from gateway.sandbox._faults import Fault, FaultQueue, PendingFault
from gateway.sandbox._phones import Phone, PhoneError, PhoneSimulator, phone_routes
from gateway.sandbox._services import Destinations, People, Recaptcha
from gateway.sandbox._serving import routes
from gateway.sandbox._users import User
from gateway.sandbox._users_file import load_users
from gateway.sandbox._variant import Variant

AGGREGATOR_TOKEN = "sandbox-aggregator-token"  # noqa: S105
MOBILE_TOKEN = "sandbox-mobile-token"  # noqa: S105

_SPEC = Variant.spec()


class Sandbox(SandboxContext):
    """AM and the services around it, as one ASGI application with its own users and clock."""

    def __init__(
        self, users: Iterable[User] | None = None, *, variant: Variant = _SPEC, clock: Clock = time.time
    ) -> None:
        super().__init__(variant, clock)
        self.calls: list[Call] = []
        """The latest calls to any simulated service, oldest first."""
        self._faults = FaultQueue()
        self._vendors = _simulator.VENDORS
        for user in _sample_users(self._vendors) if users is None else users:
            self.add_user(user)
        self.simulators: dict[str, _simulator.Simulator] = {
            "am": AccessManager(self),
            "people": People(self),
            "recaptcha": Recaptcha(self),
            "destinations": Destinations(self),
            **{name: import_module(f"gateway.sandbox.{name}").Vendor(self) for name in self._vendors},
        }

    @cached_property
    def app(self) -> Starlette:
        """The ASGI application. It needs no lifespan, and answers to any host name."""
        served = control_routes(self) + phone_routes(self)
        for service, simulator in self.simulators.items():
            served += routes(service, simulator.endpoints(), self.calls, self._faults)
        return Starlette(routes=served)

    def last_passcode(self, user_id: str | None = None) -> str:
        """The latest passcode sent to this user, or to anyone."""
        for message in self.inbox[::-1]:
            if user_id is None or message.user.casefold() == user_id.casefold():
                return message.passcode
        raise LookupError("no passcode has been sent" + (f" to {user_id!r}" if user_id else ""))

    def phone(self, vendor: str) -> PhoneSimulator:
        simulator = self.simulators.get(vendor)
        if not isinstance(simulator, PhoneSimulator):
            raise PhoneError(f"No phone of {vendor!r} is simulated; there are {', '.join(self._vendors)}.")
        return simulator

    async def phones(self, user_id: str) -> list[Phone]:
        vendors = [each for each in self.simulators.values() if isinstance(each, PhoneSimulator)]
        return [phone for vendor in vendors for phone in await vendor.phones(user_id)]

    def inject(
        self,
        fault: Fault,
        *,
        service: str = "am",
        operation: str | None = None,
        times: int | None = 1,
        after: int = 0,
    ) -> None:
        """Let `after` matching calls pass, then spoil `times` of them; with None, all until cleared."""
        self._require_known(service, operation)
        if after < 0 or (times is not None and times < 1):
            raise ValueError("times must be at least 1, and after at least 0")
        self._faults.add(PendingFault(fault, service, operation, times, after))

    def clear_faults(self) -> None:
        self._faults.clear()

    def calls_to(self, service: str, operation: str | None = None) -> list[Call]:
        """The calls that one service received, oldest first."""
        self._require_known(service, operation)  # A misspelt name would make "it was never called" pass.
        return [
            call for call in self.calls if call.service == service and operation in (None, call.operation)
        ]

    def gateway_settings(self, base_url: str, *, vendors: Iterable[str] = ()) -> dict[str, Any]:
        """A gateway configuration for this sandbox served at `base_url`, with the vendors named."""
        settings: dict[str, Any] = {"secretKeys": [secrets.token_hex(32)]}
        for service in ("am", "people", "destinations", *vendors):
            _merge(settings, self._settings_of(service, base_url))
        settings["superTokens"] = [
            _super_token("aggregator", AGGREGATOR_TOKEN) | {"networks": ["127.0.0.0/8", "::1/128"]},
            _super_token("mobile", MOBILE_TOKEN),
        ]
        return settings

    def recaptcha_settings(self, base_url: str) -> dict[str, Any]:
        """The `recaptcha` section, which `gateway_settings` leaves out."""
        return dict(self._settings_of("recaptcha", base_url)["recaptcha"])

    def _require_known(self, service: str, operation: str | None) -> None:
        if service not in self.simulators:
            raise ValueError(f"no service {service!r}; there are {', '.join(self.simulators)}")
        operations = sorted({endpoint.operation for endpoint in self.simulators[service].endpoints()})
        if operation is not None and operation not in operations:
            raise ValueError(f"{service} has no operation {operation!r}; it has {', '.join(operations)}")

    def _settings_of(self, service: str, base_url: str) -> dict[str, Any]:
        return self.simulators[service].gateway_settings(f"{base_url.rstrip('/')}/{service}")


@cache
def _sample_users(vendors: tuple[str, ...]) -> list[User]:
    packages = ["gateway.sandbox", *(f"gateway.sandbox.{name}" for name in vendors)]
    files = [Path(import_module(package).__path__[0], "users.yaml") for package in packages]
    return [user for file in files if file.exists() for user in load_users(file)]


def _super_token(purpose: str, value: str) -> dict[str, Any]:
    digest = hashlib.sha256(value.encode()).hexdigest()
    return {"name": f"sample-{purpose}", "purpose": purpose, "sha256": digest}


def _merge(settings: dict[str, Any], part: dict[str, Any]) -> None:
    for key, value in part.items():
        if isinstance(value, dict):
            _merge(settings.setdefault(key, {}), value)
        else:
            settings[key] = value

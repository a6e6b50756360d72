"""The simulated services, put together, and what a test may do to them."""

import time
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pathlib import Path

from gateway.sandbox import _simulator
from gateway.sandbox._am import AccessManager
from gateway.sandbox._am.trees import main_tree, own_trees
from gateway.sandbox._authenticator_app import APP_VENDOR, AuthenticatorApp
from gateway.sandbox._calls import Call
from gateway.sandbox._expiring import Clock
from gateway.sandbox._exports import JourneySource, load_exports
from gateway.sandbox._faults import Fault, FaultQueue, PendingFault
from gateway.sandbox._outcomes import OutcomesSource, load_outcomes
from gateway.sandbox._phones import Phone, PhoneError, PhoneSimulator
from gateway.sandbox._player import Player
from gateway.sandbox._provider import IdentityProvider
from gateway.sandbox._services import Destinations, People, Recaptcha
from gateway.sandbox._users import User
from gateway.sandbox._users_file import load_users
from gateway.sandbox._variant import Variant
from gateway.sandbox.journeys import bundled_journeys, journey_problems

_SPEC = Variant.spec()


class Simulation(Player):
    def __init__(
        self,
        users: Iterable[User] | None = None,
        *,
        variant: Variant = _SPEC,
        clock: Clock = time.time,
        journey: JourneySource | None = None,
        outcomes: OutcomesSource | None = None,
    ) -> None:
        super().__init__(variant, clock)
        self.calls: list[Call] = []
        """The latest calls to any simulated service, oldest first."""
        self.faults = FaultQueue()
        self.main_journey = main_tree(variant).name
        """The journey that `gateway_settings` has the gateway run."""
        self._vendors = _simulator.VENDORS
        self._first_users = list(_sample_users(self._vendors) if users is None else users)
        for user in self._first_users:
            self.add_user(user)
        self.journeys |= bundled_journeys() | own_trees(variant)
        if journey is not None:
            self.add_journeys(journey)
        if outcomes is not None:
            self.set_outcomes(outcomes)
        self.am = AccessManager(self)
        """AM itself: its other applications, and ending its sessions."""
        self.simulators: dict[str, _simulator.Simulator] = {
            "am": self.am,
            "people": People(self),
            "recaptcha": Recaptcha(self),
            "destinations": Destinations(self),
            **{name: import_module(f"gateway.sandbox.{name}").Vendor(self) for name in self._vendors},
            "provider": IdentityProvider(self),
            APP_VENDOR: AuthenticatorApp(self),
        }

    def add_journeys(self, source: JourneySource, *, main: bool = True) -> None:
        """Add journeys, or replace those of the same names. With `main`, the first is the one to run."""
        exports = load_exports(source)
        for export in exports[::-1]:
            self.journeys |= export.journeys
        if main and exports:
            self.main_journey = exports[0].main

    def set_outcomes(self, source: OutcomesSource) -> None:
        """Say what nodes do and what scripts are told, from a YAML file or a mapping. Earlier rules stay."""
        built_in = bundled_journeys() | own_trees(self.variant)
        given = [
            one
            for name, one in self.journeys.items()
            if name == self.main_journey or one is not built_in.get(name)
        ]
        rules, answers = load_outcomes(source, given)
        self.outcomes |= rules
        self.answers = answers.over(self.answers)

    def missing_outcomes(self) -> list[str]:
        """One sentence for each reachable node of the main journey at which the sandbox could not go on."""
        return journey_problems(self, self.main_journey)

    def reset(self) -> None:
        """Go back to the users that the sandbox began with, an empty inbox and no faults."""
        for account in self.directory:
            self.directory.remove(account.name)
        for user in self._first_users:
            self.add_user(user)
        self.inbox.clear()
        self.finished.clear()
        self.script_log.clear()
        self.clear_faults()

    def phone(self, vendor: str) -> PhoneSimulator:
        simulator = self.simulators.get(vendor)
        if not isinstance(simulator, PhoneSimulator):
            known = ", ".join((*self._vendors, APP_VENDOR))
            raise PhoneError(f"No phone of {vendor!r} is simulated; there are {known}.")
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
        self.faults.add(PendingFault(fault, service, operation, times, after))

    def clear_faults(self) -> None:
        self.faults.clear()

    def calls_to(self, service: str, operation: str | None = None) -> list[Call]:
        """The calls that one service received, oldest first."""
        self._require_known(service, operation)  # A misspelt name would make "it was never called" pass.
        return [
            call for call in self.calls if call.service == service and operation in (None, call.operation)
        ]

    def _require_known(self, service: str, operation: str | None) -> None:
        if service not in self.simulators:
            raise ValueError(f"no service {service!r}; there are {', '.join(self.simulators)}")
        operations = sorted({endpoint.operation for endpoint in self.simulators[service].endpoints()})
        if operation is not None and operation not in operations:
            raise ValueError(f"{service} has no operation {operation!r}; it has {', '.join(operations)}")


@cache
def _sample_users(vendors: tuple[str, ...]) -> list[User]:
    packages = ["gateway.sandbox", *(f"gateway.sandbox.{name}" for name in vendors)]
    files = [Path(import_module(package).__path__[0], "users.yaml") for package in packages]
    return [user for file in files if file.exists() for user in load_users(file)]

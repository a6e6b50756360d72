"""The sandbox as it is served, and the settings that point a gateway at it."""

import hashlib
import secrets
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from starlette.applications import Starlette

from gateway.sandbox._am import missing_rhino, scripted_settings
from gateway.sandbox._am.trees import main_tree
from gateway.sandbox._control import control_routes
from gateway.sandbox._serving import routes
from gateway.sandbox._simulation import Simulation
from gateway.sandbox.journeys import settings_for

AGGREGATOR_TOKEN = "sandbox-aggregator-token"  # noqa: S105
MOBILE_TOKEN = "sandbox-mobile-token"  # noqa: S105


class Sandbox(Simulation):
    """AM and the services around it, as one ASGI application with its own users, journeys and clock."""

    @cached_property
    def app(self) -> Starlette:
        """The ASGI application. It needs no lifespan, and answers to any host name."""
        served = control_routes(self)
        for service, simulator in self.simulators.items():
            served += routes(service, simulator.endpoints(), self.calls, self.faults)
        return Starlette(routes=served)

    @property
    def runs_original_flow(self) -> bool:
        """Whether the main journey is the sandbox's own tree, or the one from `stagedoor tree export`."""
        return self._runs_own_tree or scripted_settings(self, self.main_journey) is not None

    @property
    def missing_program(self) -> str | None:
        """What to install before the main journey can run, if anything."""
        return missing_rhino(self, self.main_journey)

    @property
    def _runs_own_tree(self) -> bool:
        return self.journeys[self.main_journey] == main_tree(self.variant)

    def _journey_settings(self) -> dict[str, Any]:
        if self._runs_own_tree:
            return {}
        return scripted_settings(self, self.main_journey) or settings_for(self, self.main_journey)

    def gateway_settings(self, base_url: str, *, vendors: Iterable[str] = ()) -> dict[str, Any]:
        """A gateway configuration for this sandbox served at `base_url`, with the vendors named."""
        settings: dict[str, Any] = {"secretKeys": [secrets.token_hex(32)]}
        for service in ("am", "people", "destinations", *vendors):
            merge_settings(settings, self._settings_of(service, base_url))
        merge_settings(settings, self._journey_settings())
        settings["superTokens"] = [
            _super_token("aggregator", AGGREGATOR_TOKEN) | {"networks": ["127.0.0.0/8", "::1/128"]},
            _super_token("mobile", MOBILE_TOKEN),
        ]
        return settings

    def recaptcha_settings(self, base_url: str) -> dict[str, Any]:
        """The `recaptcha` section, which `gateway_settings` leaves out."""
        return dict(self._settings_of("recaptcha", base_url)["recaptcha"])

    def _settings_of(self, service: str, base_url: str) -> dict[str, Any]:
        return self.simulators[service].gateway_settings(f"{base_url.rstrip('/')}/{service}")


def _super_token(purpose: str, value: str) -> dict[str, Any]:
    digest = hashlib.sha256(value.encode()).hexdigest()
    return {"name": f"sample-{purpose}", "purpose": purpose, "sha256": digest}


def merge_settings(settings: dict[str, Any], part: dict[str, Any]) -> None:
    """Lay `part` over the settings, section by section."""
    for key, value in part.items():
        if isinstance(value, dict):
            if not isinstance(settings.get(key), dict):
                settings[key] = {}
            merge_settings(settings[key], value)
        else:
            settings[key] = value

"""A gateway configured for a sandbox, with every vendor that this installation can run."""

import secrets
from typing import Any

from gateway.app import build_app
from gateway.app.settings import Settings, SettingsError, load_settings
from gateway.backends.telemetry import Telemetry
from gateway.sandbox import VENDORS, Sandbox, User, Variant
from gateway.sandbox.demo._panel import Panel
from gateway.sandbox.demo._recorder import Recorder

_TREES = {"spec": Variant.spec, "modern": Variant.modern}


class Demo:
    """`app` is to be served on `port` of 127.0.0.1, and `sandbox.app` on `sandbox_port`."""

    def __init__(self, *, port: int, sandbox_port: int, tree: str = "spec") -> None:
        self.url = f"http://127.0.0.1:{port}"
        self.sandbox_url = f"http://127.0.0.1:{sandbox_port}"
        self.sandbox = Sandbox(variant=_TREES[tree](verdict_key=secrets.token_hex(32)))
        self.sandbox.gateway_url = self.url
        self._own_settings: dict[str, Any] = {
            "publicURL": self.url,
            "allowedOrigins": [f"http://localhost:{port}"],
            "page": {"name": "Sample Bank"},
        }
        self.left_out = {name: reason for name in VENDORS if (reason := self._why_not(name))}
        """Each vendor that cannot run here, and why."""
        self.vendors = [name for name in VENDORS if name not in self.left_out]
        settings = self._settings(self.vendors)
        gateway = build_app(settings, telemetry=Telemetry())
        self.app = Recorder(gateway, self.sandbox)
        # Ahead of the gateway's own routes, to take the place of its /login.
        gateway.router.routes[:0] = Panel(self, settings).routes()

    @property
    def users(self) -> list[User]:
        """The sample users, but for those of the vendors left out."""
        return [user for user in self.sandbox.users if not user.user_id.startswith(tuple(self.left_out))]

    def _settings(self, vendors: list[str]) -> Settings:
        suggested = self.sandbox.gateway_settings(self.sandbox_url, vendors=vendors)
        return load_settings(suggested | self._own_settings)

    def _why_not(self, vendor: str) -> str | None:
        try:
            build_app(self._settings([vendor]), telemetry=Telemetry())
        except (ImportError, SettingsError) as error:
            return " ".join(str(error).split())
        return None

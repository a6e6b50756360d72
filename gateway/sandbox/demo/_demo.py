"""A gateway configured for a sandbox, with every vendor that this installation can run."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from gateway.app import build_app
from gateway.app.settings import Settings, SettingsError, load_settings, load_with_document
from gateway.backends.telemetry import Telemetry
from gateway.documents import Document, DocumentError, Mistake, read_yaml
from gateway.sandbox import VENDORS, Sandbox, merge_settings
from gateway.sandbox.demo._cards import Cards
from gateway.sandbox.demo._panel import STATIC, Panel
from gateway.sandbox.demo._recorder import Recorder

DEMO_VARIANT: dict[str, Any] = {"otp_delivery_step": True, "relying_party": "localhost", "sso": True}
"""Phones are offered as contacts, any journey's passkeys work here, and AM sends its users to our page."""

# Everybody who tries the demo, or replays scenarios against it, comes from one address.
_PER_ADDRESS = "6000/minute"


class Demo:
    """`app` is to be served on `port` of 127.0.0.1, and `sandbox.app` on `sandbox_port`."""

    def __init__(self, sandbox: Sandbox, *, port: int, sandbox_port: int, config: Path | None = None) -> None:
        self.sandbox = sandbox
        # A browser refuses passkeys on a page whose host is an IP address.
        host = "127.0.0.1" if sandbox.runs_original_flow else "localhost"
        self.url = sandbox.gateway_url = f"http://{host}:{port}"
        self.sandbox_url = f"http://127.0.0.1:{sandbox_port}"
        self.left_out = {name: reason for name in VENDORS if (reason := self._why_not(name))}
        """Each vendor that cannot run here, and why."""
        vendors = [name for name in VENDORS if name not in self.left_out]
        unused = set(self.left_out if sandbox.runs_original_flow else VENDORS)
        used = [user for user in sandbox.users if user.user_id.partition("-")[0] not in unused]
        self.users = used or sandbox.users
        """The users, but for those who are there to show a vendor that is not in use."""
        settings = _with_overrides(self._settings(vendors), config)
        gateway = build_app(settings, telemetry=Telemetry(), allow_loopback_origins=True)
        self.app = Recorder(gateway, sandbox)
        # On the gateway's host, so that the SSO cookie reaches AM.
        self.cards = Cards(sandbox, f"http://{host}:{sandbox_port}", settings.forgerock.realm)
        sandbox.app.router.routes += self.cards.routes()
        panel = Panel(sandbox, self.app, gateway.state.web, self.users, self.left_out, self.cards.url)
        # Ahead of the gateway's own routes, to take the place of its /login.
        gateway.router.routes[:0] = panel.routes()

    def _settings(self, vendors: list[str]) -> dict[str, Any]:
        settings = self.sandbox.gateway_settings(self.sandbox_url, vendors=vendors)
        own = {
            "publicURL": self.url,
            "page": {"name": "Sample Bank", "relay": {"script": str(STATIC / "relay.js")}},
            "clients": [{"id": "sample-site"}, {"id": "sample-app", "channel": "mobile", "tokens": "body"}],
            "limits": {"failedSignInsPerAddress": _PER_ADDRESS},
        }
        merge_settings(settings, own)
        return settings

    def _why_not(self, vendor: str) -> str | None:
        try:
            build_app(load_settings(self._settings([vendor])), telemetry=Telemetry())
        except (ImportError, SettingsError) as error:
            return " ".join(str(error).split())
        return None


def _with_overrides(settings: dict[str, Any], config: Path | None) -> Settings:
    document = read_yaml(config) if config else Document({})
    if not isinstance(document.data, dict | None):
        raise DocumentError(
            [Mistake(document.file, 1, "", "must hold settings, each written as `key: value`")]
        )
    overrides = document.data or {}
    # WebKit drops a Secure cookie on plain HTTP, even from this machine. But these two keys may need one.
    if not (
        isinstance(cookies := overrides.get("cookies"), dict) and cookies.keys() & {"sameSite", "prefix"}
    ):
        settings["cookies"] = {"secure": False}
    merge_settings(settings, overrides)
    return load_with_document(replace(document, data=settings))[0]

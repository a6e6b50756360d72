"""Settings for every call that the gateway makes."""

from gateway._model import SettingsModel


class OutboundSettings(SettingsModel):
    """How the gateway calls AM and the other services."""

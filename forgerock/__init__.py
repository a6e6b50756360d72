"""A typed client for ForgeRock AM (PingAM): journeys, accounts and OAuth 2.0."""

from forgerock._settings import ForgeRockSettings

__all__ = ["ForgeRockSettings"]

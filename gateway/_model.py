"""The building blocks of settings sections, shared with the AM client so that all keys behave alike."""

from forgerock._settings import URL, BaseURL, Name, Secret, SecretKey, SettingsModel

__all__ = ["URL", "BaseURL", "Name", "Secret", "SecretKey", "SettingsModel"]

"""Clients of the services beside AM: people, reCAPTCHA and the destination map."""

from gateway.services._settings import DestinationSettings, PeopleSettings, RecaptchaSettings

__all__ = ["DestinationSettings", "PeopleSettings", "RecaptchaSettings"]

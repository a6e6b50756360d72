"""Clients of the services beside AM: people, reCAPTCHA and the destination map."""

from gateway.services._calling import call, json_of, object_of
from gateway.services._destinations import DestinationMap
from gateway.services._people import PeopleService
from gateway.services._recaptcha import Recaptcha
from gateway.services._settings import DestinationSettings, PeopleSettings, RecaptchaSettings

__all__ = [
    "DestinationMap",
    "DestinationSettings",
    "PeopleService",
    "PeopleSettings",
    "Recaptcha",
    "RecaptchaSettings",
    "call",
    "json_of",
    "object_of",
]

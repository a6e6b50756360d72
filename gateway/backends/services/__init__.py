"""Clients of the services beside AM: people, reCAPTCHA and the destination map."""

from gateway.backends.services._calling import call, is_own_refusal, json_of, object_of
from gateway.backends.services._destinations import DestinationMap
from gateway.backends.services._people import PeopleService
from gateway.backends.services._recaptcha import OverQuotaError, Recaptcha, RefusedKeyError
from gateway.backends.services._settings import DestinationSettings, PeopleSettings, RecaptchaSettings

__all__ = [
    "DestinationMap",
    "DestinationSettings",
    "OverQuotaError",
    "PeopleService",
    "PeopleSettings",
    "Recaptcha",
    "RecaptchaSettings",
    "RefusedKeyError",
    "call",
    "is_own_refusal",
    "json_of",
    "object_of",
]

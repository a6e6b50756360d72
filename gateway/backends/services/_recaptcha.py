"""reCAPTCHA v3."""

import logging
from typing import Any

import httpx

from flows import Audit, Caller, ServiceError
from gateway.backends.outbound import Outbound
from gateway.backends.services._calling import call, object_of
from gateway.backends.services._settings import RecaptchaSettings

_log = logging.getLogger(__name__)


class Recaptcha:
    def __init__(self, settings: RecaptchaSettings, outbound: Outbound, audit: Audit) -> None:
        self._settings = settings
        self._hostnames = {hostname.lower() for hostname in settings.hostnames}
        self._transport = outbound.service("recaptcha", timeout=settings.timeout_seconds)
        self._audit = audit

    async def is_human(self, token: str, caller: Caller) -> bool:
        form = {"secret": self._settings.secret.get_secret_value(), "response": token}
        if caller.address:
            form["remoteip"] = str(caller.address)
        response = None
        try:
            response = await call(
                self._transport, httpx.Request("POST", self._settings.verify_url, data=form)
            )
            verdict = object_of(response, "reCAPTCHA")
        except ServiceError as error:
            # A caller might provoke these, with a crafted token or a flood, so neither counts as an outage.
            is_provocable = isinstance(error.__cause__, httpx.PoolTimeout) or (
                response and response.is_client_error
            )
            if self._settings.on_outage == "deny" or is_provocable:
                raise
            _log.warning("Letting a sign-in through unchecked: %s", error)
            self._audit("bypass", skipped="recaptcha", reason="outage", address=form.get("remoteip"))
            return True
        if "input-secret" in str(verdict.get("error-codes")):
            raise ServiceError("reCAPTCHA does not accept recaptcha.secret")
        return self._passes(verdict)

    def _passes(self, verdict: dict[str, Any]) -> bool:
        score = verdict.get("score")
        return (
            verdict.get("success") is True
            and isinstance(score, int | float)
            and score >= self._settings.min_score
            and verdict.get("action") == self._settings.action
            and (not self._hostnames or str(verdict.get("hostname")).lower() in self._hostnames)
        )

"""reCAPTCHA's score for a token, by the legacy siteverify call or by CreateAssessment."""

import logging
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import httpx

from flows import Audit, Caller, ServiceError
from gateway.backends.outbound import Outbound
from gateway.backends.services._calling import call, object_of
from gateway.backends.services._settings import AssessmentSettings, RecaptchaSettings

_log = logging.getLogger(__name__)
_TEST_KEY_HOSTNAME = "testkey.google.com"
# A phrase in Google's refusal, and the key that it is about. The first that fits is taken.
_ASSESSMENT_KEYS = (
    ("sitekey", "recaptcha.siteKey"),
    ("api key", "recaptcha.assessment.apiKey"),
    ("api_key", "recaptcha.assessment.apiKey"),
    ("project", "recaptcha.assessment.project"),
)


class OverQuotaError(ServiceError):
    def __init__(self) -> None:
        super().__init__("reCAPTCHA is over its quota, and judges nobody. Turn on billing for its project")


class RefusedKeyError(ServiceError):
    """reCAPTCHA objects to the setting `key`."""

    def __init__(self, key: str) -> None:
        super().__init__(f"reCAPTCHA does not accept {key}")
        self.key = key


class _RefusedRequestError(ServiceError):
    """Any other 4xx."""


@dataclass(frozen=True)
class Assessment:
    """What reCAPTCHA says of a token, as it sent it."""

    is_valid: bool
    invalid_reason: object
    score: object
    action: object
    hostname: object

    @property
    def is_from_test_key(self) -> bool:
        return self.hostname == _TEST_KEY_HOSTNAME


class Recaptcha:
    def __init__(self, settings: RecaptchaSettings, outbound: Outbound, audit: Audit) -> None:
        self._settings = settings
        self._hostnames = {hostname.lower() for hostname in settings.hostnames}
        self._transport = outbound.service("recaptcha", timeout=settings.timeout_seconds)
        self._audit = audit

    async def is_human(self, token: str, caller: Caller) -> bool:
        try:
            assessment = await self.assess(token, caller)
        except ServiceError as error:
            if not _is_outage(error):
                raise
            if self._settings.on_outage == "deny":
                _log.warning("Refusing a sign-in that cannot be checked: %s", error)
                raise
            _log.warning("Letting a sign-in through unchecked: %s", error)
            address = str(caller.address) if caller.address else None
            self._audit("bypass", skipped="recaptcha", reason="outage", address=address)
            return True
        if objection := self._objection(assessment):
            _log.warning("reCAPTCHA turns a sign-in away: %s", objection)
        return objection is None

    async def assess(self, token: str, caller: Caller) -> Assessment:
        """Raises `ServiceError` where reCAPTCHA gives no judgement."""
        if self._settings.assessment:
            return await self._create_assessment(self._settings.assessment, token, caller)
        return await self._siteverify(token, caller)

    async def _siteverify(self, token: str, caller: Caller) -> Assessment:
        secret = self._settings.secret
        form = {"secret": secret.get_secret_value() if secret else "", "response": token}
        if caller.address:
            form["remoteip"] = str(caller.address)
        body = _body_of(
            await call(self._transport, httpx.Request("POST", self._settings.verify_url, data=form))
        )
        codes = body.get("error-codes")
        if "input-secret" in str(codes):
            raise RefusedKeyError("recaptcha.secret")
        # Over quota, Google reports success and a score of 0.9 for any token at all.
        if "quota" in str(codes).lower():
            raise OverQuotaError
        is_valid = body.get("success") is True
        return Assessment(is_valid, codes, body.get("score"), body.get("action"), body.get("hostname"))

    async def _create_assessment(self, api: AssessmentSettings, token: str, caller: Caller) -> Assessment:
        event = {
            "token": token,
            "siteKey": self._settings.site_key,
            "expectedAction": self._settings.action,
            "userIpAddress": caller.address and str(caller.address),
            "userAgent": caller.user_agent,
        }
        request = httpx.Request(
            "POST",
            f"{api.base_url}/v1/projects/{quote(api.project, safe='')}/assessments",
            headers={"X-Goog-Api-Key": api.api_key.get_secret_value()},  # Not in the URL, which is logged.
            json={"event": {name: value for name, value in event.items() if value}},
        )
        response = await call(self._transport, request)
        if response.status_code == 429 and "RESOURCE_EXHAUSTED" in response.text:
            raise OverQuotaError
        if response.status_code in {400, 401, 403} and '"error"' in response.text:
            for phrase, key in _ASSESSMENT_KEYS:
                if phrase in response.text.lower():
                    raise RefusedKeyError(key)
        body = _body_of(response)
        found, risk = body.get("tokenProperties"), body.get("riskAnalysis")
        if not isinstance(found, dict):
            raise _RefusedRequestError("reCAPTCHA answered with no tokenProperties")
        source = found.get("hostname") or found.get("androidPackageName") or found.get("iosBundleId")
        score = risk.get("score") if isinstance(risk, dict) else None
        return Assessment(
            found.get("valid") is True, found.get("invalidReason"), score, found.get("action"), source
        )

    def _objection(self, found: Assessment) -> str | None:
        """The caller's page chooses the action and the host name, so both are quoted and cut short."""
        settings = self._settings
        if not found.is_valid:
            return f"the token is not valid: {found.invalid_reason!r:.100}"
        if isinstance(found.score, bool) or not isinstance(found.score, int | float):
            kind = "Google's test key" if found.is_from_test_key else "not a score-based (v3) key"
            return f"there is no score, since the key is {kind}"
        if found.score < settings.min_score:
            return f"the score {found.score} is below recaptcha.minScore, {settings.min_score}"
        if found.action != settings.action:
            return f"the token is for the action {found.action!r:.100}, and not for recaptcha.action"
        if self._hostnames and str(found.hostname).lower() not in self._hostnames:
            return (
                f"the token is from the hostname {found.hostname!r:.100}, which is not in recaptcha.hostnames"
            )
        return None


def _body_of(response: httpx.Response) -> dict[str, Any]:
    if response.is_client_error:
        raise _RefusedRequestError(f"reCAPTCHA answered {response.status_code}")
    return object_of(response, "reCAPTCHA")


def _is_outage(error: ServiceError) -> bool:
    """A wrong key is none, nor is what a caller might provoke with a crafted token or by filling the pool."""
    is_refusal = isinstance(error, RefusedKeyError | _RefusedRequestError)
    return not (is_refusal or isinstance(error.__cause__, httpx.PoolTimeout))

"""The small services beside AM: people, reCAPTCHA and the destination map."""

from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._calls import Call
from gateway.sandbox._serving import refusal
from gateway.sandbox._simulator import Endpoint, Simulator
from gateway.sandbox._users import Person

_RECAPTCHA_SECRET = "sandbox-recaptcha-secret"  # noqa: S105
_TEST_SECRET = "sandbox-recaptcha-test-key"  # noqa: S105
_SITE_KEY = "sandbox-site-key"
_ASSESSMENT = {"project": "sandbox-project", "apiKey": "sandbox-recaptcha-api-key"}
_RECAPTCHA_HOSTNAME = "localhost"
_DESTINATIONS = {
    "home": "https://www.example.com/portal",
    "payments": "https://www.example.com/portal/payments",
    "tax": "https://www.example.com/portal/documents#tax",
}


class People(Simulator):
    def endpoints(self) -> list[Endpoint]:
        return [
            Endpoint(
                "GET", "/person-identifier/v1/person-identifiers/{id:path}", "identifier", self._identifier
            ),
            Endpoint("GET", "/person-profile/v1/profiles/{id:path}", "profile", self._profile),
        ]

    def gateway_settings(self, url: str) -> dict[str, Any]:
        return {"people": {"baseURL": url}}

    def _identifier(self, request: Request, call: Call) -> Response:
        person = self._find(request)
        numbers = {"ssn": person.ssn, "accountNumber": person.account_number}
        known = {name: number for name, number in numbers.items() if number}
        return JSONResponse({"referenceId": request.path_params["id"], **known})

    def _profile(self, request: Request, call: Call) -> Response:
        person = self._find(request)
        name = {"first": person.first_name, "last": person.last_name}
        return JSONResponse({"name": name, "birthDate": person.birth_date})

    def _find(self, request: Request) -> Person:
        for account in self.sandbox.directory:
            if account.user.person and account.reference_id == request.path_params["id"]:
                return account.user.person
        raise refusal(404, "No such person")


class RecaptchaToken(StrEnum):
    """The tokens that the simulated reCAPTCHA knows. Unlike real ones, they can be used again."""

    GOOD = "sandbox-good"
    LOW_SCORE = "sandbox-low-score"
    WRONG_ACTION = "sandbox-wrong-action"
    WRONG_HOSTNAME = "sandbox-wrong-hostname"
    INVALID = "sandbox-invalid"


_GOOD: dict[str, object] = {"score": 0.9, "action": "login", "hostname": _RECAPTCHA_HOSTNAME}
_FINDINGS: dict[str, dict[str, object]] = {
    RecaptchaToken.GOOD: {},
    RecaptchaToken.LOW_SCORE: {"score": 0.1},
    RecaptchaToken.WRONG_ACTION: {"action": "newsletter"},
    RecaptchaToken.WRONG_HOSTNAME: {"hostname": "elsewhere.example"},
}


class Recaptcha(Simulator):
    def endpoints(self) -> list[Endpoint]:
        return [
            Endpoint("POST", "/api/siteverify", "siteverify", self._verify),
            Endpoint("POST", "/v1/projects/{project}/assessments", "assessment", self._assess),
        ]

    def gateway_settings(self, url: str) -> dict[str, Any]:
        kind = self.sandbox.variant.recaptcha
        section: dict[str, Any] = {"siteKey": _SITE_KEY, "assessment": _ASSESSMENT | {"baseURL": url}}
        if kind != "assessment":
            secret = _TEST_SECRET if kind == "test_key" else _RECAPTCHA_SECRET
            section = {"secret": secret, "verifyURL": f"{url}/api/siteverify"}
        return {"recaptcha": section | {"hostnames": [_RECAPTCHA_HOSTNAME]}}

    def _verify(self, request: Request, call: Call) -> Response:
        fields = {**request.query_params, **call.form}
        passed = {"success": True, "challenge_ts": self._now()}
        if fields.get("secret") == _TEST_SECRET:
            return JSONResponse(passed | {"hostname": "testkey.google.com"})
        if fields.get("secret") == _RECAPTCHA_SECRET and self.sandbox.variant.recaptcha_over_quota:
            return JSONResponse(passed | _GOOD | {"error-codes": ["Over free quota."]})
        for name, accepted in (("secret", {_RECAPTCHA_SECRET}), ("response", _FINDINGS)):
            if fields.get(name) not in accepted:
                code = f"{'invalid' if fields.get(name) else 'missing'}-input-{name}"
                return JSONResponse({"success": False, "error-codes": [code]})
        return JSONResponse(passed | _GOOD | _FINDINGS[fields["response"]])

    def _assess(self, request: Request, call: Call) -> Response:
        event = (call.json or {}).get("event")
        if (call.headers.get("x-goog-api-key") or request.query_params.get("key")) != _ASSESSMENT["apiKey"]:
            return _google_error(400, "INVALID_ARGUMENT", "API key not valid.")
        if request.path_params["project"] != _ASSESSMENT["project"]:
            return _google_error(403, "PERMISSION_DENIED", "Permission denied on this project.")
        if not isinstance(event, dict) or event.get("siteKey") != _SITE_KEY:
            return _google_error(400, "INVALID_ARGUMENT", "siteKey is invalid")
        if self.sandbox.variant.recaptcha_over_quota:
            return _google_error(429, "RESOURCE_EXHAUSTED", "Quota exceeded.")
        token = str(event.get("token", ""))
        if token in _FINDINGS:
            found = _GOOD | _FINDINGS[token] | {"valid": True, "createTime": self._now()}
        else:
            found = {"score": 0, "valid": False, "invalidReason": "MALFORMED" if token else "MISSING"}
        risk = {"score": found.pop("score"), "reasons": []}
        return JSONResponse({"event": event, "riskAnalysis": risk, "tokenProperties": found})

    def _now(self) -> str:
        return f"{datetime.fromtimestamp(self.sandbox.clock(), UTC):%Y-%m-%dT%H:%M:%SZ}"


def _google_error(code: int, status: str, message: str) -> Response:
    return JSONResponse({"error": {"code": code, "message": message, "status": status}}, code)


class Destinations(Simulator):
    def endpoints(self) -> list[Endpoint]:
        return [Endpoint("GET", "/map.json", "map", lambda request, call: JSONResponse(_DESTINATIONS))]

    def gateway_settings(self, url: str) -> dict[str, Any]:
        return {"destinations": {"url": f"{url}/map.json"}}

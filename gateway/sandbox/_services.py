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


_FINDINGS: dict[str, dict[str, object]] = {
    RecaptchaToken.GOOD: {},
    RecaptchaToken.LOW_SCORE: {"score": 0.1},
    RecaptchaToken.WRONG_ACTION: {"action": "newsletter"},
    RecaptchaToken.WRONG_HOSTNAME: {"hostname": "elsewhere.example"},
}


class Recaptcha(Simulator):
    def endpoints(self) -> list[Endpoint]:
        return [Endpoint("POST", "/api/siteverify", "siteverify", self._verify)]

    def gateway_settings(self, url: str) -> dict[str, Any]:
        section = {
            "secret": _RECAPTCHA_SECRET,
            "verifyURL": f"{url}/api/siteverify",
            "hostnames": [_RECAPTCHA_HOSTNAME],
        }
        return {"recaptcha": section}

    def _verify(self, request: Request, call: Call) -> Response:
        fields = {**request.query_params, **call.form}
        for name, accepted in (("secret", {_RECAPTCHA_SECRET}), ("response", _FINDINGS)):
            if fields.get(name) not in accepted:
                code = f"{'invalid' if fields.get(name) else 'missing'}-input-{name}"
                return JSONResponse({"success": False, "error-codes": [code]})
        good = {
            "success": True,
            "score": 0.9,
            "action": "login",
            "hostname": _RECAPTCHA_HOSTNAME,
            "challenge_ts": f"{datetime.fromtimestamp(self.sandbox.clock(), UTC):%Y-%m-%dT%H:%M:%SZ}",
        }
        return JSONResponse(good | _FINDINGS[fields["response"]])


class Destinations(Simulator):
    def endpoints(self) -> list[Endpoint]:
        return [Endpoint("GET", "/map.json", "map", lambda request, call: JSONResponse(_DESTINATIONS))]

    def gateway_settings(self, url: str) -> dict[str, Any]:
        return {"destinations": {"url": f"{url}/map.json"}}

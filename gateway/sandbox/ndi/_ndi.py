"""NDI's simulated services, put together."""

from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._phones import Phone, PhoneError, PhonePrompt, PhoneSimulator
from gateway.sandbox._simulator import Endpoint
from gateway.sandbox.ndi._asp import CALLBACK_PATH, CLIENT_APP, ISSUER, Asp
from gateway.sandbox.ndi._authenticator import FormFactorAuthenticator
from gateway.sandbox.ndi._directory import DirectoryServices
from gateway.sandbox.ndi._tokens import tokens_of
from gateway.sandbox.ndi._world import CLIENT_ID, CLIENT_SECRET, World, refusal

_ASP_SECRET = "sandbox-asp-secret-for-token-exchange"  # noqa: S105
_TRIGGERS = "api/v1/auth/challenges/triggers"


def _is_from_a_server(call: Call) -> bool:
    return "authorization" in call.headers


class Ndi(PhoneSimulator):
    def __init__(self, sandbox: SandboxContext) -> None:
        super().__init__(sandbox)
        self.world = world = World(sandbox)
        self._directory = DirectoryServices(world)
        self._authenticator = FormFactorAuthenticator(world)
        self._asp = Asp(world)

    def endpoints(self) -> list[Endpoint]:
        directory, asp = self._directory, self._asp
        return [
            Endpoint("POST", "/oauth/token", "token", self.world.issue_bearer),
            Endpoint("GET", "/directory/users/{id}/formfactors", "form_factors", directory.form_factors),
            Endpoint("GET", "/directory/extensions/{type}", "extension", directory.extension),
            Endpoint("POST", f"/main/{_TRIGGERS}", "trigger", self._authenticator.trigger),
            Endpoint("POST", f"/alternate/{_TRIGGERS}", "alternate_trigger", self._authenticator.trigger),
            Endpoint("POST", "/ocsp", "ocsp", self._ocsp),
            Endpoint("GET", "/issuing.crl", "crl", self._crl),
            Endpoint("GET", "/root.crl", "root_crl", self._crl),
            Endpoint("GET", "/asp/auth", "auth", asp.answer_directly, _is_from_a_server),
            Endpoint("GET", "/asp/auth", "auth", asp.show_login),
            Endpoint("GET", "/asp/certs", "keys", asp.keys),
            Endpoint("POST", "/sample-id-token", "sample_id_token", asp.sample_id_token),
        ]

    def gateway_settings(self, url: str) -> dict[str, Any]:
        from gateway.sandbox.ndi import _pki

        gateway = self.sandbox.gateway_url.rstrip("/")
        section = {
            "clientCredentials": {
                "tokenURL": f"{url}/oauth/token",
                "clientId": CLIENT_ID,
                "clientSecret": CLIENT_SECRET,
            },
            "deepIntegration": {
                "directoryURL": url,
                "clientId": CLIENT_ID,
                "signingKey": _pki.key_pem(CLIENT_ID).strip(),
                "callbackURL": f"{gateway}/asp/responses",
                "certificates": {
                    "rootCa": _pki.authority_pem(_pki.ROOT),
                    "issuingCa": _pki.authority_pem(_pki.ISSUER),
                    "ocspURL": f"{url}/ocsp",
                    "crlURL": f"{url}/issuing.crl",
                    "rootCrlURL": f"{url}/root.crl",
                },
            },
            "asp": {"baseURL": url, "issuer": ISSUER},
            "login": {"clientId": CLIENT_ID, "redirectURI": gateway + CALLBACK_PATH, "allowDirect": True},
            "tokenExchange": {
                "callers": [{"id": ISSUER, "secret": _ASP_SECRET}],
                "audiences": [CLIENT_APP],
                "scopes": ["profile", "email"],
            },
        }
        return {"authenticators": {"ndi": section}}

    async def phones(self, user_id: str) -> list[Phone]:
        account, prompts = self.sandbox.directory.find(user_id), self.world.prompts_of(user_id)
        return [
            Phone("ndi", t.user_id, t.name, [PhonePrompt(p.id, p.text) for p in prompts if p.token == t])
            for t in (tokens_of(account.user) if account else [])
        ]

    async def answer(self, user_id: str, approve: bool, prompt_id: str | None = None) -> None:
        await self.phones(user_id)  # It names any mistake in devices.ndi.
        prompts = [each for each in self.world.prompts_of(user_id) if prompt_id in {None, each.id}]
        if not prompts:
            raise PhoneError("Nothing is waiting for an answer in the NDI app.")
        self.world.dismiss(prompts[-1])
        await prompts[-1].on_tap(approve)

    def _ocsp(self, request: Request, call: Call) -> Response:
        from gateway.sandbox.ndi import _pki

        if call.media_type != "application/ocsp-request":
            raise refusal(415, "Content-Type must be application/ocsp-request")
        statuses = {token.serial: token.certificate for token in self.world.tokens()}
        content = _pki.ocsp_response(call.body, statuses, self.sandbox.clock())
        return Response(content, media_type="application/ocsp-response")

    def _crl(self, request: Request, call: Call) -> Response:
        from gateway.sandbox.ndi import _pki

        revoked = [token.serial for token in self.world.tokens() if token.certificate == "revoked"]
        issuer, serials = (_pki.ROOT, []) if call.operation == "root_crl" else (_pki.ISSUER, revoked)
        return Response(_pki.crl(issuer, serials, self.sandbox.clock()), media_type="application/pkix-crl")

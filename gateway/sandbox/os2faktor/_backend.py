"""The Connector API, and the users' side of it."""

import re
from collections.abc import Iterator
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response

from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._expiring import Expiring
from gateway.sandbox._phones import Phone, PhoneError, PhonePrompt, PhoneSimulator
from gateway.sandbox._simulator import Endpoint, RefusalError
from gateway.sandbox.os2faktor._clients import PAGES, Challenge, Client, clients_of, new_code
from gateway.sandbox.os2faktor._page import page

_API_KEY = "sandbox-os2faktor-key"
_MAX_VERSION_LENGTH = 32
_LOCK_SECONDS = 300
_LONGEST_LIFE_SECONDS = 420
_MAX_WAITING = 20
_LOOPBACK = re.compile(r"localhost|127(\.\d+){3}|::1")


class OS2faktor(PhoneSimulator):
    def __init__(self, sandbox: SandboxContext) -> None:
        super().__init__(sandbox)
        self._by_subscription_key: Expiring[Challenge] = Expiring(sandbox.clock, _LONGEST_LIFE_SECONDS)
        self._by_polling_key: Expiring[Challenge] = Expiring(sandbox.clock, _LONGEST_LIFE_SECONDS)
        self._by_device: dict[str, list[Challenge]] = {}
        self._found_uninstalled: set[str] = set()

    def endpoints(self) -> list[Endpoint]:
        return [
            Endpoint("GET", "/api/server/nsis/clients", "clients", self._list_clients),
            Endpoint("PUT", "/api/server/client/{device}/authenticate", "authenticate", self._authenticate),
            Endpoint("GET", "/api/server/notification/{key}/status", "status", self._status),
            Endpoint("GET", "/api/notification/{key}/poll", "poll", self._poll),
            Endpoint("GET", "/mfalogin/{kind}/{key}", "page", self._page),
            Endpoint("POST", "/mfalogin/{kind}/{key}", "page", self._page),
        ]

    def gateway_settings(self, url: str) -> dict[str, Any]:
        attributes = {"deviceIdAttribute": "os2faktorDeviceId", "cprAttribute": "cprNumber"}
        return {"authenticators": {"os2faktor": {"baseURL": url, "apiKey": _API_KEY, **attributes}}}

    async def phones(self, user_id: str) -> list[Phone]:
        # An app shows only its newest unanswered challenge.
        return [
            Phone("os2faktor", user_id, client.name, [_prompt(each) for each in self._waiting(client)[-1:]])
            for client in self._clients_of(user_id)
        ]

    async def answer(self, user_id: str, approve: bool, prompt_id: str | None = None) -> None:
        clients = self._clients_of(user_id)
        if prompt_id is None:
            waiting = [challenge for client in clients for challenge in self._waiting(client)]
            challenge = max(reversed(waiting), key=lambda each: each.created_at, default=None)
        else:
            challenge = self._kept(self._by_polling_key.get(prompt_id))
        if challenge is None or challenge.client.device_id not in {each.device_id for each in clients}:
            raise PhoneError(f"No such request is waiting on an OS2faktor client of {user_id!r}.")
        challenge.answer(approve)

    def _list_clients(self, request: Request, call: Call) -> Response:
        _require_key(call)
        version = call.headers.get("connectorversion")
        if version is None or len(version) > _MAX_VERSION_LENGTH:
            return PlainTextResponse("ConnectorVersion is needed, with at most 32 characters", 400)
        # Repeated parameters are joined, and a plus that was not encoded has arrived as a space.
        device_id = ",".join(request.query_params.getlist("deviceId"))
        ssn = ",".join(request.query_params.getlist("ssn")).replace(" ", "+")
        found = {
            client.device_id: client.listing()
            for client in self._all_clients()
            if client.device_id == device_id
            or (client.belongs_to(ssn) and not client.locked and not self._is_disabled(client))
        }
        return JSONResponse(list(found.values()))

    def _authenticate(self, request: Request, call: Call) -> Response:
        _require_key(call)
        now = self.sandbox.clock()
        client = next((c for c in self._all_clients() if c.device_id == request.path_params["device"]), None)
        if client is None:
            return Response(status_code=404)
        if self._is_disabled(client):
            return Response(status_code=410)
        if client.locked:
            return JSONResponse(int((now + _LOCK_SECONDS) * 1000), 403)
        if request.query_params.get("passwordless") == "true":
            return PlainTextResponse("This client cannot sign in without a password", 400)
        if client.uninstalled:
            self._found_uninstalled.add(client.device_id)
            return Response(status_code=404)
        code = "" if request.query_params.get("emitChallenge") == "false" else new_code(client)
        challenge = Challenge(client, code, now)
        if client.type in PAGES:
            challenge.page_url = f"{_site(request)}/mfalogin/{PAGES[client.type]}/{challenge.polling_key}"
        self._by_subscription_key.put(challenge.subscription_key, challenge)
        self._by_polling_key.put(challenge.polling_key, challenge)
        self._by_device[client.device_id] = [*self._waiting(client), challenge][-_MAX_WAITING:]
        return JSONResponse(challenge.status())

    def _status(self, request: Request, call: Call) -> Response:
        _require_key(call)
        challenge = self._kept(self._by_subscription_key.get(request.path_params["key"]))
        return JSONResponse(challenge.status()) if challenge else Response(status_code=404)

    def _poll(self, request: Request, call: Call) -> Response:
        challenge = self._kept(self._by_polling_key.get(request.path_params["key"]))
        has_changed = challenge is None or challenge.is_answered
        return JSONResponse({"stateChange": has_changed}, headers={"Access-Control-Allow-Origin": "*"})

    def _page(self, request: Request, call: Call) -> Response:
        challenge = self._kept(self._by_polling_key.get(request.path_params["key"]))
        if challenge is None or PAGES.get(challenge.client.type) != request.path_params["kind"]:
            return page(None)
        answer = call.form.get("answer")
        if answer == "approve" or (answer == "deny" and challenge.client.type != "YUBIKEY"):
            challenge.answer(answer == "approve")
        return page(challenge)

    def _clients_of(self, user_id: str) -> list[Client]:
        account = self.sandbox.directory.find(user_id)
        return clients_of(account.user) if account else []

    def _all_clients(self) -> Iterator[Client]:
        try:
            for user in self.sandbox.users:
                if "os2faktor" in user.devices:
                    yield from clients_of(user)
        except PhoneError as error:
            raise RefusalError(PlainTextResponse(str(error), 400)) from None

    def _is_disabled(self, client: Client) -> bool:
        return client.disabled or client.device_id in self._found_uninstalled

    def _kept(self, challenge: Challenge | None) -> Challenge | None:
        return challenge if challenge and challenge.is_kept_at(self.sandbox.clock()) else None

    def _waiting(self, client: Client) -> list[Challenge]:
        challenges = self._by_device.get(client.device_id, [])
        return [each for each in challenges if self._kept(each) and not each.is_answered]


def _require_key(call: Call) -> None:
    if call.headers.get("apikey") != _API_KEY:
        raise RefusalError(JSONResponse({"status": 401, "error": "Unauthorized"}, 401))


def _prompt(challenge: Challenge) -> PhonePrompt:
    return PhonePrompt(challenge.polling_key, "Sign in?", None if challenge.page_url else challenge.code)


def _site(request: Request) -> str:
    # As the real pages are, except on this machine, where a browser has to be able to open them.
    scheme = request.url.scheme if _LOOPBACK.fullmatch(request.url.hostname or "") else "https"
    return f"{scheme}://{request.url.netloc}{request.url.path.partition('/api/server/')[0]}"

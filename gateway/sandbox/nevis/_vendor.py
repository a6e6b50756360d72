"""The simulated nevisFIDO and its users' phones, as one service of the sandbox."""

import json
import re
import secrets
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._directory import Account
from gateway.sandbox._phones import Phone, PhoneError, PhonePrompt, PhoneSimulator
from gateway.sandbox._serving import error_reply, refusal
from gateway.sandbox._simulator import Endpoint
from gateway.sandbox.nevis._app import App, Waiting, message_in, payload_in, redeem
from gateway.sandbox.nevis._http import FidoApi
from gateway.sandbox.nevis._state import LIFETIME_SECONDS, PUSH, Holder, Quirks, Target


class _Device(BaseModel):
    """An entry of a user's `devices.nevis`."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    name: str = "Sample phone"
    dispatcher: str | None = PUSH
    """None: the app has a key and no dispatch target."""


@dataclass
class _Customer:
    account: Account
    holder: Holder
    apps: list[App] = field(default_factory=list)


class Nevis(PhoneSimulator):
    def __init__(self, sandbox: SandboxContext) -> None:
        super().__init__(sandbox)
        self.quirks = Quirks()
        self._customers: dict[str, _Customer] = {}
        self._api = FidoApi(
            sandbox, self.quirks, self._holder, lambda: [each.holder for each in self._customers.values()]
        )

    def endpoints(self) -> list[Endpoint]:
        return [*self._api.endpoints(), Endpoint("POST", "/app/sign", "sign", self._sign)]

    def gateway_settings(self, url: str) -> dict[str, Any]:
        return {"authenticators": {"nevis": {"baseURL": f"{url}/nevisfido"}}}

    def apps(self, user_id: str) -> list[App]:
        customer = self._customer(user_id)
        return customer.apps if customer else []

    async def phones(self, user_id: str) -> list[Phone]:
        return [
            Phone(
                "nevis",
                user_id,
                app.name,
                [PhonePrompt(w.id, "Sign in?", w.code) for w in self._waiting(app)],
            )
            for app in self.apps(user_id)
        ]

    async def answer(self, user_id: str, approve: bool, prompt_id: str | None = None) -> None:
        found = [
            (app, w) for app in self.apps(user_id) for w in self._waiting(app) if prompt_id in {None, w.id}
        ]
        if not found:
            raise PhoneError("Nothing is waiting for an answer.")
        app, waiting = max(reversed(found), key=lambda each: each[1].since)
        app.waiting.remove(waiting)
        message = waiting.message or await redeem(self.sandbox, waiting.payload or {})
        if message["header"]["op"] != "Dereg":
            await app.respond(message, approve=approve)

    async def scan(self, user_id: str, link: str) -> None:
        if (customer := self._customer(user_id)) is None:
            raise PhoneError("The sandbox has no such user.")
        message = await redeem(self.sandbox, payload_in(link.strip()))
        match message["header"]["op"]:
            case "Reg":
                app = App(self.sandbox, f"Sample phone {len(customer.apps) + 1}")
                await app.respond(message)
                customer.apps.append(app)
            case "Dereg":
                gone = {each["keyID"] for each in message["authenticators"]}
                customer.apps[:] = [app for app in customer.apps if app.key_id not in gone]
            case _:
                waiting = Waiting(secrets.token_hex(8), self.sandbox.clock(), message=message)
                self._signer(user_id, message).waiting.append(waiting)

    def _sign(self, request: Request, call: Call) -> Response:
        """The app's part in an in-band sign-in, for a scenario that makes the SDK's calls itself."""
        body = call.json or {}
        try:
            message = message_in(body.get("uafRequest"))
            app = self._signer(str(body.get("user")), message)
            response = app.response_to(message, approve=body.get("approve") is not False)
            session_id = message["header"]["exts"][0]["data"]
        except (LookupError, TypeError):
            return error_reply(400, "The body needs user, and uafRequest as the gateway gave it")
        except PhoneError as error:
            return error_reply(409, str(error))
        return JSONResponse({"response": response, "fidoUafSessionId": session_id})

    def _signer(self, user_id: str, message: dict[str, Any]) -> App:
        policy = json.dumps(message.get("policy"))
        app = next((app for app in self.apps(user_id) if app.key_id in policy), None)
        if app is None:
            raise PhoneError("This phone has no key for that account.")
        return app

    def _waiting(self, app: App) -> list[Waiting]:
        """Collects the pushes that have arrived, and drops what has expired."""
        customers = self._customers.values()
        for target in (target for each in customers for target in each.holder.targets.values()):
            while target.signature_key == app.public_key and target.inbox:
                sent_at, payload, information = target.inbox.pop(0)
                code = re.search(r"\b[0-9]{4}\b", str(information))
                app.waiting.append(
                    Waiting(secrets.token_hex(8), sent_at, payload, code=code[0] if code else None)
                )
        app.waiting[:] = [
            each for each in app.waiting if self.sandbox.clock() < each.since + LIFETIME_SECONDS
        ]
        return app.waiting

    def _holder(self, username: str) -> Holder | None:
        try:
            customer = self._customer(username)
        except PhoneError as error:
            raise refusal(500, str(error)) from None
        return customer.holder if customer else None

    def _customer(self, user_id: str) -> _Customer | None:
        if (account := self.sandbox.directory.find(user_id)) is None:
            return None
        known = self._customers.get(account.name.casefold())
        if known is None or known.account is not account:
            known = self._customers[account.name.casefold()] = self._seed(account)
        return known

    def _seed(self, account: Account) -> _Customer:
        customer = _Customer(account, Holder(account.name, str(account.uuid)))
        try:
            given = account.user.devices.get("nevis")
            devices = TypeAdapter(list[_Device]).validate_python(given) if given else []
        except ValidationError:
            raise PhoneError("devices.nevis must be a list of {name, dispatcher}.") from None
        for device in devices:
            customer.apps.append(app := App(self.sandbox, device.name))
            customer.holder.keys[app.key_id] = app.public_key
            if device.dispatcher:
                target = Target(device.name, device.dispatcher, app.public_key)
                customer.holder.targets[target.id] = target
        return customer

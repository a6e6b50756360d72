"""The routes that lead to a connection: the QR code, the configuration that it names, and connect."""

import asyncio
from typing import Annotated

from pydantic import AfterValidator, Field
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from flows import BudgetError, invalid, network_of
from gateway.authenticators._context import VendorContext
from gateway.authenticators.saltedge._crypto import usable_key
from gateway.authenticators.saltedge._enrolments import Application, Enrolments, new_id, with_query
from gateway.authenticators.saltedge._records import Phone
from gateway.authenticators.saltedge._settings import SaltEdgeSettings
from gateway.authenticators.saltedge._wire import (
    API,
    OURS,
    Data,
    api_route,
    bad_request,
    own_url,
    read_data,
    reply,
)
from gateway.web import json_response

_DEEP_LINK = "authenticator://saltedge.com/connect"
# Each takes room in the store, and drawing its QR code takes time.
_INVITATIONS_PER_ACCOUNT = "60/minute"


class _Connect(Data):
    public_key: Annotated[str, Field(max_length=2048), AfterValidator(usable_key)]
    return_url: str
    platform: str = Field(pattern=r"^[A-Za-z0-9 ._-]{1,32}$")
    push_token: str | None = Field(None, max_length=4096)
    connect_query: str | None = None


def _qr_code(link: str) -> str:
    import segno

    return segno.make_qr(link, error="m").png_data_uri(scale=5)


class Connecting:
    def __init__(self, settings: SaltEdgeSettings, context: VendorContext, enrolments: Enrolments) -> None:
        self._settings = settings
        self._context = context
        self._enrolments = enrolments
        self._per_account, self._per_address, self._in_total = (
            context.budget(f"saltedge-{name}", rate)
            for name, rate in [
                ("invitations", _INVITATIONS_PER_ACCOUNT),
                ("connects", settings.connects_per_address),
                ("all-connects", settings.connects_in_total),
            ]
        )

    def routes(self) -> list[Route]:
        return [
            Route(f"{OURS}/enrolments", self._invite, methods=["POST"]),
            api_route("GET", f"{API}/configuration", self._configuration),
            api_route("POST", f"{API}/connections", self._connect),
        ]

    async def _invite(self, request: Request) -> Response:
        web = self._context.web()
        web.caller(request)
        session = await web.session(request)
        if reason := await self._enrolments.why_not(session):
            raise invalid("session", reason, 403)
        try:
            await self._per_account.spend(session.account_id.encode())
        except BudgetError as error:
            raise error.as_refusal() from None
        link = with_query(
            _DEEP_LINK,
            configuration=f"{self._url(request)}{API}/configuration",
            connect_query=await self._enrolments.invite(session),
        )
        qr_code = await asyncio.to_thread(_qr_code, link)
        return json_response({"deepLink": link, "qrCode": qr_code, "expiresIn": self._enrolments.seconds})

    async def _configuration(self, request: Request) -> Response:
        settings = self._settings
        document = {
            "connect_url": self._url(request),
            "code": settings.code,
            "name": settings.name,
            "support_email": settings.support_email,
            "version": "1",
        }
        return reply(document | ({"logo_url": settings.logo_url} if settings.logo_url else {}))

    async def _connect(self, request: Request) -> Response:
        asked, caller = read_data(await request.body(), _Connect), self._context.web().caller(request)
        if asked.return_url not in self._settings.return_urls:
            raise bad_request("return_url: is not one of the allowed addresses")
        phone = Phone(asked.public_key, asked.platform, asked.push_token or None)
        if asked.connect_query and (
            added := await self._enrolments.accept(asked.connect_query, phone, caller)
        ):
            # Both forms, since the apps' versions differ in which they read.
            finished = {"id": added[0], "access_token": added[1]}
            return reply({**finished, "connect_url": with_query(asked.return_url, **finished)})
        if not self._settings.connect_page:
            raise bad_request("This code is used or too old. Sign in on the website and scan a new one.")
        # In this order, so that one address cannot use up everyone's share.
        await self._per_address.spend(network_of(caller.address))
        await self._in_total.spend(b"")
        application = Application(new_id(), phone, asked.return_url, self._context.clock())
        page = f"{self._url(request)}{OURS}/connect/{await self._enrolments.apply(application)}"
        return reply({"id": application.connection_id, "connect_url": page})

    def _url(self, request: Request) -> str:
        return own_url(self._context.public_url, request)

"""The parts, put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gateway.authenticators._context import Vendor, VendorContext
from gateway.authenticators.saltedge._authenticator import SaltEdge
from gateway.authenticators.saltedge._authorizations import Authorizations
from gateway.authenticators.saltedge._connect_page import ConnectPage
from gateway.authenticators.saltedge._connecting import Connecting
from gateway.authenticators.saltedge._database import Database
from gateway.authenticators.saltedge._enrolments import Enrolments
from gateway.authenticators.saltedge._internal_api import InternalApi
from gateway.authenticators.saltedge._phone_api import PhoneApi
from gateway.authenticators.saltedge._push import Push
from gateway.authenticators.saltedge._settings import SaltEdgeSettings


def assemble(settings: SaltEdgeSettings, context: VendorContext) -> Vendor:
    database = Database(context, settings.database_timeout_seconds)
    push = Push(settings.push, settings.name, context.outbound) if settings.push else None
    authorizations = Authorizations(database, push, context.clock)
    enrolments = Enrolments(settings, context, database)

    routes = PhoneApi(context, database, enrolments).routes()
    routes += Connecting(settings, context, enrolments).routes()
    if settings.connect_page:
        routes += ConnectPage(settings.name, context, enrolments).routes()
    if settings.internal_key:
        routes += InternalApi(settings.internal_key, context, database, authorizations, enrolments).routes()

    @asynccontextmanager
    async def running() -> AsyncIterator[None]:
        async with database.running():
            try:
                yield
            finally:
                if push:
                    await push.aclose()

    return Vendor(
        authenticator=SaltEdge(settings.name, database, authorizations),
        routes=routes,
        running=running,
        probes={"database": database.probe} | ({"authenticators.saltedge.push": push.probe} if push else {}),
    )

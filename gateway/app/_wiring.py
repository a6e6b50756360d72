"""The one place where the components are wired together."""

import os
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, nullcontext
from typing import Any, Literal

import httpx
from starlette.applications import Starlette
from starlette.middleware import Middleware

from flows import Authenticator, Dependencies, Flow, Keyring
from forgerock import ForgeRock
from gateway.app._lifespan import LifespanFallback
from gateway.app.settings import Settings, load_settings
from gateway.authenticators import VendorContext, build_vendor
from gateway.backends.outbound import Outbound
from gateway.backends.services import DestinationMap, PeopleService, Recaptcha
from gateway.backends.stores import open_store
from gateway.backends.telemetry import Telemetry
from gateway.web import Api, Origins, Proxies, RequestMiddleware, WebContext, unmatched
from gateway.web.openapi import Deployment, openapi_routes
from gateway.web.pages import Pages, SingleSignOn, page_routes
from gateway.web.sessions import Background, Sessions, TokenCookies
from gateway.web.sso import BackchannelLogout, SsoCookie

# These hold connections or routes, or name cookies that browsers already have.
_NEED_A_RESTART = (
    *("public_url", "store", "database", "forgerock", "cookies", "sso", "authenticators", "page"),
    *("server", "outbound", "logging", "metrics", "tracing"),
)

AuthenticatorWrapper = Callable[[dict[str, Authenticator]], Mapping[str, Authenticator]]


def create_app(
    settings: Settings | Mapping[str, Any] | str | os.PathLike[str],
    transport: httpx.AsyncBaseTransport | None = None,
    *,
    clock: Callable[[], float] = time.time,
    http_client: Literal["httpx", "aiohttp"] = "httpx",
) -> Starlette:
    """The gateway as an ASGI application.

    `settings` is a `Settings`, a mapping of the configuration's keys, or the path of a YAML file. Outbound
    calls go through `transport`, or with none through httpx's own, which `respx.mock` intercepts.

    To serve real users under another ASGI server, pass `http_client="aiohttp"`. That is the client of
    `stagedoor serve`: it costs a fraction of the CPU, and respx cannot intercept it.
    """
    if http_client not in ("httpx", "aiohttp"):
        raise ValueError('http_client must be "httpx" or "aiohttp"')
    if http_client == "aiohttp" and transport is not None:
        raise ValueError('pass either a transport or http_client="aiohttp", not both')
    loaded = settings if isinstance(settings, Settings) else load_settings(settings)
    telemetry = Telemetry(loaded.tracing)
    return build_app(
        loaded, telemetry=telemetry, fast=http_client == "aiohttp", transport=transport, clock=clock
    )


def build_app(
    settings: Settings,
    *,
    telemetry: Telemetry,
    fast: bool = True,
    transport: httpx.AsyncBaseTransport | None = None,
    clock: Callable[[], float] = time.time,
    wrap_authenticators: AuthenticatorWrapper = dict,
    allow_loopback_origins: bool = False,
) -> Starlette:
    """`wrap_authenticators` is for recordings. `allow_loopback_origins` is for the demo, on any port."""
    outbound = Outbound(
        settings.outbound,
        transport=transport,
        fast=fast,
        on_call=telemetry.upstream_done,
        on_service=telemetry.expect_service,
    )
    components = Components(settings, outbound, telemetry, clock, wrap_authenticators, allow_loopback_origins)
    has_background_work = any(vendor.running is not nullcontext for vendor in components.vendors.values())
    api_routes = Api(components.web, {"am": components.am.ping, "store": components.store.ping}).routes()
    app = Starlette(
        routes=[*api_routes, *(route for vendor in components.vendors.values() for route in vendor.routes)],
        middleware=[
            Middleware(
                LifespanFallback,
                lambda: components.is_running,
                components.background_work if has_background_work else None,
            ),
            Middleware(telemetry.wrap),
            Middleware(RequestMiddleware, components.web, settings.server, telemetry, api_routes),
        ],
        exception_handlers={404: unmatched, 405: unmatched},
        lifespan=lambda _: components.running(),
    )
    app.router.routes += page_routes(lambda: components.web().pages)
    app.router.routes += openapi_routes(components.deployment)
    # A redirect would be built from the Host header, and would turn some clients' POST into a GET.
    app.router.redirect_slashes = False
    app.state.components, app.state.web, app.state.reload = components, components.web, components.reload
    app.state.is_draining = False
    return app


class Components:
    """Everything behind the routes. Making it does no I/O."""

    def __init__(
        self,
        settings: Settings,
        outbound: Outbound,
        telemetry: Telemetry,
        clock: Callable[[], float],
        wrap_authenticators: AuthenticatorWrapper = dict,
        allow_loopback_origins: bool = False,
    ) -> None:
        self.settings = settings
        self.outbound = outbound
        self._telemetry = telemetry
        self._clock = clock
        self._allow_loopback_origins = allow_loopback_origins
        self.is_running = False
        self._background = Background()
        self.store = open_store(settings.store.get_secret_value(), clock, telemetry.store_failed)
        self._keyring = Keyring(self._secret_keys())
        to_am = outbound.service(
            "am", timeout=settings.forgerock.timeout_seconds, request_id_header="X-ForgeRock-TransactionId"
        )
        self.am = ForgeRock(settings.forgerock, to_am, clock=clock)
        self._sso_cookie = SsoCookie(settings.sso, self.am)
        context = VendorContext(
            public_url=settings.public_url,
            secure_cookies=settings.cookies.secure,
            database_url=settings.database.get_secret_value(),
            secret_keys=self._secret_keys,
            policy=lambda: self.settings.policy,
            limits=lambda: self.settings.limits,
            web=self.web,
            am=self.am,
            store=self.store,
            keyring=self._keyring,
            outbound=outbound,
            audit=telemetry.audit,
            clock=clock,
        )
        self.vendors = {
            name: build_vendor(name, section, context) for name, section in settings.authenticators.items()
        }
        self.am.accounts.also_read(
            name for vendor in self.vendors.values() for name in vendor.account_attributes
        )
        self._authenticators = wrap_authenticators(
            {name: each.authenticator for name, each in self.vendors.items() if each.authenticator}
        )
        self._web = self._make_web(settings)

    def web(self) -> WebContext:
        return self._web

    def deployment(self) -> Deployment:
        return Deployment(
            public_url=self.settings.public_url,
            cookie_prefix=self.settings.cookies.prefix,
            failures=self.settings.failures,
            vendor_routes={f"gateway.authenticators.{name}": v.routes for name, v in self.vendors.items()},
        )

    def reload(self, new: Settings) -> list[str]:
        """Apply what can change under way, and return the keys that changed but need a restart."""
        kept = {name: getattr(self.settings, name) for name in _NEED_A_RESTART}
        settings = new.model_copy(update=kept)
        self._web, self.settings = self._make_web(settings), settings
        self._keyring.replace(self._secret_keys())
        return [
            Settings.model_fields[name].alias or name for name in kept if getattr(new, name) != kept[name]
        ]

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with aclosing(self), self.background_work():
            self.is_running = True
            yield

    async def aclose(self) -> None:
        async with AsyncExitStack() as stack:
            stack.callback(self._telemetry.close)
            stack.push_async_callback(self.store.aclose)
            stack.push_async_callback(self.outbound.aclose)
            stack.push_async_callback(self.am.aclose)
            await self._background.aclose()

    @asynccontextmanager
    async def background_work(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            for vendor in self.vendors.values():
                await stack.enter_async_context(vendor.running())
            yield

    def _secret_keys(self) -> tuple[str, ...]:
        return tuple(key.get_secret_value() for key in self.settings.secret_keys)

    def _make_web(self, settings: Settings) -> WebContext:
        audit, outbound, clock = self._telemetry.audit, self.outbound, self._clock
        clients = {client.id: client for client in settings.clients or []}
        sessions = Sessions(
            settings.session,
            am=self.am,
            store=self.store,
            keyring=self._keyring,
            policy=settings.policy,
            refresh_seconds=settings.cookies.refresh_max_age,
            request_seconds=settings.server.request_timeout_seconds,
            background=self._background,
            audit=audit,
            clock=clock,
        )
        dependencies = Dependencies(
            policy=settings.policy,
            limits=settings.limits,
            tree=settings.tree,
            journeys=settings.journeys,
            super_tokens=settings.super_tokens,
            clients=clients,
            failures=settings.failures,
            request_seconds=settings.server.request_timeout_seconds,
            am=self.am,
            store=self.store,
            keyring=self._keyring,
            sessions=sessions,
            destinations=DestinationMap(settings.destinations, outbound, clock),
            people=PeopleService(settings.people, outbound) if settings.people else None,
            human_check=Recaptcha(settings.recaptcha, outbound, audit) if settings.recaptcha else None,
            authenticators=self._authenticators,
            note_stage=self._telemetry.stage_changed,
            audit=audit,
            clock=clock,
        )
        pages = Pages(
            settings.page,
            public_url=settings.public_url,
            allowed_origins=settings.allowed_origins,
            failures=settings.failures,
            recaptcha=settings.recaptcha,
            journeys=tuple(settings.journeys),
            allows_forms=settings.tree.allow_forms,
            single_sign_on=SingleSignOn(
                am_url=settings.sso.am_url_or(settings.forgerock.base_url) if settings.sso else None,
                realm=settings.forgerock.realm,
                tree=settings.forgerock.tree_url.params.get("authIndexValue", ""),
            ),
        )
        return WebContext(
            pages=pages,
            flow=Flow(dependencies),
            sessions=sessions,
            cookies=TokenCookies(settings.cookies),
            sso_cookie=self._sso_cookie,
            backchannel=BackchannelLogout(am=self.am, sessions=sessions, store=self.store, clock=clock),
            proxies=Proxies(settings.trusted_proxies),
            origins=Origins(
                settings.public_url, settings.allowed_origins, allows_loopback=self._allow_loopback_origins
            ),
            own_sign_in_url=settings.session.sign_in_url,
            client_ids=None if settings.clients is None else frozenset(clients),
            app_ids=frozenset(name for name, client in clients.items() if client.tokens == "body"),
            clock=clock,
        )

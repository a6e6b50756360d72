"""A gateway in front of the sandbox, both in this process."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from tempfile import TemporaryDirectory
from typing import Any, Self

import httpx
import respx

from gateway import create_app
from gateway.sandbox import VENDORS, Call, Fault, JourneySource, OutcomesSource, Sandbox, User, Variant
from gateway.testing._client import Client, Reply
from gateway.testing._hosting import GATEWAY_URL, Bridge, Clock, hosted
from gateway.testing._memory import query_of

SANDBOX_URL = "https://sandbox.test"


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, section by section. None removes a key."""
    result = dict(base)
    for key, value in changes.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, Mapping) and isinstance(result.get(key), Mapping):
            result[key] = merged(result[key], value)
        else:
            result[key] = value
    return result


def _as_user(user: User | Mapping[str, Any]) -> User:
    if not isinstance(user, User | Mapping):
        raise TypeError("a user is a User, or a mapping such as {'userId': 'sample', 'password': 'secret'}")
    return User.model_validate(user)


class Stagedoor:
    """A running gateway, the sandbox behind it and one front-end. Use it with `with`, or call `close`.

    `settings` are laid over a configuration that fits the sandbox; a `recaptcha` key turns that check on.
    `users` replace the sample users. `journey` is the path of an export or the name of a bundled journey,
    and `outcomes` sets nodes' outcomes and answers its scripts' calls, as a mapping or the path of a file.
    No call of the gateway's leaves the process.
    """

    def __init__(
        self,
        *,
        settings: Mapping[str, Any] | None = None,
        users: Iterable[User | Mapping[str, Any]] | None = None,
        variant: Variant | None = None,
        vendors: Iterable[str] = (),
        journey: JourneySource | None = None,
        outcomes: OutcomesSource | None = None,
    ) -> None:
        vendors = list(vendors)
        if unknown := [vendor for vendor in vendors if vendor not in VENDORS]:
            raise ValueError(f"no vendor {unknown[0]!r}; there are {', '.join(VENDORS)}")
        self._clock = Clock()
        accounts = None if users is None else list(map(_as_user, users))
        self._sandbox = sandbox = Sandbox(
            accounts, variant=variant or Variant.spec(), clock=self._clock, journey=journey, outcomes=outcomes
        )
        sandbox.gateway_url = GATEWAY_URL
        self.respx = respx.Router(assert_all_called=False)
        """Every outbound call passes this router. A route added to it answers in place of the sandbox."""
        self._to_sandbox = self.respx.route(name="sandbox").mock(side_effect=respx.ASGIHandler(sandbox.app))
        with ExitStack() as stack:
            fitting = sandbox.gateway_settings(SANDBOX_URL, vendors=vendors)
            folder = stack.enter_context(TemporaryDirectory(prefix="stagedoor-"))
            fitting["database"] = f"sqlite:///{folder}/stagedoor.db"
            if vendors:
                # A first use makes keys and tables, which on a busy machine outlasts the usual wait.
                fitting = merged(fitting, {"policy": {"approval": {"listTimeoutSeconds": 20}}})
            if settings and "recaptcha" in settings:
                fitting["recaptcha"] = sandbox.recaptcha_settings(SANDBOX_URL)
            app = create_app(
                merged(fitting, settings or {}), httpx.MockTransport(self._call_out), clock=self._clock
            )
            sandbox.gateway_transport = httpx.ASGITransport(app)
            self._portal = stack.enter_context(hosted(app))
            self._client = stack.enter_context(closing(Client(GATEWAY_URL, Bridge(self._portal, app))))
            self._client.page_url = app.state.components.settings.public_url or GATEWAY_URL
            self._stack = stack.pop_all()
        self.headers = self._client.headers
        """Sent with every request, such as `X-Client-Id`."""
        self.cookies = self._client.cookies
        """The cookies that the front-end holds, by name."""

    def send(self, **move: Any) -> Reply:
        """Post a move to /authenticate, with the latest authId unless it brings its own or starts afresh."""
        return self._client.send(move)

    def request(self, method: str, path: str, **options: Any) -> Reply:
        """Any request to the gateway. The options are httpx's: `json`, `data`, `headers` and so on."""
        return self._client.request(method, path, **options)

    def add_user(self, user: User | Mapping[str, Any]) -> None:
        """Add an account, or start one of the same name afresh. A mapping has the keys of a users file."""
        self._sandbox.add_user(_as_user(user))

    def advance_clock(self, seconds: float) -> None:
        """Move the time of the gateway and the sandbox forward."""
        if not seconds >= 0:
            raise ValueError("the clock moves only forward")
        self._clock.advance(seconds)

    def last_passcode(self, user_id: str | None = None) -> str:
        """The latest passcode sent to this user, or to anyone."""
        return self._sandbox.last_passcode(user_id)

    def last_link(self, user_id: str | None = None) -> dict[str, str]:
        """The query values of the latest link mailed to this user, or to anyone: a move's `resume`."""
        return query_of(self._sandbox.last_link(user_id))

    def app_code(self, user_id: str) -> str:
        """The code that the user's authenticator app shows now."""
        return self._sandbox.app_code(user_id)

    def recovery_code(self, user_id: str) -> str:
        """One of the user's unused recovery codes."""
        return self._sandbox.recovery_code(user_id)

    def use_passkey(self, user_id: str, reply: Mapping[str, Any]) -> dict[str, Any]:
        """Sign or register as the user's browser would at stage `passkey`: a move's `passkey`."""
        asked = reply["passkey"]
        return self._sandbox.use_passkey(user_id, asked["ceremony"], asked["publicKey"], self._client.origin)

    def visit_provider(self, user_id: str | None, reply: Mapping[str, Any]) -> dict[str, str]:
        """Sign in at the provider of stage `redirect`, or with None decline: a move's `returned`."""
        return self._sandbox.visit_provider(
            reply["redirect"]["url"], user_id, reply["redirect"].get("fields")
        )

    def inject(
        self,
        fault: Fault,
        *,
        service: str = "am",
        operation: str | None = None,
        times: int | None = 1,
        after: int = 0,
    ) -> None:
        """Let `after` matching calls pass, then spoil `times` of them; with None, all until cleared."""
        self._sandbox.inject(fault, service=service, operation=operation, times=times, after=after)

    def clear_faults(self) -> None:
        self._sandbox.clear_faults()

    def tap(self, vendor: str, user_id: str, *, approve: bool) -> None:
        """Approve or deny the latest prompt on the user's phone. AM's own push is the vendor `forgerock`."""
        self._portal.call(self._sandbox.phone(vendor).answer, user_id, approve)

    def scan(self, vendor: str, user_id: str, link: str) -> None:
        """Have the user's phone open what a QR code holds."""
        self._portal.call(self._sandbox.phone(vendor).scan, user_id, link)

    def calls(self, service: str = "am", operation: str | None = None) -> list[Call]:
        """The calls that one of the sandbox's services received, oldest first."""
        return self._sandbox.calls_to(service, operation)

    def problems(self) -> list[str]:
        """Why the sandbox's nodes threw, and what its scripts logged. A reply says only `exc` or `icr`."""
        thrown = (call.problem for call in self._sandbox.calls if call.problem)
        return list(dict.fromkeys([*thrown, *self._sandbox.script_log]))

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    async def _call_out(self, request: httpx.Request) -> httpx.Response:
        # The first route that matches wins, so the sandbox's goes behind any that the test has added.
        self.respx.pop("sandbox", None)
        self.respx.routes.add(self._to_sandbox, name="sandbox")
        return await self.respx.async_handler(request)

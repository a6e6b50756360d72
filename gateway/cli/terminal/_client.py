"""Posting moves to a gateway that may be down, or may be something else."""

import time
from collections.abc import Callable
from enum import IntEnum
from typing import Any

import httpx
from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from flows import MOVES, STAGES, Stage
from gateway.backends.loopback import is_loopback_host
from gateway.cli.terminal._console import Console

_TRIES = 3
_RETRY_SECONDS = 0.5


class Ending(IntEnum):
    """The exit status."""

    SIGNED_IN = 0
    REFUSED = 1
    BAD_INPUT = 2
    UNAVAILABLE = 3
    INTERRUPTED = 130


class StopError(Exception):
    def __init__(self, ending: Ending, message: str) -> None:
        super().__init__(message)
        self.ending = ending


class _Fields(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True, allow_inf_nan=False)


class Reason(_Fields):
    code: str
    description: str = ""
    seconds_remaining: int | None = None
    field: str | None = None
    problem: str = ""
    request_id: str | None = None


class Staged(_Fields):
    """What the terminal needs of a reply."""

    http_status: int
    stage: Stage
    auth_id: str | None = Field(None, repr=False)
    next: list[str] = []
    failure_reasons: list[Reason] = []
    user_id: str = ""
    roles: list[str] = []
    last_login_on: str | None = None
    is_device_trusted: bool = False
    destination_location: str | None = None
    body: dict[str, Any] = Field(repr=False)


def is_loopback(url: str) -> bool:
    return is_loopback_host(httpx.URL(url).host)


class GatewayClient:
    """`post` takes a body to /authenticate."""

    def __init__(
        self, post: Callable[[dict[str, Any]], httpx.Response], console: Console, *, is_verbose: bool
    ) -> None:
        self._post = post
        self._console = console
        self._is_verbose = is_verbose

    def send(self, move: dict[str, Any]) -> Staged:
        """Raises `StopError` unless a staged reply comes."""
        if self._is_verbose:
            self._console.show_json(">", move)
        response = self._deliver(move)
        try:
            body = response.json()
            reply = Staged.model_validate({**body, "httpStatus": response.status_code, "body": body})
            # Reading the stage's own fields now finds a reply that has the wrong shape.
            for name in reply.next:
                list(MOVES[name].options(body) if name in MOVES else ())
            list(STAGES[reply.stage].says(body))
        except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
            raise StopError(
                Ending.UNAVAILABLE,
                f"{response.url} answered HTTP {response.status_code}, but not as a Stagedoor gateway does."
                " Check the address, and any proxy in between.",
            ) from None
        if self._is_verbose:
            self._console.show_json(f"< HTTP {response.status_code}", body)
        return reply

    def _deliver(self, move: dict[str, Any]) -> httpx.Response:
        # A move with an authId gets its lost reply again; credentials would count as another attempt.
        tries = _TRIES if "authId" in move and "cancel" not in move else 1
        while True:
            try:
                return self._post(move)
            except httpx.RequestError as error:
                tries -= 1
                if not tries or isinstance(error, httpx.TimeoutException):
                    cause = str(error) or type(error).__name__
                    message = f"No reply from {error.request.url}: {cause}. Is the gateway running?"
                    raise StopError(Ending.UNAVAILABLE, message) from None
            time.sleep(_RETRY_SECONDS)

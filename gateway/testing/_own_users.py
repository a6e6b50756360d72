"""Throw-away accounts for a scenario on a running gateway.

Wrong guesses and sends count against an account for an hour, so on the sample users themselves a second run
would meet the limits that the first had spent, as would whoever tried the demo next.
"""

import secrets
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from urllib.parse import quote

import httpx

from gateway.documents import values_in
from gateway.sandbox import Sandbox
from gateway.testing._client import Client
from gateway.testing._references import StepError
from gateway.testing._scenario import Scenario

_NAMING_A_USER = {"userId", "X-Auth-User"}


@contextmanager
def with_own_users(scenario: Scenario, sandbox: Client) -> Iterator[Scenario]:
    """The scenario, with a fresh copy in place of each user that it signs in."""
    suffix = secrets.token_hex(4)
    moves = [step.send for step in scenario.steps]
    names = {str(name): f"{name}-{suffix}" for path, name in values_in(moves) if path[-1] == "userId"}
    users = {user.user_id: user for user in [*Sandbox().users, *scenario.users]}
    with ExitStack() as added:
        for name in names.keys() & users.keys():
            _add(sandbox, users[name].model_dump(mode="json", by_alias=True) | {"userId": names[name]})
            added.callback(_remove, sandbox, names[name])
        steps = [step.model_copy(update=_renamed(dict(step), names)) for step in scenario.steps]
        yield scenario.model_copy(update={"steps": steps})


def _add(sandbox: Client, user: dict[str, Any]) -> None:
    try:
        reply = sandbox.request("POST", "/sandbox/users", json=user)
    except httpx.RequestError as error:
        raise StepError(f"no reply from the sandbox at {sandbox.url}: {error}") from None
    if not reply.response.is_success:
        raise StepError(f"{sandbox.url} answered {reply.http_status} to a new user. Is it the sandbox?")


def _remove(sandbox: Client, name: str) -> None:
    with suppress(httpx.RequestError):
        sandbox.request("DELETE", f"/sandbox/users/{quote(name, safe='')}")


def _renamed(value: Any, names: Mapping[str, str]) -> Any:
    if not isinstance(value, dict):
        return value
    return {
        key: names.get(str(item), item) if key in _NAMING_A_USER else _renamed(item, names)
        for key, item in value.items()
    }

"""`stagedoor status` and `stagedoor unlock`."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli._config import config_option, settings_from
from gateway.cli._errors import fail

if TYPE_CHECKING:
    from gateway.cli._standing import Standing

_Name = Annotated[str, typer.Argument(metavar="NAME", help="The user's name, or AM's id for the account.")]
_Config = Annotated[Path | None, config_option()]


def status(
    name: _Name,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    config: _Config = None,
) -> None:
    """Show a user's locks, budgets and sign-ins.

    It needs the gateway's Redis, and changes nothing. The exit status is 1 if AM or Redis cannot be asked, or
    if neither knows the name.
    """
    import json

    standing = _look_up(name, config, unlocks=False)
    if as_json:
        typer.echo(json.dumps(standing.as_json(), indent=2))
    elif not standing.is_unknown:
        _say(_report(standing))
    _fail_if_incomplete(standing)


def unlock(name: _Name, config: _Config = None) -> None:
    """Give back all of a user's budgets.

    It needs the gateway's Redis, counts at once on every replica, and writes an audit event to standard
    error. A lock of AM's own stays, and is named. The exit status is as for `stagedoor status`.
    """
    standing = _look_up(name, config, unlocks=True)
    if not standing.is_unknown:
        used = [
            f"  {_budget_name(each.key, each.scope)}: {each.used}" for each in standing.budgets if each.used
        ]
        lines = (
            [f"Gave back to {standing.name}:", *used] if used else [f"{standing.name} had used no budget."]
        )
        if standing.lock:
            lines.append(f"AM's own lock remains: {_at_am(standing)}")
        elif not (standing.account or standing.am_fault):
            lines.append(_at_am(standing))
        _say(lines)
    _fail_if_incomplete(standing)


def _look_up(name: str, config: Path | None, *, unlocks: bool) -> "Standing":
    if not (name.strip() and name.isprintable()):
        raise typer.BadParameter("NAME must be a name with no control character")

    import asyncio

    from flows import StoreError
    from gateway.backends.stores import is_shared
    from gateway.backends.telemetry import configure_logging
    from gateway.cli._standing import look_up

    settings = settings_from(config)
    if not is_shared(settings.store.get_secret_value()):
        fail(
            "the store is the gateway's own memory, which no other process can reach. Use Redis, or restart "
            "the gateway, which gives back all budgets and signs everybody out."
        )
    configure_logging(settings.logging)  # For the audit trail.
    try:
        return asyncio.run(look_up(settings, name.strip(), unlocks=unlocks))
    except StoreError as error:
        fail(f"{error}, so the budgets may not have been given back" if unlocks else error)


def _say(lines: Iterable[str]) -> None:
    """A name is the directory's text, and a client's id the caller's."""
    from gateway.documents.display import printable

    typer.echo("\n".join(map(printable, lines)))


def _fail_if_incomplete(standing: "Standing") -> None:
    from gateway.documents.display import printable

    if standing.am_fault:
        fail(
            f"AM could not be asked for its locks or the account's id, so {standing.name} was taken for that "
            f"id: {printable(standing.am_fault)}"
        )
    if standing.is_unknown:
        fail(f"AM knows no user {standing.name}, and the store has nothing under that name.")


def _report(standing: "Standing") -> Iterator[str]:
    from flows import timestamp

    account = standing.account
    has_own_id = account and account.id != standing.name.casefold()
    yield f"{standing.name} (AM's id: {account.id})" if account and has_own_id else standing.name
    yield from ("", "AM", f"  {_at_am(standing)}", "", "Budgets")
    for each in standing.budgets:
        state = f"spent, opens in {_duration(each.opens_in)}" if each.opens_in else "open"
        yield f"  {_budget_name(each.key, each.scope)}: {each.used} of {each.limit} used, {state}"
    yield from ("", "Sign-ins")
    for session in standing.sign_ins:
        factors = " and ".join(session.proven_factors) or "none"
        yield f"  {timestamp(session.signed_in_at)}  factor: {factors}  client: {session.client_id or '-'}"
    if not standing.sign_ins:
        yield "  None."


def _at_am(standing: "Standing") -> str:
    if standing.am_fault:
        return "It could not be asked."
    if standing.account is None:
        return "AM knows no user of this name."
    if standing.lock is None:
        return "Not locked."
    if seconds := standing.lock.details.get("secondsRemaining"):
        return f"Locked (slk) for another {_duration(seconds)}, unless it is unlocked in AM or its directory."
    return "Locked (hlk) until it is made active in AM or its directory."


def _budget_name(key: str, scope: str) -> str:
    return f"{key} ({scope})" if scope else key


def _duration(seconds: int) -> str:
    parts = {"h": seconds // 3600, "min": seconds // 60 % 60, "s": seconds % 60}
    return " ".join(f"{number} {unit}" for unit, number in parts.items() if number)

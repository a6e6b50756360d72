"""`stagedoor logout`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli._config import config_option, settings_from
from gateway.cli._errors import fail

if TYPE_CHECKING:
    from gateway.app.settings import Settings


def logout(
    user: Annotated[str, typer.Argument(help="The user's name, or AM's id for the account.")],
    config: Annotated[Path | None, config_option()] = None,
    forget_devices: Annotated[
        bool, typer.Option("--forget-devices", help="Also void the user's remembered devices.")
    ] = False,
) -> None:
    """Sign a user out everywhere.

    It works through the store that the gateway uses, and counts at once on every replica. The user can sign
    in again, unless you also disable the account in AM.
    """
    if not (user.strip() and user.isprintable()):
        raise typer.BadParameter("USER must be a name with no control character")

    import asyncio

    from gateway.backends.telemetry import configure_logging

    settings = settings_from(config)
    if settings.store.get_secret_value().lower().startswith("memory:"):
        fail(
            "the store is the gateway's own memory, which no other process can reach. Use Redis, or restart "
            "the gateway, which signs everybody out."
        )
    configure_logging(settings.logging)  # For the audit trail.
    if problems := asyncio.run(_sign_out(settings, user.strip(), forget_devices)):
        fail(*problems)


async def _sign_out(settings: "Settings", name: str, forget_devices: bool) -> list[str]:
    """Returns what went wrong. If AM is down, all that the store alone allows is still done."""
    from contextlib import aclosing

    from flows import FAULTS, StoreError
    from gateway.app import Components, build_app
    from gateway.backends.telemetry import Telemetry

    components: Components = build_app(settings, telemetry=Telemetry()).state.components
    problems, account = [], None
    async with aclosing(components):
        try:
            accounts = components.am.accounts
            account = await accounts.read(name) or await accounts.read_by_id(name)
        except FAULTS as error:
            problems.append(
                f"AM could not be asked for the account's id, so {name} was taken for it: {error}"
            )
        ids = dict.fromkeys([account.username.casefold(), account.id] if account else [name.casefold()])
        try:
            count = await components.web().sessions.end_account(*ids, forget_devices=forget_devices)
        except StoreError as error:
            return [*problems, f"{name} may still be signed in: {error}"]
        except FAULTS as error:
            return [
                *problems,
                f"the gateway now refuses the tokens, but AM has not revoked them all: {error}",
            ]
    if not (account or count or problems):
        return [f"AM knows no user {name}, and the store has no sign-in under that id."]
    if not problems:
        typer.echo(f"{name} is signed out everywhere. Sign-ins also ended at AM: {count}.")
        if forget_devices:
            typer.echo("Each remembered device now needs a second factor again.")
    return problems

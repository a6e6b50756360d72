"""What AM and the store hold on one user."""

import getpass
import time
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any

from flows import FAULTS, Budgets, BudgetState, Keyring, RefusalError, lock_of, timestamp
from forgerock import Account, ForgeRock
from forgerock.names import fold
from gateway.app import Components, build_app
from gateway.app.settings import Settings
from gateway.backends.telemetry import Telemetry
from gateway.web.sessions import Session


@dataclass(frozen=True)
class Standing:
    name: str
    account: Account | None
    am_fault: str | None
    lock: RefusalError | None
    budgets: list[BudgetState]
    sign_ins: list[Session]

    @property
    def is_unknown(self) -> bool:
        """Wrong passwords count under a name with no account too, so AM's word alone does not decide."""
        return not (self.account or self.am_fault or self.sign_ins or any(each.used for each in self.budgets))

    def as_json(self) -> dict[str, Any]:
        return {
            "userId": self.name,
            "accountId": self.account.id if self.account else None,
            "am": {
                "account": "unavailable" if self.am_fault else "found" if self.account else "unknown",
                "lock": self.lock.failure.code if self.lock else None,
                "secondsRemaining": self.lock.details.get("secondsRemaining") if self.lock else None,
            },
            "budgets": [
                {
                    "name": each.key,
                    "scope": each.scope or None,
                    "used": each.used,
                    "limit": each.limit,
                    "secondsRemaining": each.opens_in,
                }
                for each in self.budgets
            ],
            "signIns": [
                {
                    "signedInAt": timestamp(each.signed_in_at),
                    "factor": each.last_factor,
                    "factors": each.proven_factors,
                    "client": each.client_id,
                }
                for each in self.sign_ins
            ],
        }


async def look_up(settings: Settings, name: str, *, unlocks: bool) -> Standing:
    """The standing as it was found. With `unlocks` the budgets are then given back. Raises `StoreError`."""
    telemetry = Telemetry()
    components: Components = build_app(settings, telemetry=telemetry).state.components
    keyring = Keyring(tuple(key.get_secret_value() for key in settings.secret_keys))
    budgets = Budgets(settings.limits, components.store, keyring)
    async with aclosing(components):
        account, aliases, fault = None, [], None
        try:
            account = await components.am.accounts.read(name) or await components.am.accounts.read_by_id(name)
            aliases = await _aliases(components.am, account) if account else []
        except FAULTS as error:
            fault = str(error) or "no answer in time"
        ids = [account.id, account.username.casefold()] if account else [fold(name), name.casefold()]
        standing = Standing(
            name=account.username if account else name,
            account=account,
            am_fault=fault,
            lock=lock_of(account, settings.policy, time.time(), am_locked_out=False),
            budgets=await budgets.of_account(*ids, *aliases),
            sign_ins=await components.web().sessions.sign_ins_of(*dict.fromkeys(ids)),
        )
        if unlocks and not standing.is_unknown:
            # First, so that a store that fails halfway leaves no unlock unrecorded.
            used = sorted({each.key for each in standing.budgets if each.used})
            telemetry.audit("unlock", user=standing.name, operator=_operator(), budgets=used)
            await budgets.clear_account(*ids, *aliases)
        return standing


async def _aliases(am: ForgeRock, account: Account) -> list[str]:
    """A tree may take an email address for the name. One that names an account is that account's."""
    return [email for email in account.emails if await am.accounts.read(email) is None]


def _operator() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return None

"""Working out which second factors a user may choose from."""

import asyncio
import logging
from collections.abc import Iterator

from flows._context import MoveContext
from flows._failures import Failure, RefusalError
from flows._guards.identity import ACCOUNT_NOT_FOUND
from flows._ports import Factor, ServiceError
from flows._settings import Channel, Policy
from flows._state.sign_in import Contact, Offer
from flows._steps.parsed import TreeError, is_same
from flows._steps.purposes import Purpose
from flows._storage.store import StoreError
from flows._table import any_is_open, has_a_choice
from forgerock import Account
from maskers import contact_id, mask_email, mask_phone, normalize_email, parse_phone

_log = logging.getLogger(__name__)

# AM sends no step for a choice of one.
_WITHOUT_A_CHOICE: dict[Purpose | None, Factor] = {
    Purpose.OTP_DELIVERY: Factor.OTP,
    Purpose.QUESTION: Factor.KBA,
    Purpose.NPPI_VERDICT: Factor.NPPI,
    Purpose.EXTERNAL_VERDICT: Factor.APPROVAL,
}


async def gather_options(context: MoveContext) -> None:
    """Open the factors that the tree offers, the user has, and the limits allow."""
    deps, sign_in, contract, step = context.deps, context.sign_in, context.contract, context.journey.step
    if not sign_in.has_password or sign_in.progress.name_prompt is None:
        raise context.journey.out_of_place("its start, without asking for a user name and a password")
    account = context.account or await deps.am.accounts.read(sign_in.identity.typed_name)
    if account is None or account.id != sign_in.identity.account_id:
        raise TreeError(ACCOUNT_NOT_FOUND)
    if choice := step.asks.get(Purpose.FACTOR_CHOICE):
        sign_in.options.factors = contract.factors_in(choice)
        further = (
            x for x in choice.labels if not contract.factor_of(x) and not is_same(x, deps.tree.back_label)
        )
        sign_in.options.further_options = list(further) if deps.tree.allow_forms else []
    elif step.kind not in _WITHOUT_A_CHOICE:
        raise context.journey.out_of_place("the password")
    elif sign_in.choice_step is None:
        sign_in.options.factors = [_WITHOUT_A_CHOICE[step.kind]]

    is_list_whole = True
    if Factor.OTP in sign_in.options.factors:
        sign_in.options.contacts = _contacts(account, context)
    if Factor.APPROVAL in sign_in.options.factors and deps.authenticators:
        listed = await asyncio.gather(*(_offers_of(context, name, account) for name in deps.authenticators))
        sign_in.options.offers = [offer for offers in listed for offer in offers or []]
        is_list_whole = None not in listed
    has = {
        Factor.OTP: sign_in.options.contacts,
        Factor.KBA: account.has_kba,
        Factor.NPPI: deps.people,
        Factor.APPROVAL: sign_in.options.offers,
    }
    sign_in.options.close(*(factor for factor, means in has.items() if not means), *spent_factors(context))

    if seconds := await deps.budgets.guesses.seconds_until_open(account.id.encode()):
        context.audit("lock", kind="guesses")
        sign_in.options.close(Factor.OTP, Factor.KBA, Factor.NPPI)
        if not (sign_in.options.offers or sign_in.options.further_options):
            raise RefusalError(Failure.SOFT_LOCKED, secondsRemaining=seconds)
    if not any_is_open(sign_in, context.policy):
        if not is_list_whole:
            raise RefusalError(Failure.AUTHENTICATOR_UNAVAILABLE)
        raise TreeError("the user has none of the second factors that the tree offers and the policy allows")
    sign_in.options.has_skipped_choice = not has_a_choice(sign_in, context.policy)


def spent_factors(context: MoveContext) -> list[Factor]:
    guesses = context.sign_in.ledger.guesses
    return [b.factor for b in context.contract.branches if b.limit and guesses.get(b.factor, 0) >= b.limit]


async def _offers_of(context: MoveContext, provider: str, account: Account) -> list[Offer] | None:
    """None if the vendor is slow or down, which must not keep the user from the other factors."""
    deps = context.deps
    try:
        async with asyncio.timeout(context.policy.approval.list_timeout_seconds):
            devices = await deps.authenticators[provider].devices(account)
    except (ServiceError, StoreError, TimeoutError) as error:
        _log.warning("Going on without %s: %s", provider, str(error) or "it did not list devices in time")
        return None
    return [
        Offer(contact_id(f"{provider} {d.reference}", deps.keyring.contact_key), provider, d) for d in devices
    ]


def _contacts(account: Account, context: MoveContext) -> list[Contact]:
    policy, key = context.policy, context.deps.keyring.contact_key
    contacts: dict[str, Contact] = {}
    for written, address, description, possible in _usable_values(account, policy):
        channels = [channel for channel in possible if channel in policy.otp.channels]
        if channels and address.lower() not in contacts:
            # The original flow hashes the value as the directory has it.
            name = contact_id(written, None) if policy.contact_ids == "md5" else contact_id(address, key)
            contacts[address.lower()] = Contact(name, address, description, channels)
    return list(contacts.values())


def _usable_values(account: Account, policy: Policy) -> Iterator[tuple[str, str, str, list[Channel]]]:
    for written in account.emails:
        if address := normalize_email(written):
            yield written, address, mask_email(address), ["email"]
        elif "email" in policy.otp.channels:
            _log.warning("An email address of user %s is skipped: it is not a valid one", account.username)
    if "sms" in policy.otp.channels or "voice" in policy.otp.channels:
        for written in account.phones:
            if phone := parse_phone(written, policy.phone_region):
                yield (
                    written,
                    phone.e164,
                    mask_phone(phone),
                    ["sms", "voice"] if phone.is_mobile else ["voice"],
                )
            else:
                _log.warning(
                    "A phone number of user %s is skipped: it is not a valid one in policy.phoneRegion",
                    account.username,
                )

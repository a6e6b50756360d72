"""Working out which second factors a user may choose from."""

import asyncio
import logging
from collections.abc import Iterator

from flows._context import MoveContext
from flows._failures import Failure, RefusalError
from flows._ports import Factor, ServiceError
from flows._settings import Channel, Policy
from flows._sign_in import Ask, Contact, Offer
from flows._steps import TreeError
from flows._store import StoreError
from flows._table import any_is_open
from forgerock import Account
from maskers import contact_id, mask_email, mask_phone, normalize_email, parse_phone

_log = logging.getLogger(__name__)

# AM sends no step for a choice of one. A passcode is absent: its step looks like the password asked again.
_WITHOUT_A_CHOICE = {
    Ask.QUESTION: Factor.KBA,
    Ask.NPPI_VERDICT: Factor.NPPI,
    Ask.EXTERNAL_VERDICT: Factor.APPROVAL,
}


async def gather_options(context: MoveContext, account: Account) -> None:
    """Open the factors that the tree offers, the user has, and the account's budget allows."""
    deps, sign_in, journey = context.deps, context.sign_in, context.journey
    if journey.asks(Ask.FACTOR_CHOICE):
        sign_in.factors = deps.contract.factors_in(journey.page.asks[Ask.FACTOR_CHOICE])
    else:
        sign_in.factors = [factor for ask, factor in _WITHOUT_A_CHOICE.items() if journey.asks(ask)]
    if not sign_in.factors:
        raise journey.out_of_place("the password")

    is_list_whole = True
    if Factor.OTP in sign_in.factors:
        sign_in.contacts = _contacts(account, context.policy, deps.keyring.contact_key)
    if Factor.APPROVAL in sign_in.factors and deps.authenticators:
        listed = await asyncio.gather(*(_offers_of(context, name, account) for name in deps.authenticators))
        sign_in.offers = [offer for offers in listed for offer in offers or []]
        is_list_whole = None not in listed
    has = {
        Factor.OTP: sign_in.contacts,
        Factor.KBA: account.has_kba,
        Factor.NPPI: deps.people,
        Factor.APPROVAL: sign_in.offers,
    }
    sign_in.close(*(factor for factor, means in has.items() if not means))

    if seconds := await deps.guess_budget.seconds_until_open(account.id.encode()):
        context.audit("lock", kind="guesses")
        sign_in.close(Factor.OTP, Factor.KBA, Factor.NPPI)
        if not sign_in.offers:
            raise RefusalError(Failure.SOFT_LOCKED, secondsRemaining=seconds)
    if not any_is_open(sign_in, context.policy):
        if not is_list_whole:
            raise RefusalError(Failure.AUTHENTICATOR_UNAVAILABLE)
        raise TreeError("the user has none of the second factors that the tree offers and the policy allows")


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


def _contacts(account: Account, policy: Policy, key: bytes) -> list[Contact]:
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
    if "sms" in policy.otp.channels or "voice" in policy.otp.channels:
        for written in account.phones:
            if phone := parse_phone(written, policy.phone_region):
                yield (
                    written,
                    phone.e164,
                    mask_phone(phone),
                    ["sms", "voice"] if phone.is_mobile else ["voice"],
                )

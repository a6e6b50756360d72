"""The user is the account that the ID token names. It must be the one whose locks and budgets were used."""

from typing import Any

from flows._context import MoveContext
from flows._guards.guesses import charge_to_account
from flows._guards.identity import ACCOUNT_NOT_FOUND, note_account, read_account, require_unlocked
from flows._state.sign_in import Identity
from flows._steps.parsed import TreeError
from forgerock import Account, Login
from forgerock.names import fold

_ANOTHER_USER = "the tree signed in another user than forgerock.amAdminUserInfoURL finds by that name"


async def check_subject(context: MoveContext, claims: dict[str, Any], login: Login) -> None:
    """Raise unless the token is for the user whom the sign-in is about, and that user is not locked."""
    identity = context.sign_in.identity
    subject, name = _unwrapped(claims["sub"]), _unwrapped(claims.get("subname") or claims["sub"])
    # One user's name may be another's email address or id, so the tree and the read can disagree.
    is_the_alias = identity.alias is not None and name == fold(identity.alias)
    own = {fold(identity.user_id), fold(identity.account_id)} if identity.account_id else set()
    is_expected = not is_the_alias and own >= {subject, name}
    if identity.is_account_checked:
        if is_expected:
            return
        if identity.alias is not None and (is_the_alias or name not in own):
            raise TreeError(_ANOTHER_USER)
    if is_expected:
        account = await read_account(context, identity.typed_name)
    else:
        account = await _account_of_token(context, claims, login)
    if account is None:
        raise TreeError(_ANOTHER_USER if identity.account_id and not is_expected else ACCOUNT_NOT_FOUND)
    if identity.account_id not in {"", account.id}:
        raise TreeError(_ANOTHER_USER)
    if identity.is_account_checked:
        return
    claim = identity.claimed_name if identity.claimed_in else ""
    given = "" if identity.account_id else identity.user_id or claim
    is_nameless = not (given or identity.account_id)
    if given and not _goes_by(account, given):
        context.sign_in.ledger.forfeit()
    if not _goes_by(account, identity.claimed_name):
        identity.claimed_name = ""  # This address must not become a known one for another user's name.
    note_account(context, account)
    require_unlocked(context, account)
    if is_nameless:
        await charge_to_account(context)


async def _account_of_token(context: MoveContext, claims: dict[str, Any], login: Login) -> Account | None:
    am = context.deps.am
    if account := await am.accounts.read_subject(claims):
        return account
    # A pairwise subject names nobody, but the session that the token came from does.
    name = (await am.session_info(login)).username
    return await am.accounts.read_subject({"sub": name, "subname": name}) if name else None


def _unwrapped(subject: object) -> str:
    text = fold(str(subject))
    return text.removeprefix("(usr!").removesuffix(")") if text.startswith("(usr!") else text


def _goes_by(account: Account, name: str) -> bool:
    return account.is_named(name) or fold(name) in map(fold, [*account.emails, *account.phones])


def owns_passkey(identity: Identity) -> bool:
    return fold(identity.passkey_user or "") in {fold(identity.user_id), fold(identity.account_id)}

"""Which journey a mailed link belongs to, and what that journey had been through.

AM resumes whichever journey made the link, and the client can edit the link. So that a link for a password
reset cannot be traded for tokens, the store notes whom the main tree has mailed one through the gateway.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import TypeAdapter

from flows._context import MoveContext
from flows._dependencies import Dependencies
from flows._evidence import Evidence, Resumed, right_answers
from flows._ledger import Receipt
from flows._messages.moves import invalid
from flows._steps.parsed import TreeError
from flows._storage.store import Entry
from forgerock import Account
from forgerock.names import fold

_KEPT_SECONDS = 86400  # AM's own limit is far shorter, five minutes by default.
_ANYBODY, _UNNAMED = "\0anybody", "\0unnamed"
_NOTE_OF_RELEASE_0_2 = b"sent"


@dataclass(frozen=True)
class _Note:
    begun_at: float
    evidence: Evidence
    refunds: Receipt


_NOTE = TypeAdapter(_Note)


async def note_link_sent(context: MoveContext) -> None:
    deps, sign_in, identity = context.deps, context.sign_in, context.sign_in.identity
    if sign_in.journey is not None:
        return
    # A tree may pretend to mail a name that has no account, which must vouch for no other name.
    is_named = identity.user_id or identity.claimed_in is not None
    names = {identity.account_id or fold(identity.user_id), fold(identity.claimed_name)} - {""}
    refunds = sign_in.ledger.refunds(right_answers(sign_in.evidence)) if len(names) == 1 else []
    note = _NOTE.dump_json(_Note(context.begun_at, sign_in.evidence, refunds))
    for subject in (_ANYBODY, *(names if is_named else [_UNNAMED])):
        key = _keys(deps, subject)[0]
        await deps.store.put(Entry(key, deps.keyring.seal(note, key), _KEPT_SECONDS))


async def journey_of_link(deps: Dependencies, link: Mapping[str, str], asked_for: str | None) -> str | None:
    """The side journey's tree, or None for the main one."""
    if not link.get("suspendedId"):
        raise invalid("resume.suspendedId", "is required")
    named = link.get("authIndexValue")
    if asked_for or named in deps.journeys.values():
        return asked_for or named
    if not deps.journeys or any(await deps.store.get_many(*_keys(deps, _ANYBODY))):
        return None
    return deps.journeys.get("resetPassword") or next(iter(deps.journeys.values()))


async def resume_from_link(context: MoveContext, account: Account) -> None:
    """Go on from the sign-in that mailed this user a link, and use its note up so that it serves once."""
    deps, sign_in = context.deps, context.sign_in
    names = {account.id, *map(fold, [account.username, *account.emails])}
    keys = _keys(deps, *names)
    notes = [await deps.store.take(key) for key in keys]
    if not any(notes):
        # Nothing says whose this one is, and several users may be waiting on it.
        notes = await deps.store.get_many(*(keys := _keys(deps, _UNNAMED)))
    opened = [note for note in map(deps.keyring.open, notes, keys) if note]
    if not opened:
        raise TreeError(
            "a mailed link signed in a user to whom the main tree has sent none through the gateway. "
            "If it is a password reset's, list that tree under journeys"
        )
    known = [_NOTE.validate_json(note) for note in opened if note != _NOTE_OF_RELEASE_0_2]
    if note := max(known, key=lambda each: each.begun_at, default=None):
        context.begun_at = note.begun_at
        sign_in.note(Resumed(note.evidence))
        sign_in.ledger.start_receipts += note.refunds


def _keys(deps: Dependencies, *subjects: str) -> list[str]:
    return [f"link:{digest}" for subject in subjects for digest in deps.keyring.digests(subject.encode())]

"""Which journey a mailed link belongs to, and what that journey had been through.

AM resumes whichever journey made the link, and the client can edit the link. So that a link for a password
reset cannot be traded for tokens, the store notes whom the main tree has mailed one through the gateway.

No note can be tied to its link. A named user has one note, which serves once. Where the tree mails a user
whom the gateway has not seen, there is a pool of notes. And a factor whose mark may be another user's is
noted apart, or a clean sign-in's note could vouch for the link that carries that mark.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress, product

from pydantic import TypeAdapter

from flows._context import MoveContext
from flows._dependencies import Dependencies
from flows._evidence import Evidence, Resumed, foreign_marks, wrong_answers
from flows._guards.identity import note_passkey_user
from flows._guards.subject import owns_passkey
from flows._ledger import Receipt
from flows._messages.moves import invalid
from flows._ports import Factor
from flows._steps.parsed import TreeError
from flows._storage.store import Entry
from forgerock import Account
from forgerock.names import fold

_KEPT_SECONDS = 86400  # AM's own limit is far shorter, five minutes by default.
_DOUBT_SECONDS = 3600
_POOL_SECONDS = 900  # Short, since such a note vouches for anybody.
_POOL_SIZE = 256
_ANYBODY, _UNNAMED = "\0anybody", "\0unnamed"
_NOTE_OF_RELEASE_0_2 = b"sent"


@dataclass(frozen=True)
class _Note:
    begun_at: float
    evidence: Evidence
    refunds: Receipt
    passkey_user: str | None = None


_NOTE = TypeAdapter(_Note)


async def note_link_sent(context: MoveContext) -> None:
    deps, sign_in, identity = context.deps, context.sign_in, context.sign_in.identity
    if sign_in.journey is not None:
        return
    # A tree may pretend to mail a name that has no account, which must vouch for no other name.
    is_named = identity.user_id or identity.claimed_in is not None
    names = {identity.account_id or fold(identity.user_id), fold(identity.claimed_name)} - {""}
    refunds = sign_in.ledger.refunds(wrong_answers(sign_in.evidence)) if len(names) <= 1 else []
    note = _NOTE.dump_json(_Note(context.begun_at, sign_in.evidence, refunds, identity.passkey_user))

    def entry(key: str, seconds: int) -> Entry:
        return Entry(key, deps.keyring.seal(note, key), seconds)

    foreign = foreign_marks(sign_in.evidence, owns_passkey(identity))
    if sign_in.progress.is_resumed and sign_in.evidence.may_have_changed_user:
        foreign |= set(Factor).difference(sign_in.evidence.attempts)  # Those from before the earlier link.
    doubts = [f"{name}\0{factor}" for name in names or [_UNNAMED] for factor in foreign]
    await deps.store.put(
        *(Entry(_keys(deps, doubt)[0], b"doubt", _DOUBT_SECONDS) for doubt in doubts),
        *(entry(_keys(deps, name)[0], _KEPT_SECONDS) for name in (_ANYBODY, *names)),
    )
    if not (is_named or sign_in.progress.is_resumed):  # After an earlier link, that one's note still stands.
        keys = _pool_keys(deps)[:_POOL_SIZE]
        for key, held in zip(keys, await deps.store.get_many(*keys), strict=True):
            if held is None and await deps.store.add(entry(key, _POOL_SECONDS)):
                return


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


async def resume_from_link(context: MoveContext, account: Account) -> set[Factor]:
    """Go on from the sign-in that mailed this user a link, and use its note up so that it serves once.

    Returns the factors whose marks this link may have brought from another user.
    """
    deps, sign_in = context.deps, context.sign_in
    names = {account.id, *map(fold, [account.username, *account.emails])}
    own_note = await _take_own_note(context, names)
    note = own_note or await _take_from_pool(context)
    if note is None:
        raise TreeError(
            "a mailed link signed in a user to whom the main tree has sent none through the gateway. "
            "If it is a password reset's, list that tree under journeys"
        )
    context.begun_at = note.begun_at
    sign_in.ledger.start_receipts += note.refunds
    sign_in.note(Resumed(note.evidence))
    if note.passkey_user is not None:
        note_passkey_user(sign_in, note.passkey_user)
    # A doubt with no name must not take a factor from everybody who was seen to try it.
    unseen = set(Factor).difference(sign_in.evidence.attempts if own_note else ())
    subjects = [*product(names, Factor), *product([_UNNAMED], unseen)]
    doubts = {key: factor for name, factor in subjects for key in _keys(deps, f"{name}\0{factor}")}
    return set(compress(doubts.values(), await deps.store.get_many(*doubts)))


async def _take_own_note(context: MoveContext, names: set[str]) -> _Note | None:
    notes = [_open(context, key, await context.deps.store.take(key)) for key in _keys(context.deps, *names)]
    return max(filter(None, notes), key=lambda note: note.begun_at, default=None)


async def _take_from_pool(context: MoveContext) -> _Note | None:
    """The link may be as old as the oldest note, which is therefore the last to go."""
    store, keys = context.deps.store, _pool_keys(context.deps)
    found = zip(keys, await store.get_many(*keys), strict=True)
    notes = {key: note for key, sealed in found if (note := _open(context, key, sealed))}
    for key in sorted(notes, key=lambda key: -notes[key].begun_at):
        if await store.take(key):
            return replace(notes[key], begun_at=min(note.begun_at for note in notes.values()))
    return None


def _open(context: MoveContext, key: str, sealed: bytes | None) -> _Note | None:
    opened = context.deps.keyring.open(sealed, key)
    if opened == _NOTE_OF_RELEASE_0_2:
        return _Note(context.begun_at, Evidence(), [])
    return _NOTE.validate_json(opened) if opened else None


def _pool_keys(deps: Dependencies) -> list[str]:
    """Those of the current secret come first. Release 0.2 knows only the first of each secret's."""
    return [
        f"{key}.{number}" if number else key for key in _keys(deps, _UNNAMED) for number in range(_POOL_SIZE)
    ]


def _keys(deps: Dependencies, *subjects: str) -> list[str]:
    return [f"link:{digest}" for subject in subjects for digest in deps.keyring.digests(subject.encode())]

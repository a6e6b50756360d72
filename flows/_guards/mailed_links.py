"""Which journey a mailed link belongs to, and what that journey had been through.

AM resumes whichever journey made the link, and the client can edit the link. So that a link for a password
reset cannot be traded for tokens, the store notes whom the main tree has mailed one through the gateway.

No note can be tied to its link. Each name has a few places for notes, and the users whom the gateway has not
seen share many. A link uses one note up. A factor whose mark may be another user's is noted apart, or a
clean sign-in's note could vouch for the link that carries that mark.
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
_RECENT_SECONDS = 900  # A note with no name vouches for anybody, and so lives no longer.
_PLACES, _SHARED_PLACES = 8, 256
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
    is_named = identity.user_id or identity.claimed_name or identity.claimed_in is not None
    names = {identity.account_id or fold(identity.user_id), fold(identity.claimed_name)} - {""}
    refunds = sign_in.ledger.refunds(wrong_answers(sign_in.evidence)) if len(names) <= 1 else []
    note = _NOTE.dump_json(_Note(context.begun_at, sign_in.evidence, refunds, identity.passkey_user))

    foreign = foreign_marks(sign_in.evidence, owns_passkey(identity))
    if sign_in.progress.is_resumed and sign_in.evidence.may_have_changed_user:
        foreign |= set(Factor).difference(sign_in.evidence.attempts)  # Those from before the earlier link.
    doubts = [f"{name}\0{factor}" for name in names or [_UNNAMED] for factor in foreign]
    await deps.store.put(
        *(Entry(_keys(deps, doubt)[0], b"doubt", _DOUBT_SECONDS) for doubt in doubts),
        Entry(_keys(deps, _ANYBODY)[0], b"sent", _KEPT_SECONDS),
    )
    for name in names:
        await _add(context, name, note, _KEPT_SECONDS)
    if not (is_named or sign_in.progress.is_resumed):  # After an earlier link, that one's note still stands.
        await _add(context, _UNNAMED, note, _RECENT_SECONDS)


async def _add(context: MoveContext, name: str, note: bytes, seconds: int) -> None:
    deps = context.deps
    keys = _places(_keys(deps, name)[0], name)
    held = dict(zip(keys, await deps.store.get_many(*keys), strict=True))
    for key in keys:
        if held[key] is None and await deps.store.add(Entry(key, deps.keyring.seal(note, key), seconds)):
            return
    # The oldest of the recent notes dates every link, and so must stay.
    begun = {key: found.begun_at for key in keys if (found := _open(context, key, held[key]))}
    stale = (key for key in begun if begun[key] <= _recent_since(deps))
    key = next(stale, None) or max(begun, key=begun.__getitem__, default=keys[-1])
    await deps.store.put(Entry(key, deps.keyring.seal(note, key), seconds))


def _recent_since(deps: Dependencies) -> float:
    return deps.clock() - _RECENT_SECONDS - deps.policy.sign_in_seconds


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
    names = _names_of(account)
    own_notes = filter(None, [await _take(context, name) for name in names])
    own_note = max(own_notes, key=lambda each: each.begun_at, default=None)
    note = own_note or await _take(context, _UNNAMED)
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


async def drop_notes(deps: Dependencies, account: Account) -> None:
    """For a user who was signed out while a link waited. A later note could otherwise vouch for that link."""
    names = _names_of(account)
    await deps.store.delete(
        *(place for name in names for key in _keys(deps, name) for place in _places(key, name))
    )


def _names_of(account: Account) -> set[str]:
    return {account.id, *map(fold, [account.username, *account.emails, *account.phones])}


async def _take(context: MoveContext, name: str) -> _Note | None:
    """The link is most likely the latest, but must be taken to be as old as any that may still be good."""
    deps = context.deps
    keys = [place for key in _keys(deps, name) for place in _places(key, name)]
    found = zip(keys, await deps.store.get_many(*keys), strict=True)
    notes = {key: note for key, sealed in found if (note := _open(context, key, sealed))}
    by_age = sorted(notes, key=lambda key: notes[key].begun_at)
    since = _recent_since(deps)
    recent = [key for key in by_age if notes[key].begun_at > since] or by_age[-1:]
    # Among the shared notes the oldest goes last, or one user's link would clear the way for another's.
    for key in reversed(recent) if name == _UNNAMED else recent:
        if await deps.store.take(key):
            latest, oldest = notes[recent[-1]], notes[recent[0]]
            return replace(latest, begun_at=oldest.begun_at, refunds=notes[key].refunds)
    return None


def _open(context: MoveContext, key: str, sealed: bytes | None) -> _Note | None:
    opened = context.deps.keyring.open(sealed, key)
    if opened == _NOTE_OF_RELEASE_0_2:
        return _Note(context.begun_at, Evidence(), [])
    return _NOTE.validate_json(opened) if opened else None


def _places(key: str, name: str) -> list[str]:
    """Release 0.2 knows only the first."""
    return [key, *(f"{key}.{n}" for n in range(1, _SHARED_PLACES if name == _UNNAMED else _PLACES))]


def _keys(deps: Dependencies, *subjects: str) -> list[str]:
    return [f"link:{digest}" for subject in subjects for digest in deps.keyring.digests(subject.encode())]

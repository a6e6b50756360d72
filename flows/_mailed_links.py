"""Which journey a mailed link belongs to.

AM resumes whichever journey made the link, and the client can edit the link. So that a link for a password
reset cannot be traded for tokens, the store notes whom the main tree has mailed one.
"""

from collections.abc import Mapping

from flows._context import MoveContext
from flows._dependencies import Dependencies
from flows._moves import invalid
from flows._steps import TreeError
from flows._store import Entry
from forgerock.names import fold

_KEPT_SECONDS = 86400  # AM's own limit is far shorter, five minutes by default.
_ANYBODY, _UNNAMED = "\0anybody", "\0unnamed"


async def note_link_sent(context: MoveContext) -> None:
    deps, sign_in = context.deps, context.sign_in
    if deps.journeys and sign_in.journey is None:
        # A tree may pretend to mail a name that has no account, which must vouch for no other name.
        is_named = sign_in.user_id or sign_in.claimed_in is not None
        names = {sign_in.account_id or fold(sign_in.user_id), fold(sign_in.claimed_name)} - {""}
        for subject in (_ANYBODY, *(names if is_named else [_UNNAMED])):
            key = _keys(deps, subject)[0]
            await deps.store.put(Entry(key, deps.keyring.seal(b"sent", key), _KEPT_SECONDS))


async def journey_of_link(deps: Dependencies, link: Mapping[str, str], asked_for: str | None) -> str | None:
    """The side journey's tree, or None for the main one."""
    if not link.get("suspendedId"):
        raise invalid("resume.suspendedId", "is required")
    named = link.get("authIndexValue")
    if asked_for or named in deps.journeys.values():
        return asked_for or named
    if not deps.journeys or await _was_sent(deps, _ANYBODY):
        return None
    return deps.journeys.get("resetPassword") or next(iter(deps.journeys.values()))


async def require_main_link(context: MoveContext) -> None:
    """Use up the note of the user's link, so that it cannot vouch for another."""
    deps, sign_in = context.deps, context.sign_in
    if not deps.journeys:
        return
    account = context.account or await deps.am.accounts.read(sign_in.alias or sign_in.user_id)
    names = [sign_in.account_id, *map(fold, [sign_in.user_id, *(account.emails if account else [])])]
    notes = [await deps.store.take(key) for name in set(names) for key in _keys(deps, name)]
    if not (any(notes) or await _was_sent(deps, _UNNAMED)):
        raise TreeError("a mailed link signed in a user to whom the main tree has sent none")


async def _was_sent(deps: Dependencies, subject: str) -> bool:
    return any([await deps.store.get(key) for key in _keys(deps, subject)])


def _keys(deps: Dependencies, subject: str) -> list[str]:
    return [f"link:{digest}" for digest in deps.keyring.digests(subject.encode())]

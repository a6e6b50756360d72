"""What a refresh writes to the store. No I/O."""

from collections.abc import Sequence
from dataclasses import replace

from flows import Entry
from gateway.web.sessions._records import RETIRED, Record, Records, Renewal, Session, key_of

# So that refreshing in a loop cannot fill the store, older access tokens are retired, and renewals beyond the
# first thousand and one a minute leave only brief notes.
_TOKENS_KEPT = 5
_FIRST_ROTATIONS = 1000
_BRIEF_NOTE_SECONDS = 600.0


def renewal_entries(
    records: Records,
    token: str,
    record: Record,
    renewal: Renewal,
    *,
    behind: Sequence[str],
    is_withheld: bool,
    grace_seconds: int,
) -> tuple[Session, Entry, list[Entry]]:
    """The session from now on, the new record of `token`, and all the other entries.

    `behind` are the keys of earlier tokens that must stay good, the caller's own last.
    """
    session, tokens, now, key = record.session, renewal.tokens, renewal.at, key_of("refresh", token)
    is_noted = session.rotations_noted < _FIRST_ROTATIONS + (now - session.signed_in_at) / 60
    note_seconds = record.expires_at - now if is_noted else _BRIEF_NOTE_SECONDS
    keys = tuple(dict.fromkeys((*session.access_keys, key_of("access", tokens.access_token))))
    session = replace(
        session,
        access_keys=keys[-_TOKENS_KEPT:],
        counted_from=session.counted_from or now,
        rotations_noted=session.rotations_noted + (is_noted and not is_withheld),
    )
    entries = [
        Entry(old_key, RETIRED + session.id.encode(), note_seconds) for old_key in keys[:-_TOKENS_KEPT]
    ]
    # In the order of their issue: the latest few, and the caller's.
    held = token
    replaced = [each for each in dict.fromkeys(behind) if each in behind[-_TOKENS_KEPT:]]
    if is_withheld:
        record = Record(1, session, record.expires_at, withheld=renewal)
    elif tokens.refresh_token is None:
        record = Record(1, session, record.expires_at, renewal)
    else:
        held, replaced = tokens.refresh_token, [*replaced, key]
        record = Record(1, session, now + grace_seconds, renewal)
        entries.append(Entry(key_of("rotated", token), session.id.encode(), note_seconds))
        entries.append(records.refresh_entry(session, held))
        entries += [records.entry(callers_key, record) for callers_key in behind[-1:]]
    entries += records.token_entries(
        session,
        tokens,
        good_at_am=tokens.refresh_token or token,
        renewal=Renewal(replace(tokens, refresh_token=held), now),
        replaced=tuple(replaced),
    )
    return session, records.entry(key, record), entries

"""The key that seals the rows.

Rows outlive the gateway's secret keys, so they are sealed with a key of their own. A copy of it is kept under
each secret key, and rotating those touches no other row.
"""

from collections.abc import Iterable
from secrets import token_hex

from sqlalchemy import Connection, delete, insert, select

from flows import Keyring, ServiceError
from gateway.authenticators.saltedge._sql._models import KEYS

_PLACE = "saltedge data key"
# Not at once: during a rollout, or after a rollback, other replicas hold keys that this one does not.
_UNUSED_SECONDS = 24 * 3600


def read_data_key(sql: Connection, secrets: Iterable[str]) -> str | None:
    """None in a new database."""
    copies, keyring = sql.scalars(select(KEYS.c.sealed)).all(), Keyring(list(secrets))
    for copy in copies:
        if key := keyring.open(copy, _PLACE):
            return key.decode()
    if copies:
        raise ServiceError(
            "none of secretKeys opens the database: add a key that it was last used with, after the new one"
        )
    return None


def keep_data_key(sql: Connection, key: str | None, secrets: Iterable[str], now: float) -> str:
    """Store the key, or a new one, under each secret, and drop the copies that nobody uses any more."""
    key = key or token_hex(32)
    for secret in secrets:
        keyring = Keyring([secret])
        fingerprint, sealed = keyring.digests(_PLACE.encode())[0], keyring.seal(key.encode(), _PLACE)
        sql.execute(delete(KEYS).where(KEYS.c.fingerprint == fingerprint))
        sql.execute(insert(KEYS).values(fingerprint=fingerprint, sealed=sealed, used_at=now))
    sql.execute(delete(KEYS).where(KEYS.c.used_at < now - _UNUSED_SECONDS))
    return key

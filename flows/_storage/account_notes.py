"""What the store keeps about an account from one sign-in to the next."""

import hashlib
import secrets
from typing import NamedTuple

import orjson

from flows._storage.keyring import Keyring
from flows._storage.store import Entry, Store

ADDRESS_SECONDS = 30 * 86400
_MAX_ADDRESSES = 10
_FORGOTTEN_SECONDS = 10 * 365 * 86400


class AccountNotes(NamedTuple):
    networks: dict[str, float]
    """Where it has signed in lately, as hex digits, and when."""
    print_salt: str
    """Empty unless its devices have been forgotten."""


async def read_notes(store: Store, keyring: Keyring, subject: bytes) -> AccountNotes:
    keys = _address_keys(keyring, subject)
    salt, *sealed = await store.get_many(_salt_key(subject), *keys)
    opened = next(filter(None, map(keyring.open, sealed, keys)), b"{}")
    return AccountNotes(orjson.loads(opened), (salt or b"").decode())


async def note_address(store: Store, keyring: Keyring, subject: bytes, network: bytes, now: float) -> None:
    networks = (await read_notes(store, keyring, subject)).networks | {network.hex(): now}
    latest = dict(sorted(networks.items(), key=lambda item: item[1])[-_MAX_ADDRESSES:])
    key = _address_keys(keyring, subject)[0]
    await store.put(Entry(key, keyring.seal(orjson.dumps(latest), key), ADDRESS_SECONDS))


async def forget_devices(store: Store, account_id: str) -> None:
    """AM holds the remembered prints. From now on this user's are sent with a salt, and match none."""
    await store.put(Entry(_salt_key(account_id.encode()), secrets.token_hex(6).encode(), _FORGOTTEN_SECONDS))


async def salt_of_print(store: Store, keyring: Keyring, device_print: str) -> str:
    """For a tree that takes the print before anybody knows whose it is."""
    return next(filter(None, await store.get_many(*_print_keys(keyring, device_print))), b"").decode()


async def note_salt_of_print(store: Store, keyring: Keyring, device_print: str, salt: str) -> None:
    await store.put(Entry(_print_keys(keyring, device_print)[0], salt.encode(), 12 * ADDRESS_SECONDS))


def _address_keys(keyring: Keyring, subject: bytes) -> list[str]:
    return [f"addresses:{digest}" for digest in keyring.digests(subject)]


def _print_keys(keyring: Keyring, device_print: str) -> list[str]:
    return [f"print:{digest}" for digest in keyring.digests(device_print.encode())]


def _salt_key(subject: bytes) -> str:
    # Neither keyed nor sealed: retiring one of our secrets must not bring forgotten devices back.
    return f"devices:{hashlib.sha256(subject).hexdigest()}"

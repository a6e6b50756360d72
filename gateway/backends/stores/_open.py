"""From the `store` URL to a store."""

import time
from collections.abc import Callable
from importlib.util import find_spec

from flows import Store
from gateway.backends.outbound import check_tls_files
from gateway.backends.stores._memory import MemoryStore
from gateway.backends.stores._url import MemoryAddress, RedisAddress, parse_store_url


def check_store_url(url: str) -> None:
    """Raise a `ValueError`, which repeats no part of the URL that could be secret, if it cannot be used."""
    _usable_address(url)


def _usable_address(url: str) -> MemoryAddress | RedisAddress:
    address = parse_store_url(url)
    if isinstance(address, MemoryAddress):
        return address
    if find_spec("redis") is None:
        raise ValueError("a Redis store needs the redis extra: pip install 'stagedoor[redis]'")
    if address.uses_tls:
        check_tls_files(address.ca_file, address.cert_file, address.key_file)
    return address


def is_shared(url: str) -> bool:
    """Whether several processes that open this URL see the same store."""
    return not isinstance(parse_store_url(url), MemoryAddress)


def open_store(
    url: str, clock: Callable[[], float] = time.time, on_fault: Callable[[], None] = lambda: None
) -> Store:
    """Make the store without connecting to it. Redis goes by its own clock, on which all replicas agree."""
    address = _usable_address(url)
    if isinstance(address, MemoryAddress):
        return MemoryStore(clock, max_bytes=address.max_bytes, on_fault=on_fault)

    from gateway.backends.stores._redis import RedisStore

    return RedisStore(address, on_fault)

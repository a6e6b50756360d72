"""Which address a request comes from."""

import logging
import re
import time
from collections.abc import Sequence
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address

_log = logging.getLogger(__name__)
_WARN_EVERY_SECONDS = 300
_WITH_PORT = re.compile(r"\[(.*)\](?::\d+)?|([^:]*):\d+")

Address = IPv4Address | IPv6Address


@lru_cache(maxsize=4096)
def _parse(text: str) -> Address | None:
    if found := _WITH_PORT.fullmatch(text):
        text = found[1] or found[2] or ""
    try:
        address = ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address


class Proxies:
    def __init__(self, networks: Sequence[IPv4Network | IPv6Network]) -> None:
        self._networks = networks
        self._warn_at = 0.0

    def is_trusted(self, peer: str) -> bool:
        return self._holds(_parse(peer))

    def address_of(self, peer: str, forwarded_for: str | None) -> Address | None:
        """The nearest hop that is not a proxy of ours. What stands to its left is only a claim."""
        address = _parse(peer)
        if not forwarded_for:
            return address
        if not self._holds(address):
            self._warn(address)
            return address
        for hop in reversed(forwarded_for.split(",")):
            address = _parse(hop.strip()[:64])
            if not self._holds(address):
                break
        return address

    def _holds(self, address: Address | None) -> bool:
        return address is not None and any(address in network for network in self._networks)

    def _warn(self, peer: Address | None) -> None:
        if time.monotonic() >= self._warn_at:
            self._warn_at = time.monotonic() + _WARN_EVERY_SECONDS
            _log.warning(
                "X-Forwarded-For came from %s, which is not in trustedProxies, and was ignored. "
                "If that is your proxy, all users now share one address and one budget of failed sign-ins",
                peer,
            )

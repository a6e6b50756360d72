"""Which address a request comes from."""

import logging
import re
import time
from collections.abc import Sequence
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator
from starlette.types import Scope

_log = logging.getLogger(__name__)
_WARN_EVERY_SECONDS = 300
_WITH_PORT = re.compile(r"\[(.*)\](?::\d+)?|([^:]*):\d+")

_UNIX = "unix:"

Address = IPv4Address | IPv6Address


def _as_trusted_proxy(value: object) -> IPv4Network | IPv6Network | str:
    if value in ("unix", _UNIX):
        return _UNIX
    if isinstance(value, str) and value.startswith(_UNIX):
        return value
    try:
        return ip_network(str(value))
    except ValueError:
        raise ValueError("must be an address, a network such as 10.0.0.0/8, `unix` or `unix:PATH`") from None


TrustedProxy = Annotated[
    IPv4Network | IPv6Network | str,
    PlainValidator(_as_trusted_proxy, json_schema_input_type=str),
    PlainSerializer(str),
]
"""A network, or a Unix socket that the gateway listens on. `unix` alone stands for any such socket."""


def peer_of(scope: Scope) -> str:
    """The address at the other end of the connection, or `unix:` and the path of our socket."""
    if (client := scope.get("client")) and client[0]:
        return str(client[0])
    path, port = scope.get("server") or ("", 0)
    return f"{_UNIX}{path}" if port is None else ""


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
    def __init__(self, trusted: Sequence[TrustedProxy]) -> None:
        self._networks = [each for each in trusted if not isinstance(each, str)]
        self._sockets = {each for each in trusted if isinstance(each, str)}
        self._warn_at = 0.0
        self.is_trusted = lru_cache(maxsize=256)(self._is_trusted)

    def _is_trusted(self, peer: str) -> bool:
        if peer.startswith(_UNIX):
            return _UNIX in self._sockets or peer in self._sockets
        return self._holds(_parse(peer))

    def address_of(self, peer: str, forwarded_for: str | None) -> Address | None:
        """The nearest hop that is not a proxy of ours. What stands to its left is only a claim."""
        address = _parse(peer)
        if not forwarded_for:
            return address
        if not self.is_trusted(peer):
            self._warn(peer)
            return address
        for hop in reversed(forwarded_for.split(",")):
            address = _parse(hop.strip()[:64])
            if not self._holds(address):
                break
        return address

    def _holds(self, address: Address | None) -> bool:
        return address is not None and any(address in network for network in self._networks)

    def _warn(self, peer: str) -> None:
        if time.monotonic() >= self._warn_at:
            self._warn_at = time.monotonic() + _WARN_EVERY_SECONDS
            _log.warning(
                "X-Forwarded-For came from %s, which is not in trustedProxies, and was ignored. "
                "If that is your proxy, all users now share one address and one budget of failed sign-ins",
                peer,
            )

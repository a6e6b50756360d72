"""Noticing that the other end has hung up, before the event loop does."""

import asyncio
import select
from collections.abc import Callable


def hangup_probe(transport: asyncio.BaseTransport) -> Callable[[], object]:
    """A check, for when no reply is due, that is true if the socket has something to read all the same.

    A busy loop may not have seen a server's goodbye yet, and what is sent after it cannot be sent again.
    """
    if not hasattr(select, "poll"):  # Windows
        return transport.is_closing
    poller = select.poll()
    poller.register(transport.get_extra_info("socket").fileno(), select.POLLIN)
    return lambda: transport.is_closing() or poller.poll(0)

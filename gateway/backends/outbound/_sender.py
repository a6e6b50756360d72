"""What the guard needs from an HTTP library."""

from typing import Protocol

import httpx

USER_AGENT = "stagedoor"  # Web application firewalls often refuse a request that has none.


class Sender(Protocol):
    async def send(self, request: httpx.Request, seconds: float, max_bytes: int) -> httpx.Response:
        """Send the request once and read the whole reply within `seconds`, or raise `FaultError`."""

    async def aclose(self) -> None: ...

"""What a simulated service is, and the list of the vendors' ones.

A vendor is a folder here, named in `VENDORS`. Its `__init__.py` exports a `Simulator` subclass under the name
`Vendor`, and a `users.yaml` beside it adds to the sample users. The folder's name is the service's name in
the call log and for faults, and the first segment of its paths.
"""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext

VENDORS: tuple[str, ...] = ("os2faktor", "saltedge", "nevis", "ndi")


@dataclass(frozen=True)
class Endpoint:
    method: str
    path: str
    """A Starlette route, below the service's prefix."""
    operation: str
    handler: Callable[[Request, Call], Response | Awaitable[Response]]
    """The body has been read already, and is in the call."""
    when: Callable[[Call], bool] | None = None
    """Tells operations on one path apart. The first endpoint that fits is taken."""


class RefusalError(Exception):
    """Raised anywhere below a handler to end the call with this reply."""

    def __init__(self, response: Response) -> None:
        self.response = response


class Simulator(ABC):
    """One outside service. It is built with every sandbox, so it makes costly things on first use."""

    def __init__(self, sandbox: SandboxContext) -> None:
        self.sandbox = sandbox

    @abstractmethod
    def endpoints(self) -> list[Endpoint]: ...

    @abstractmethod
    def gateway_settings(self, url: str) -> dict[str, Any]:
        """This service's part of the gateway's configuration, given the URL of its prefix."""

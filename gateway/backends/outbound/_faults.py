"""Why a call failed, in words that are safe to log.

Libraries quote URLs, headers and replies in their errors, so their text is never passed on or chained.
"""

import os
import socket
import ssl

import httpx

NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout)
UNAVAILABLE = frozenset({502, 503, 504})


class BreakerOpenError(httpx.ConnectError):
    """The service has been failing, so the request was not sent."""


class ReplyTooLargeError(httpx.RemoteProtocolError):
    """The reply is longer than the cap."""


class FaultError(Exception):
    """What a sender raises. The guard turns it into `kind`, with the service's name before the cause."""

    def __init__(self, kind: type[httpx.TransportError], cause: str) -> None:
        super().__init__(cause)
        self.kind = kind
        self.cause = cause


def too_large(max_bytes: int) -> FaultError:
    return FaultError(ReplyTooLargeError, f"the reply is longer than {max_bytes} bytes")


_CAUSES: dict[type[httpx.TransportError], str] = {
    httpx.PoolTimeout: "no connection came free in time",
    httpx.ConnectTimeout: "could not connect in time",
    httpx.ConnectError: "could not connect",
    httpx.ReadTimeout: "no complete reply came in time",
    httpx.LocalProtocolError: "the request is not valid HTTP",
    httpx.RemoteProtocolError: "the reply was cut short or is not HTTP",
    httpx.ReadError: "the connection broke",
}


def fault(kind: type[httpx.TransportError], error: BaseException | None = None) -> FaultError:
    detail = system_cause(error)
    return FaultError(kind, f"{_CAUSES[kind]} ({detail})" if detail else _CAUSES[kind])


def system_cause(error: BaseException | None) -> str | None:
    """What the operating system or OpenSSL said, at the bottom of a chain of errors."""
    detail = None
    for _ in range(10):
        if isinstance(error, ssl.SSLCertVerificationError):
            detail = f"TLS: {getattr(error, 'verify_message', 'certificate not trusted')}"
        elif isinstance(error, ssl.SSLError):
            detail = f"TLS: {getattr(error, 'reason', None) or 'closed'}"
        elif isinstance(error, socket.gaierror):
            detail = "the host name does not resolve"
        elif isinstance(error, OSError) and error.errno:
            detail = os.strerror(error.errno)
        elif isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
            continue
        if error is None:
            break
        error = error.__cause__ or error.__context__
    return detail

"""What the guard needs from an HTTP library, and the reading of replies that both libraries share."""

import zlib
from collections.abc import AsyncIterable, Sequence
from typing import Protocol

import httpx

from gateway.backends.outbound._faults import FaultError, too_large

USER_AGENT = "stagedoor"  # Web application firewalls often refuse a request that has none.
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32


class Sender(Protocol):
    async def send(self, request: httpx.Request, seconds: float, max_bytes: int) -> httpx.Response:
        """Send the request once and read the whole reply within `seconds`, or raise `FaultError`."""

    async def aclose(self) -> None: ...


async def read_body(chunks: AsyncIterable[bytes], max_bytes: int) -> bytes:
    body = bytearray()
    async for chunk in chunks:
        body += chunk
        if len(body) > max_bytes:
            raise too_large(max_bytes)
    return bytes(body)


def response_of(
    request: httpx.Request, status: int, headers: Sequence[tuple[bytes, bytes]], body: bytes, max_bytes: int
) -> httpx.Response:
    """A response that has been read. It is decompressed here, since httpx would do so without a limit."""
    if len(body) > max_bytes:
        raise too_large(max_bytes)
    if b"content-encoding" in map(bytes.lower, dict(headers)):
        for encoding in (value for name, value in headers if name.lower() == b"content-encoding"):
            body = _decompress(body, encoding.strip().lower().decode("latin-1"), max_bytes)
        headers = [header for header in headers if header[0].lower() != b"content-encoding"]
    response = httpx.Response(status, headers=headers, stream=httpx.ByteStream(body), request=request)
    response.headers.encoding = "latin-1"  # Otherwise httpx decodes every header to find out.
    response.read()
    return response


def _decompress(body: bytes, encoding: str, max_bytes: int) -> bytes:
    """No service is asked for a Content-Encoding, but some send one anyway."""
    if not body or encoding in ("", "identity"):
        return body
    if encoding in ("gzip", "x-gzip", "deflate"):
        for form in (_GZIP_OR_ZLIB, -zlib.MAX_WBITS):  # Servers differ on whether deflate has a header.
            inflater = zlib.decompressobj(form)
            try:
                content = inflater.decompress(body, max_bytes + 1)
            except zlib.error:
                continue
            if len(content) > max_bytes:
                raise too_large(max_bytes)
            if inflater.eof and not inflater.unused_data:
                return content
    raise FaultError(httpx.RemoteProtocolError, "the reply's compression is damaged or unknown")

"""Turning the bytes of a reply into an `httpx.Response` that has been read."""

import zlib

import httpx

from gateway.backends.outbound._faults import FaultError, too_large

_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32

Header = tuple[bytes, bytes, bytes]
"""As httpx keeps one: its name, its name in lower case, and its value."""


def decompress(body: bytes, encoding: str, max_bytes: int) -> bytes:
    """Undo a Content-Encoding. No service is asked for one, but some send it anyway."""
    encoding = encoding.strip().lower()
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


def read_response(
    request: httpx.Request, status: int, headers: list[Header], content: bytes
) -> httpx.Response:
    response = httpx.Response(status, stream=httpx.ByteStream(content), request=request)
    # What the constructor and `read()` would leave behind, without converting or decompressing it all again.
    response.headers._list, response._content = headers, content
    response.is_closed = response.is_stream_consumed = True
    return response

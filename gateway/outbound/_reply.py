"""Turning the bytes of a reply into an `httpx.Response` that has been read."""

import zlib

import httpx

from gateway.outbound._faults import FaultError, too_large

_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32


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
    request: httpx.Request, status: int, headers: list[tuple[bytes, bytes]], content: bytes
) -> httpx.Response:
    response = httpx.Response(status, headers=headers, stream=httpx.ByteStream(content), request=request)
    # What `read()` would leave behind, without its three generators and its second decompression.
    response._content = content
    response.is_closed = response.is_stream_consumed = True
    return response

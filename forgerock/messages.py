"""httpx's request and response, for callers that pass them on without looking at most of their headers.

httpx converts every header to bytes and back, which costs a quarter as much as the whole exchange on aiohttp.
These keep headers as aiohttp takes and gives them, and build `headers` only for whoever asks.

This module is shared within Stagedoor and is not part of the supported interface.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import httpx
from multidict import CIMultiDict, CIMultiDictProxy

Fields = CIMultiDict[str] | CIMultiDictProxy[str]


class _LazyHeaders:
    fields: Fields | None
    """None once `headers` has been built, since its user may change it."""

    @cached_property
    def headers(self) -> httpx.Headers:
        fields, self.fields = self.fields or CIMultiDict(), None
        return httpx.Headers(
            [(name.encode(), text.encode(errors="surrogateescape")) for name, text in fields.items()]
        )


class WholeRequest(_LazyHeaders, httpx.Request):  # type: ignore[override]
    """One whose body is at hand. `fields` are all its headers, Host and Content-Length among them."""

    def __init__(
        self, method: str, url: httpx.URL, fields: Fields, body: bytes, extensions: Mapping[str, Any] | None
    ) -> None:
        super().__init__(method, url, stream=httpx.ByteStream(body), extensions=extensions)
        del self.headers
        self.fields, self._whole_body = fields, body

    @property
    def content(self) -> bytes:
        return self._whole_body

    async def aread(self) -> bytes:
        return self._whole_body


class WholeResponse(_LazyHeaders, httpx.Response):  # type: ignore[override]
    """One that has been read and decoded."""

    def __init__(self, request: httpx.Request, status: int, fields: Fields, body: bytes) -> None:
        super().__init__(status, stream=httpx.ByteStream(body), request=request)
        del self.headers
        self.fields, self._whole_body = fields, body

    @property
    def content(self) -> bytes:
        return self._whole_body

    def read(self) -> bytes:
        return self._whole_body

    async def aread(self) -> bytes:
        return self._whole_body


def fields_of(message: httpx.Request | httpx.Response) -> Fields:
    """The headers of any request or response, to read."""
    if isinstance(message, _LazyHeaders) and message.fields is not None:
        return message.fields
    errors = "replace" if isinstance(message, httpx.Request) else "surrogateescape"  # Only UTF-8 can be sent.
    return CIMultiDict(
        [(name.decode("latin-1"), text.decode(errors=errors)) for name, text in message.headers.raw]
    )


def set_header(request: httpx.Request, name: str, text: str) -> None:
    if isinstance(request, _LazyHeaders) and isinstance(request.fields, CIMultiDict):
        request.fields[name] = text
    else:
        request.headers[name] = text

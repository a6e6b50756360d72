"""The fast transport: HTTP/1.1 straight on the event loop, with the parser that uvicorn already brings.

General clients cost more CPU and memory (bench/transports.py), and may rewrite a URL or repeat a request.
Here a request is written once, as it is, and it is always known whether that has happened.
"""

import asyncio
import re
from time import monotonic

import httpx

from gateway.backends.outbound._faults import fault
from gateway.backends.outbound._pool import Pool
from gateway.backends.outbound._reply import decompress, read_response
from gateway.backends.outbound._route import Route
from gateway.backends.outbound._sender import USER_AGENT

_HEAD = re.compile(rb"[A-Z]+ [!-~]+ HTTP/1\.1\r\n(?:[\w!#$%&'*+.^`|~-]+: [\t -~\x80-\xff]*\r\n)*")
_USER_AGENT_LINE = b"User-Agent: %b\r\n" % USER_AGENT.encode()


class FastSender:
    def __init__(self, route: Route) -> None:
        self._route = route
        self._pools: dict[tuple[str, bytes, int | None], Pool] = {}
        self._slots = asyncio.Semaphore(route.settings.max_connections)

    async def send(self, request: httpx.Request, seconds: float, max_bytes: int) -> httpx.Response:
        deadline = monotonic() + seconds
        url = request.url
        origin = url.scheme, url.raw_host, url.port
        pool = self._pools.get(origin) or self._pools.setdefault(origin, Pool(self._route, url))
        message = _serialize(request, await request.aread(), pool)
        wants_body = request.method != "HEAD"

        await (self._wait_for_slot(seconds) if self._slots.locked() else self._slots.acquire())
        try:
            connection = pool.take_idle() or await pool.connect(deadline - monotonic())
            reply = await connection.exchange(
                message, deadline - monotonic(), max_bytes, wants_body=wants_body
            )
            if wants_body:
                pool.give_back(connection)
            else:
                connection.close()
        finally:
            self._slots.release()

        content = b"".join(reply.chunks)
        for _, name, value in reply.headers:
            if name == b"content-encoding":
                content = decompress(content, value.decode("latin-1"), max_bytes)
        return read_response(request, reply.status, reply.headers, content)

    async def aclose(self) -> None:
        while self._pools:
            self._pools.popitem()[1].close()
        await asyncio.sleep(0)  # The loop closes the sockets in its next turn.

    async def _wait_for_slot(self, seconds: float) -> None:
        try:
            # Half, since a request sent with no time left would cost the user an attempt for nothing.
            async with asyncio.timeout(seconds / 2):
                await self._slots.acquire()
        except TimeoutError:
            raise fault(httpx.PoolTimeout) from None


def _serialize(request: httpx.Request, body: bytes, pool: Pool) -> bytes:
    lines = [b"%b %b%b HTTP/1.1" % (request.method.encode(), pool.target_prefix, request.url.raw_path)]
    user_agent = _USER_AGENT_LINE
    for written, name, value in request.headers._list:
        if name == b"user-agent":
            user_agent = b""
        elif name in (b"content-length", b"transfer-encoding"):
            continue  # The length is stated here alone, so it cannot disagree with the body.
        lines.append(written + b": " + value)
    if body or request.method in ("POST", "PUT", "PATCH"):
        lines.append(b"Content-Length: %d" % len(body))
    head = b"\r\n".join(lines) + b"\r\n"
    # The count catches a value that holds a line break and so reads as two good lines.
    if not _HEAD.fullmatch(head) or head.count(b"\n") != len(lines):
        raise fault(httpx.LocalProtocolError)
    return b"".join((head, user_agent, pool.extra_headers, b"\r\n", body))

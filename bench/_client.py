"""A front-end's side of a sign-in, on an HTTP client that costs little CPU."""

import asyncio
import ipaddress
import time
from dataclasses import dataclass, field

import httptools
import orjson

from bench._am import PASSCODE

_FIRST_ADDRESS = ipaddress.IPv4Address("198.18.0.1")  # RFC 2544 sets this range aside for benchmarks.
_DEVICE_PRINT = {
    "screen": {"screenWidth": 1920, "screenHeight": 1080, "screenColourDepth": 24},
    "timezone": {"timezone": 300},
    "userAgent": "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Safari/537.36",
    "language": "en-US",
}
STAGES = ("secondFactor", "otp", "device", "final")


class BenchError(Exception):
    """A measurement could not be made."""


@dataclass(slots=True)
class Reply:
    status: int = 0
    headers: list = field(default_factory=list)
    content: bytes = b""
    body: dict = field(default_factory=dict)
    sent_at: float = 0
    received_at: float = 0

    @property
    def stage(self):
        return self.body.get("stage")

    @property
    def code(self):
        return self.body.get("failureReasons", [{}])[0].get("code")

    def header(self, wanted):
        return next((value.decode() for name, value in self.headers if name.lower() == wanted), None)

    @property
    def cookies(self):
        values = [value.decode() for name, value in self.headers if name.lower() == b"set-cookie"]
        return dict(value.partition(";")[0].split("=", 1) for value in values)


class _Connection(asyncio.Protocol):
    def __init__(self):
        self._parser = httptools.HttpResponseParser(self)
        self._waiter = None

    def connection_made(self, transport):
        self.transport = transport

    def connection_lost(self, _):
        if self._waiter is not None and not self._waiter.done():
            self._waiter.set_exception(ConnectionResetError("the connection closed before the reply"))

    def send(self, request):
        self._waiter = asyncio.get_running_loop().create_future()
        self._reply = Reply(sent_at=time.perf_counter())
        self.transport.write(request)
        return self._waiter

    def data_received(self, data):
        self._parser.feed_data(data)

    def on_header(self, name, value):
        self._reply.headers.append((name, value))

    def on_body(self, body):
        self._reply.content += body

    def on_message_complete(self):
        reply = self._reply
        reply.received_at, reply.status = time.perf_counter(), self._parser.get_status_code()
        if reply.content.startswith(b"{"):
            reply.body = orjson.loads(reply.content)
        if not self._parser.should_keep_alive():
            self.transport.close()
        if not self._waiter.done():
            self._waiter.set_result(reply)


class Client:
    """One kept-alive connection, as from a proxy. A lost reply is an `OSError`. Use `with`."""

    def __init__(self, port, number=0):
        self._port = port
        self._connection = None
        self.become(number)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._connection is not None:
            self._connection.transport.abort()

    def become(self, number):
        """Take on the account and the address that go with this number."""
        self.user = f"user{number:07}"
        self._headers = (
            f"Host: 127.0.0.1:{self._port}\r\nUser-Agent: bench\r\nAccept: application/json\r\n"
            f"Content-Type: application/json\r\nX-Forwarded-For: {_FIRST_ADDRESS + number % 131_000}\r\n"
        ).encode()

    async def get(self, path):
        return await self._send(b"GET %b HTTP/1.1\r\n%b\r\n" % (path.encode(), self._headers))

    async def request(self, method, path, headers):
        lines = [f"{method} {path} HTTP/1.1", "Content-Length: 0", *map(": ".join, headers.items()), ""]
        return await self._send(b"%b%b\r\n" % ("\r\n".join(lines).encode(), self._headers))

    async def post(self, move):
        body = orjson.dumps(move)
        request = b"POST /authenticate HTTP/1.1\r\n%bContent-Length: %d\r\n\r\n%b"
        return await self._send(request % (self._headers, len(body), body))

    async def _send(self, request):
        if self._connection is None or self._connection.transport.is_closing():
            loop = asyncio.get_running_loop()
            _, self._connection = await loop.create_connection(_Connection, "127.0.0.1", self._port)
        return await self._connection.send(request)

    def move_after(self, reply):
        """The next request of a sign-in by passcode. `reply` is None at the start."""
        if reply is None:
            return {"userId": self.user, "password": "sample password", "devicePrint": _DEVICE_PRINT}
        move = {"authId": reply.body["authId"]}
        if reply.stage == "secondFactor":
            delivery = {"contactId": reply.body["otp"]["contactOptions"][0]["id"], "channel": "email"}
            return move | {"secondFactor": "otp", "delivery": delivery}
        return move | ({"passcode": PASSCODE} if reply.stage == "otp" else {"saveDevice": True})

    def has_reached(self, stage, reply):
        if reply.status != 200 or reply.stage != stage or reply.body["status"] != "success":
            return False
        return stage != "final" or (reply.body["userId"] == self.user and "access_token" in reply.cookies)

    async def advance(self, stages=STAGES, reply=None):
        """Go through these stages, where nothing may fail, and return the replies."""
        replies = []
        for stage in stages:
            reply = await self.post(self.move_after(reply))
            if not self.has_reached(stage, reply):
                raise BenchError(f"expected stage {stage}, but got {reply.status} {reply.content[:300]!r}")
            replies.append(reply)
        return replies

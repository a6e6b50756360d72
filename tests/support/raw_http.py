"""Loopback servers that speak HTTP as badly as a test needs, and an egress proxy."""

import asyncio
import re
import socket
import struct
from contextlib import suppress
from urllib.parse import urlsplit


def reply(body=b"ok", *headers, status=200):
    lines = [f"HTTP/1.1 {status} Status", f"Content-Length: {len(body)}", *headers, "", ""]
    return "\r\n".join(lines).encode() + body


async def hang(writer, request):
    """Say nothing."""


async def reset(writer, request):
    writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    writer.transport.abort()


def then_close(data):
    async def answer(writer, request):
        writer.write(data)
        writer.close()

    return answer


async def until(condition):
    async with asyncio.timeout(20):
        while not condition():
            await asyncio.sleep(0.002)


class RawServer:
    """Gives its `answers` in turn and repeats the last. Each is bytes, or a coroutine function as above."""

    def __init__(self, *answers, tls=None, host="127.0.0.1", port=0):
        self.answers = list(answers or [reply()])
        self.requests = []
        self.accepted = 0
        self.writers = set()
        self._tls = tls
        self._address = host, port
        self._tasks = set()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, *self._address, ssl=self._tls, backlog=1024)
        self.port = self._server.sockets[0].getsockname()[1]
        self.url = f"{'https' if self._tls else 'http'}://{self._address[0]}:{self.port}"
        return self

    def stop_listening(self):
        self._server.close()

    async def __aexit__(self, *_):
        self.stop_listening()
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def _serve(self, reader, writer):
        self.accepted += 1
        self.writers.add(writer)
        self._tasks.add(asyncio.current_task())
        with suppress(OSError, RuntimeError, asyncio.IncompleteReadError, asyncio.CancelledError):
            while True:
                request = await reader.readuntil(b"\r\n\r\n")
                if length := re.search(rb"(?im)^content-length: (\d+)", request):
                    request += await reader.readexactly(int(length[1]))
                self.requests.append(request)
                await self._answer(reader, writer, request)
        self.writers.discard(writer)
        writer.transport.abort()

    async def _answer(self, reader, writer, request):
        answer = self.answers.pop(0) if len(self.answers) > 1 else self.answers[0]
        if isinstance(answer, bytes):
            writer.write(answer)
        else:
            await answer(writer, request)


class Proxy(RawServer):
    """Tunnels CONNECT to a loopback port, and answers anything else itself."""

    async def _answer(self, reader, writer, request):
        method, target, _ = request.decode().split(" ", 2)
        if method != "CONNECT":
            await super()._answer(reader, writer, request)
            return
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", urlsplit(f"//{target}").port)
        writer.write(b"HTTP/1.1 200 Connection established\r\n\r\n")
        await asyncio.gather(_pipe(reader, far_writer), _pipe(far_reader, writer))


async def _pipe(reader, writer):
    try:
        while data := await reader.read(65536):
            writer.write(data)
    finally:
        writer.close()

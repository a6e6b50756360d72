"""Compare outbound HTTP stacks: `python -m bench.transports`.

Each stack runs in a process of its own and posts to a loopback server that answers in 20 ms with 3 KB.
CPU is that process's, threads included, and covers building the request and parsing the reply's JSON.
The rivals come with the `bench` extra.
"""

import argparse
import asyncio
import json
import socket
import statistics
import subprocess
import sys
import time
from pathlib import Path

import httpx
import orjson
import uvloop

from gateway.backends.outbound import Outbound, OutboundSettings

BODY = orjson.dumps({"authId": "x" * 3000})
HEADERS = {
    "Content-Type": "application/json",
    "Accept-API-Version": "resource=2.0",
    "Cookie": "amlbcookie=01",
}
REPLY = (
    b"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nCache-Control: no-store\r\nPragma: no-cache\r\n"
    b"X-Frame-Options: SAMEORIGIN\r\nContent-API-Version: resource=2.1\r\n"
    b"Set-Cookie: amlbcookie=01; Path=/\r\nDate: Thu, 01 Jan 2026 00:00:00 GMT\r\n"
    b"Content-Length: %d\r\n\r\n%s" % (len(BODY), BODY)
)


class Upstream(asyncio.Protocol):
    def connection_made(self, transport):
        self.transport = transport

    def data_received(self, data):
        if data.endswith(b"}"):
            asyncio.get_running_loop().call_later(0.02, self.transport.write, REPLY)


def over(transport, url):
    async def call():
        response = await transport.handle_async_request(
            httpx.Request("POST", url, headers=HEADERS, content=BODY)
        )
        return await response.aread()

    return call


def bare_aiohttp(url):
    import aiohttp

    session = aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(limit=0), cookie_jar=aiohttp.DummyCookieJar()
    )

    async def call():
        async with session.post(str(url), headers=HEADERS, data=BODY) as response:
            return await response.read()

    return call


def httpx_aiohttp(url):
    from httpx_aiohttp import AiohttpTransport

    return over(AiohttpTransport(limits=httpx.Limits(max_connections=1024)), url)


def pyreqwest_httpx(url):
    from pyreqwest.compatibility.httpx import HttpxTransport

    return over(HttpxTransport(), url)


def thin_aiohttp(url):
    import aiohttp
    import yarl

    session = aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(limit=0), cookie_jar=aiohttp.DummyCookieJar()
    )

    async def send(request):
        target = yarl.URL(str(request.url), encoded=True)
        headers = request.headers.multi_items()
        async with session.request(request.method, target, headers=headers, data=request.content) as response:
            body = httpx.ByteStream(await response.read())
            return httpx.Response(response.status, headers=response.raw_headers, stream=body)

    return over(Thin(send), url)


def thin_pyreqwest(url):
    from pyreqwest.client import ClientBuilder

    client = ClientBuilder().no_proxy().build()

    async def send(request):
        builder = client.request(request.method, str(request.url)).headers(request.headers.multi_items())
        async with builder.body_bytes(
            request.content
        ).build_streamed() as response:  # Only streams can be capped.
            body = httpx.ByteStream(bytes(await response.body_reader.read(1 << 20)))
            return httpx.Response(response.status, headers=list(response.headers.items()), stream=body)

    return over(Thin(send), url)


class Thin:
    """The least that an adapter must do: no deadline, cap, breaker or error mapping."""

    def __init__(self, send):
        self._send = send

    async def handle_async_request(self, request):
        response = await self._send(request)
        response._content = b"".join(response.stream)
        return response


def stagedoor(url):
    outbound = Outbound(OutboundSettings(), fast=True, on_call=lambda *_: None)
    return over(outbound.service("am", timeout=10), url)


STACKS = {
    "aiohttp alone, without httpx types": bare_aiohttp,
    "httpx-aiohttp": httpx_aiohttp,
    "pyreqwest's httpx transport": pyreqwest_httpx,
    "thin adapter on aiohttp": thin_aiohttp,
    "thin adapter on pyreqwest": thin_pyreqwest,
    "Stagedoor, guard included": stagedoor,
}


def resident_mib():
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 2**20


async def measure(stack, port, in_flight, calls_each):
    async def user(calls):
        for _ in range(calls):
            assert len(orjson.loads(await call())["authId"]) == 3000

    url = httpx.URL(f"http://127.0.0.1:{port}/am/json/realms/root/authenticate?authIndexType=service")
    mib, started = resident_mib(), time.process_time()
    call = STACKS[stack](url)
    await user(1)
    start_ms = (time.process_time() - started) * 1e3
    await asyncio.gather(*(user(2) for _ in range(in_flight)))
    started = time.process_time()
    await asyncio.gather(*(user(calls_each) for _ in range(in_flight)))
    micros = (time.process_time() - started) * 1e6 / (in_flight * calls_each)
    print(json.dumps([micros, start_ms, resident_mib() - mib]))


async def compare(options):
    listener = socket.create_server(("127.0.0.1", 0))
    await asyncio.get_running_loop().create_server(Upstream, sock=listener, backlog=4096)
    runs = {stack: [] for stack in STACKS}
    for _ in range(options.rounds):
        for stack in STACKS:
            command = [sys.executable, "-m", "bench.transports", *sys.argv[1:], "--stack", stack]
            command += ["--port", str(listener.getsockname()[1])]
            child = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
            if child.returncode:
                sys.exit(f"{stack} failed:\n{child.stderr}")
            runs[stack].append(json.loads(child.stdout))
    print(f"{options.in_flight} calls in flight, median of {options.rounds} rounds\n")
    print("| Stack | CPU per call | Import and first call | Added memory |\n| --- | --- | --- | --- |")
    for stack, results in runs.items():
        micros, start_ms, mib = map(statistics.median, zip(*results, strict=True))
        print(f"| {stack} | {micros:.0f} µs | {start_ms:.0f} ms | {mib:.1f} MiB |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--in-flight", type=int, default=256)
    parser.add_argument("--calls-each", type=int, default=20)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--stack", help=argparse.SUPPRESS)
    parser.add_argument("--port", help=argparse.SUPPRESS)
    args = parser.parse_args()
    uvloop.run(
        measure(args.stack, args.port, args.in_flight, args.calls_each) if args.stack else compare(args)
    )

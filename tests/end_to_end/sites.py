"""An application that knows nothing of the gateway, behind each of the shipped proxy files."""

import asyncio
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Server

from gateway.sandbox import Variant
from tests.support.harness import Browser, Harness
from tests.support.proxies import PROXIES, proxy
from tests.support.sandbox_server import serve

AS_PERSON = {"Accept": "text/html", "Sec-Fetch-Mode": "navigate"}
PARTNER = "https://partner.example.com"
PREFLIGHT = {"Origin": PARTNER, "Access-Control-Request-Method": "PUT"}
EVERY_PROXY = [pytest.param(name, marks=pytest.mark.slow) for name in PROXIES]
_FORM = '<!doctype html><h1>Form</h1><form method="post" action="/save"><input name="note"></form>'


async def application(request):
    if request.path.endswith("/socket") and "Upgrade" in request.headers:
        await (socket := web.WebSocketResponse()).prepare(request)
        await socket.send_str(request.headers.get("X-Auth-User", "nobody"))
        await socket.close()
        return socket
    if request.path == "/form":
        return web.Response(text=_FORM, content_type="text/html", headers={"Referrer-Policy": "no-referrer"})
    if request.path == "/events":
        await (stream := web.StreamResponse(headers={"Content-Type": "text/event-stream"})).prepare(request)
        await stream.write(b"data: first\n\n")
        await asyncio.Event().wait()
    if request.path == "/upload":
        size = sum([len(chunk) async for chunk in request.content.iter_any()])
        return web.json_response([request.headers["X-Auth-User"], size])
    headers = {name.lower(): request.headers.getall(name) for name in request.headers}
    seen = {
        "method": request.method,
        "uri": request.raw_path,
        "body": await request.text(),
        "headers": headers,
    }
    caching = [("Cache-Control", each) for each in request.query.getall("caching", [])]
    return web.json_response(seen, status=401 if request.path == "/own-401" else 200, headers=caching)


@asynccontextmanager
async def guarded(name, folder, gateway_url, ca=None, replacing=None):
    """Yields the site's address."""
    app = web.Application()
    app.router.add_route("*", "/{path:.*}", application)
    await (server := Server(app)).start_server(max_field_size=65536)
    ports = {8080: urlsplit(gateway_url).port, 3000: server.port, **(replacing or {})}
    try:
        with proxy(name, folder, PROXIES[name], listens_on=8000, replacing=ports, ca=ca) as port:
            yield f"{'https' if ca else 'http'}://127.0.0.1:{port}"
    finally:
        await server.close()


class Site:
    """The gateway, made anew for each test behind one proxy."""

    @classmethod
    @asynccontextmanager
    async def behind(cls, name, folder, ca=None, replacing=None):
        site = cls()
        site.is_envoy = name.startswith("envoy")
        with serve(site, http="httptools", lifespan="off", proxy_headers=False) as gateway:
            async with guarded(name, folder, gateway, ca, replacing) as site.url:
                site.configure()
                yield site

    def configure(self, tokens="opaque", **changes):
        settings = {"publicURL": self.url, "trustedProxies": ["127.0.0.1"], "allowedOrigins": [PARTNER]}
        variant = Variant.spec(tokens=tokens, rotates_refresh_token=True)
        self.world = Harness(variant, cookies={"secure": False}, **settings | changes)
        self.heard = []

    async def __call__(self, scope, receive, send):
        self.heard.append(scope)
        await self.world.app(scope, receive, send)

    def let_access_token_expire(self):
        self.world.clock.advance(3600)


async def sign_in(site, client):
    await Browser(client).sign_in(site.world.sandbox)


def cookie_header(client):
    return {"Cookie": "; ".join(f"{name}={value}" for name, value in client.cookies.items())}


async def raw_status(url, method, target, headers, body=b""):
    """For requests that an HTTP library would tidy up."""
    site = urlsplit(url)
    reader, writer = await asyncio.open_connection(site.hostname, site.port)
    lines = [f"{method} {target} HTTP/1.1", f"Host: {site.netloc}", *map(": ".join, headers.items()), "", ""]
    writer.write("\r\n".join(lines).encode() + body)
    try:
        return int((await asyncio.wait_for(reader.readline(), 60)).split()[1])
    finally:
        writer.close()

"""What ordinary networks do on the way to AM. Every name here resolves to loopback, in the test itself."""

import asyncio
import shutil
import socket
import ssl
import subprocess
from contextlib import suppress

import httpx
import pytest

from tests.support.raw_http import reply

pytestmark = pytest.mark.parametrize("fast", [True])


class Resolver:
    """Takes the place of the system's, and like it works on four lookups at a time."""

    def __init__(self):
        self.addresses, self.seconds, self.lookups = ["127.0.0.1"], 0, 0
        self._threads = asyncio.Semaphore(4)

    async def resolve(self, host, port, family):
        self.lookups += 1
        async with self._threads:
            await asyncio.sleep(self.seconds)
        entry = {"hostname": host, "port": port, "family": socket.AF_INET, "proto": 0, "flags": 0}
        return [entry | {"host": address} for address in self.addresses]


@pytest.fixture
def resolver(monkeypatch):
    resolver = Resolver()
    monkeypatch.setattr("aiohttp.ThreadedResolver", lambda: resolver)
    return resolver


@pytest.mark.parametrize(
    "head",
    [
        pytest.param(b"HTTP/1.1 200 OK\r\nSet-Cookie: waf=a\x01b\r\nContent-Length: 2\r\n\r\n", id="control"),
        pytest.param(b"HTTP/1.1 200 OK\r\nX-Policy: a;\r\n\tb\r\nContent-Length: 2\r\n\r\n", id="folded"),
        pytest.param(b"HTTP/1.1 200 OK\nX-Policy: a\nContent-Length: 2\n\n", id="bare line feeds"),
        pytest.param(b"HTTP/1.1 200 OK\r\nX-Name: jos\xe9\r\nContent-Length: 2\r\n\r\n", id="Latin-1"),
        pytest.param(reply(b"ok", "Set-Cookie: session=" + "x" * 20_000)[:-2], id="long"),
        pytest.param(reply(b"ok", *["Set-Cookie: a=b"] * 200)[:-2], id="many"),
    ],
)
async def test_an_untidy_reply_is_read(serve, caller, head):
    server = await serve(head + b"ok")
    call = caller()
    assert [(await call(server.url)).text for _ in range(2)] == ["ok", "ok"]


async def test_many_calls_at_once_share_one_slow_lookup(serve, caller, resolver):
    server, resolver.seconds = await serve(), 0.1
    call = caller()
    responses = await asyncio.gather(*(call(f"http://am.test:{server.port}") for _ in range(150)))
    assert ({response.text for response in responses}, resolver.lookups) == ({"ok"}, 1)


async def test_calls_follow_a_name_that_moves_while_the_old_address_answers_503(serve, caller, resolver):
    old = await serve(*[reply(b"old")] * 20, reply(status=503))
    await serve(reply(b"new"), host="127.0.0.2", port=old.port)
    call, url = caller({"keepAliveSeconds": 600}), f"http://am.test:{old.port}"
    await asyncio.gather(*(call(url) for _ in range(20)))

    resolver.addresses = ["127.0.0.2"]

    assert [(await call(url)).status_code for _ in range(6)] == [503] * 3 + [200] * 3


async def test_a_busy_connection_is_not_kept_for_ever(serve, caller, monkeypatch):
    monkeypatch.setattr("gateway.backends.outbound._aiohttp._MAX_CONNECTION_SECONDS", 0.01)
    server, call = await serve(), caller({"keepAliveSeconds": 600})
    await call(server.url)
    await asyncio.sleep(0.02)
    await call(server.url)
    assert server.accepted == 2


async def test_a_silent_first_address_is_overtaken_by_the_second(serve, stack, caller, resolver):
    server = await serve()
    # Once its queue is full, a listener lets further attempts go unanswered.
    silent = stack.enter_context(socket.create_server(("127.0.0.2", server.port), backlog=0))
    with suppress(TimeoutError):
        for _ in range(5):
            stack.enter_context(socket.create_connection(silent.getsockname(), timeout=0.1))
        pytest.skip("this system has no silent listeners")
    resolver.addresses = ["127.0.0.2", "127.0.0.1"]

    assert (await caller(timeout=2)(f"http://am.test:{server.port}")).text == "ok"


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """A root as plain `openssl req -x509` makes it, an intermediate, and a server certificate from each."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("pki")
    server = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
    for name, options in {
        "root": "",
        "other": "",
        "intermediate": "-CA root.pem -CAkey root.key",
        "by-root": f"-CA root.pem -CAkey root.key {server}",
        "by-intermediate": f"-CA intermediate.pem -CAkey intermediate.key {server}",
    }.items():
        key = f"-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key"
        command = f"openssl req -x509 {key} -out {name}.pem -subj /CN={name} {options}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.mark.parametrize("authority", ["root", "intermediate"])
@pytest.mark.parametrize(
    "defaults", [0, ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN], ids=["3.11", "3.13"]
)
async def test_a_named_authority_is_trusted_under_either_pythons_defaults(
    serve, caller, pki, monkeypatch, authority, defaults
):
    def default_context():
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.verify_flags |= defaults
        return context

    monkeypatch.setattr(ssl, "create_default_context", default_context)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pki / f"by-{authority}.pem", pki / f"by-{authority}.key")
    server = await serve(tls=context)

    assert (await caller({"tls": {"caFile": str(pki / f"{authority}.pem")}})(server.url)).text == "ok"
    with pytest.raises(httpx.ConnectError, match="local issuer"):
        await caller({"tls": {"caFile": str(pki / "other.pem")}})(server.url)

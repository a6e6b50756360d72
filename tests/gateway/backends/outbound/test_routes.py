"""Private authorities, client certificates and the egress proxy."""

import base64
import shutil
import socket

import httpx
import pytest
from pydantic import ValidationError

from gateway.backends.outbound import OutboundSettings, TlsSettings
from gateway.backends.outbound._route import Route
from tests.support.private_ca import private_ca
from tests.support.raw_http import Proxy, reply, then_close

CA, VENDOR = private_ca(), private_ca("vendor")
TRUST = {"caFile": CA.ca_file}
PROXY_LOGIN = b"Proxy-Authorization: Basic " + base64.b64encode(b"user:p@ss")


def identity(ca):
    return {"certFile": ca.client_cert, "keyFile": ca.client_key}


async def test_a_private_authority_is_trusted_only_when_named_and_only_for_its_host(serve, caller):
    server = await serve(tls=CA.server_context())
    call = caller({"tls": TRUST})
    assert [(await call(server.url)).content for _ in range(2)] == [b"ok", b"ok"]
    assert server.accepted == 1

    with pytest.raises(httpx.ConnectError, match=r"^am: could not connect \(TLS: Hostname mismatch"):
        await call(f"https://localhost:{server.port}")
    with pytest.raises(httpx.ConnectError, match="TLS: unable to get local issuer"):
        await caller()(server.url)
    assert len(server.requests) == 2


async def test_a_vendors_identity_replaces_the_shared_one(serve, caller):
    am = await serve(tls=CA.server_context(clients_from=CA))
    vendor = await serve(tls=CA.server_context(clients_from=VENDOR))
    settings = {"tls": TRUST | identity(CA)}
    call = caller(settings)

    assert (await call(am.url)).content == b"ok"
    with pytest.raises(httpx.TransportError):
        await call(vendor.url)
    assert vendor.requests == []
    assert (await caller(settings, tls=TlsSettings(**identity(VENDOR)))(vendor.url)).content == b"ok"


async def test_a_tls_reply_may_end_by_closing(serve, caller):
    answer = then_close(b"HTTP/1.1 200 OK\r\nConnection: close\r\n\r\nhello")
    server = await serve(answer, tls=CA.server_context())
    call = caller({"tls": TRUST})
    assert [(await call(server.url)).content for _ in range(2)] == [b"hello", b"hello"]


async def test_a_file_that_has_gone_since_the_start_fails_the_call_and_is_named(serve, caller, tmp_path):
    server = await serve(tls=CA.server_context())
    ca_file = shutil.copyfile(CA.ca_file, tmp_path / "ca.pem")
    call = caller({"tls": {"caFile": str(ca_file)}})
    ca_file.unlink()
    with pytest.raises(httpx.ConnectError, match="am: caFile cannot be read"):
        await call(server.url)


async def test_a_handshake_that_hangs_never_left(caller, short_timeout):
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(httpx.ConnectTimeout):
        await caller(timeout=short_timeout)(f"https://127.0.0.1:{silent.getsockname()[1]}")


async def test_tls_is_tunnelled_and_the_proxys_password_stops_at_the_proxy(serve, caller):
    server, proxy = await serve(tls=CA.server_context(clients_from=CA)), await serve(kind=Proxy)
    call = caller({"tls": TRUST | identity(CA), "proxy": f"http://user:p%40ss@127.0.0.1:{proxy.port}"})
    assert [(await call(f"{server.url}/a%2Fb")).content for _ in range(2)] == [b"ok", b"ok"]

    [tunnel] = proxy.requests
    assert tunnel.startswith(b"CONNECT 127.0.0.1:%d HTTP/1.1\r\n" % server.port)
    assert PROXY_LOGIN in tunnel
    assert server.requests[0].startswith(b"POST /a%2Fb HTTP/1.1\r\n")
    assert b"Proxy" not in server.requests[0]


async def test_plain_http_is_forwarded_unless_its_host_bypasses_the_proxy(serve, caller):
    server, proxy = await serve(reply(b"direct")), await serve(reply(b"forwarded"), kind=Proxy)
    call = caller({"proxy": f"http://user:p%40ss@127.0.0.1:{proxy.port}", "noProxy": ["localhost"]})
    assert (await call(f"{server.url}/a%2Fb")).content == b"forwarded"
    assert (await call(f"http://localhost:{server.port}")).content == b"direct"

    assert proxy.requests[0].startswith(f"POST {server.url}/a%2Fb HTTP/1.1\r\n".encode())
    assert PROXY_LOGIN in proxy.requests[0]
    assert b"Proxy" not in server.requests[0]


async def test_a_refused_tunnel_never_left(serve, caller):
    proxy = await serve(reply(b"Who are you?", status=407))
    with pytest.raises(httpx.ConnectError, match="am: the proxy refused the tunnel"):
        await caller({"proxy": proxy.url})(f"https://127.0.0.1:{proxy.port}")


async def test_the_environment_names_no_proxy(serve, caller, monkeypatch):
    server, proxy = await serve(), await serve(kind=Proxy)
    for name in ("http_proxy", "HTTP_PROXY", "ALL_PROXY"):
        monkeypatch.setenv(name, proxy.url)
    await caller()(server.url)
    assert (len(server.requests), proxy.requests) == (1, [])


@pytest.mark.parametrize(
    ("entry", "host", "is_direct"),
    [
        ("example.com", "am.example.com", True),
        ("*.Example.com", "EXAMPLE.com.", True),
        ("example.com", "badexample.com", False),
        ("192.0.2.0/24", "192.0.2.7", True),
        ("192.0.2.7", "192.0.2.70", False),
        ("192.0.2.0/24", "example.com", False),
        ("::1", "[::1]", True),
    ],
)
def test_which_hosts_bypass_the_proxy(entry, host, is_direct):
    route = Route(OutboundSettings(proxy="http://127.0.0.1:1", noProxy=[entry]), None)
    assert (route.proxy_for(httpx.URL(f"https://{host}")) is None) == is_direct


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tls": {"caFile": "/no/such/hunter2"}}, "caFile cannot be read: No such file"),
        ({"tls": {"certFile": "/"}}, "certFile cannot be read: Is a directory"),
        ({"tls": {"caFile": CA.client_key}}, "caFile holds no certificate"),
        ({"tls": {"keyFile": CA.client_key}}, "keyFile needs certFile"),
        ({"tls": {"certFile": CA.client_cert}}, "must hold a certificate and its key"),
        ({"tls": {"certFile": CA.client_cert, "keyFile": CA.server_key}}, "not the key of the certificate"),
        ({"proxy": "socks5://user:hunter2@127.0.0.1:1"}, "must be http://HOST:PORT"),
        ({"proxy": "http://user:hunter2/x@127.0.0.1:1"}, "percent-encoded"),
        ({"noProxy": ["https://example.com"]}, "no scheme or port"),
    ],
    ids=range(9),
)
def test_a_mistake_in_the_settings_is_named(settings, message):
    with pytest.raises(ValidationError, match=message) as caught:
        OutboundSettings.model_validate(settings)
    assert "hunter2" not in str(caught.value)

"""Whole sign-ins through `create_app` on aiohttp, with something between the gateway and the sandbox."""

import asyncio
import shutil
import signal
import subprocess

import httpx
import psutil
import pytest

from gateway import create_app
from gateway.sandbox import Sandbox
from tests.support import sandbox_server
from tests.support.harness import GATEWAY_URL, Browser
from tests.support.ports import free_port, wait_for_port
from tests.support.raw_http import reset, until

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")


@pytest.fixture(scope="module")
def am():
    sandbox = Sandbox()
    with sandbox_server.serve(sandbox.app) as url:
        yield sandbox, httpx.URL(url).port


@pytest.fixture
def browser_through(am, stack):
    async def browser_through(url):
        app = create_app(am[0].gateway_settings(url, vendors=[]), http_client="aiohttp")
        await stack.enter_async_context(app.router.lifespan_context(app))
        return Browser(httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url=GATEWAY_URL))

    return browser_through


@pytest.fixture
def firewall(am, serve):
    """It adds an untidy cookie to each reply, and hangs up on the first request that holds `mark`."""

    async def firewall(mark):
        marked = []

        async def forward(writer, request):
            if mark in request:
                marked.append(request)
                if len(marked) == 1:
                    return await reset(writer, request)
            reader, far = await asyncio.open_connection("127.0.0.1", am[1])
            far.write(request.replace(b"\r\n", b"\r\nConnection: close\r\n", 1))
            reply = (await reader.read()).replace(b"connection: close\r\n", b"", 1)
            far.close()
            return writer.write(reply.replace(b"\r\n", b"\r\nSet-Cookie: waf=a\x01b\r\n", 1))

        return (await serve(forward)).url, marked

    return firewall


@pytest.mark.parametrize("mark", [b'"value":"otp"', b"authMetadata", b'"devicePrint"'])
async def test_a_step_without_a_secret_is_repeated_if_its_connection_closes(
    am, firewall, browser_through, mark
):
    url, marked = await firewall(mark)
    await (await browser_through(url)).sign_in(am[0])
    assert marked[0] == marked[1]


async def test_a_password_is_not(firewall, browser_through):
    url, marked = await firewall(b'"value":"sandbox"')
    assert (await (await browser_through(url)).start("otp")).code == "exc"
    assert len(marked) == 1


@pytest.mark.skipif(not NGINX, reason="nginx is not installed")
async def test_a_sign_in_goes_on_after_nginx_has_reloaded(am, stack, browser_through, tmp_path):
    port = free_port()
    folders = "".join(
        f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    route = f"proxy_pass http://127.0.0.1:{am[1]}; proxy_set_header Host $http_host;"
    server = f"server {{ listen 127.0.0.1:{port}; location / {{ {route} }} }}"
    (tmp_path / "conf").write_text(
        f"daemon off; pid pid; events {{}} http {{ access_log off; {folders} {server} }}"
    )
    nginx = stack.enter_context(subprocess.Popen([NGINX, "-p", tmp_path, "-c", "conf", "-e", "stderr"]))
    stack.callback(nginx.terminate)
    wait_for_port(port, nginx)
    browser = await browser_through(f"http://127.0.0.1:{port}")

    async def reload():
        await until(psutil.Process(nginx.pid).children)
        workers = psutil.Process(nginx.pid).children()
        nginx.send_signal(signal.SIGHUP)
        # Without a turn of the event loop, so that the gateway has not seen its connections close.
        assert not psutil.wait_procs(workers, timeout=60)[1]

    await browser.start("otp")
    await reload()
    await browser.send_otp()
    await reload()
    assert (await browser.move(passcode=am[0].last_passcode("otp"))).summary == (200, "device", None)

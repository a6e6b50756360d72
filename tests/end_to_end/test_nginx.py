"""The shipped nginx example, in a real nginx."""

import re
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route

from gateway import create_app
from gateway.sandbox import VENDORS, Sandbox, Variant
from tests.support.ports import free_port, wait_for_port
from tests.support.sandbox_server import serve

EXAMPLE = Path(__file__).parents[2] / "deploy" / "auth-request.conf"
NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")

pytestmark = pytest.mark.skipif(not NGINX, reason="nginx is not installed")


async def who(request):
    return JSONResponse([request.headers.getlist(name) for name in ("X-Auth-User", "X-Auth-Roles")])


@pytest.fixture
def site(tmp_path):
    sandbox, port = Sandbox(variant=Variant.spec(tokens="oversized")), free_port()
    sandbox.gateway_url = f"http://127.0.0.1:{port}"
    with ExitStack() as stack:
        settings = sandbox.gateway_settings(stack.enter_context(serve(sandbox.app)), vendors=VENDORS)
        settings |= {"trustedProxies": ["127.0.0.1"], "cookies": {"secure": False}}
        app = create_app(settings)
        gateway = stack.enter_context(serve(app, http="httptools"))
        application = stack.enter_context(
            serve(Starlette(routes=[Route("/account", who, methods=["GET", "POST"])]))
        )
        config = EXAMPLE.read_text()
        for written, actual in ((8080, gateway), (3000, application), (8000, f"127.0.0.1:{port}")):
            config = config.replace(f"127.0.0.1:{written};", f"{actual.removeprefix('http://')};")
        folders = "".join(
            f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        process = "daemon off; master_process off; pid pid; events {}"
        main = f"{process} http {{ access_log off; {folders} {config} }}"
        (tmp_path / "nginx.conf").write_text(main)
        nginx = stack.enter_context(
            subprocess.Popen([NGINX, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"])
        )
        stack.callback(nginx.kill)
        wait_for_port(port, nginx)
        yield sandbox, sandbox.gateway_url, app


async def test_only_signed_in_users_reach_the_application(site, connect):
    sandbox, url, _ = site
    browser = connect(url)
    client, forged = browser.client, {"X-Auth-User": "admin", "X-Auth-Roles": "Admin"}
    assert (await client.get("/account", headers=forged)).status_code == 401

    await browser.sign_in(sandbox)
    cookies = dict(client.cookies)

    assert (await client.get("/account", headers=forged)).json() == [["otp"], ["Consumer"]]
    assert (await client.post("/account", json={}, headers={"Origin": url})).status_code == 200
    assert (await client.post("/account", headers={"Origin": "https://evil.example"})).status_code == 403
    await client.post("/logout")
    client.cookies = cookies
    assert (await client.get("/account")).status_code == 401


async def test_every_route_reaches_the_gateway_but_those_meant_for_the_inside(site, connect):
    _, url, app = site
    client = connect(url).client
    paths = {re.sub(r"{\w+}", "1", route.path) for route in app.routes}
    internal = {path for path in paths if "/internal/" in path}

    # Only the gateway's replies have this header.
    kept_out = {path for path in paths if "X-Request-Id" not in (await client.options(path)).headers}

    assert paths > internal > set()
    assert paths > {"/token", "/auth/fidouaf", "/api/authenticator/v1/connections"}
    assert kept_out == internal | {"/healthz", "/readyz", "/docs", "/openapi.json"}

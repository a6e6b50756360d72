"""Today's proxy files before an earlier release, as after a rollback, and with a demand that nobody knows."""

import asyncio
import subprocess
from types import SimpleNamespace

import httpx
import pytest

from gateway.sandbox import Sandbox, Variant
from tests.end_to_end.sites import AS_PERSON, EVERY_PROXY, Site, guarded, sign_in
from tests.support.gateway_process import GatewayProcess
from tests.support.harness import Browser, merged
from tests.support.proxies import DEPLOY
from tests.support.sandbox_server import serve

RELEASES = {"0.1": "04bda22", "0.2": "f841b04"}


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    folder, sandbox = tmp_path_factory.mktemp("release"), Sandbox(variant=Variant.spec())
    command = ["git", "archive", RELEASES[request.param], "flows", "forgerock", "gateway", "maskers"]
    archive = subprocess.run(command, cwd=DEPLOY.parent, capture_output=True)
    if archive.returncode:
        pytest.skip("the repository's history is not here")
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    with serve(sandbox.app) as url:
        settings = merged(sandbox.gateway_settings(url), {"cookies": {"secure": False}})
        with GatewayProcess(settings, folder, env={"PYTHONPATH": str(folder)}) as gateway:
            yield SimpleNamespace(version=request.param, sandbox=sandbox, url=gateway.url)


@pytest.mark.parametrize("name", EVERY_PROXY)
async def test_a_file_works_or_fails_closed_before_an_earlier_release(release, name, tmp_path):
    async with (
        guarded(name, tmp_path, release.url) as url,
        httpx.AsyncClient(base_url=url, trust_env=False, timeout=60, headers=AS_PERSON) as client,
    ):
        signed_out = await client.get("/payments")
        await Browser(client).sign_in(release.sandbox)
        admin, payments = await asyncio.gather(client.get("/admin"), client.get("/payments"))
        client.cookies.delete("access_token")
        renewed = await client.post("/payments", content="a=1", follow_redirects=True)
        told = (await client.get("/session")).text

    statuses = [response.status_code for response in (signed_out, admin, payments, renewed)]
    assert '"factors"' not in told, "this is not an earlier release"
    if release.version == "0.2" and name != "envoy-as-istio":
        assert statuses == [302, 403, 200, 200]
    else:
        assert set(statuses) <= {404, 500}


@pytest.mark.parametrize("name", EVERY_PROXY[:3])
async def test_a_misspelt_demand_lets_nobody_in(name, tmp_path):
    async with (
        Site.behind(name, tmp_path, replacing={"role=Admin": "roles=Admin"}) as site,
        httpx.AsyncClient(base_url=site.url, trust_env=False, timeout=60) as client,
    ):
        await sign_in(site, client)
        response = await client.get("/admin")

    assert (response.status_code, response.json()["failureReasons"][0]["field"]) == (400, "query")

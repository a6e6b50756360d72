import httpx

from gateway import create_app
from gateway.sandbox import Sandbox
from tests.gateway.authenticators.saltedge.bank import ENROLMENTS, INTERNAL, KEY, PAYMENT, section
from tests.support.gateway_process import GatewayProcess
from tests.support.harness import Browser, merged
from tests.support.ports import free_port
from tests.support.sandbox_server import serve


async def test_an_acknowledged_answer_survives_kill_9(database, tmp_path):
    sandbox, port = Sandbox(), free_port()
    sandbox.gateway_url, phones = f"http://127.0.0.1:{port}", sandbox.phone("saltedge")
    changes = {"database": database, "cookies": {"secure": False}, **section(databaseTimeoutSeconds=25)}
    with serve(sandbox.app) as sandbox_url:
        settings = merged(sandbox.gateway_settings(sandbox_url, vendors=["saltedge"]), changes)
        with GatewayProcess(settings, tmp_path, port=port) as first:
            async with httpx.AsyncClient(
                base_url=first.url, trust_env=False, verify=False, timeout=60
            ) as client:
                await client.get(f"{INTERNAL}/log?user_id=otp", headers=KEY)  # waits for the tables
                await Browser(client).sign_in(sandbox, "saltedge")
                await phones.scan("saltedge", (await client.post(ENROLMENTS)).json()["deepLink"])
                created = await client.post(f"{INTERNAL}/authorizations", headers=KEY, json={"data": PAYMENT})

            await phones.answer("saltedge", True)
            first.kill()

    second = create_app(settings, httpx.ASGITransport(sandbox.app))
    async with (
        second.state.components.running(),
        httpx.AsyncClient(transport=httpx.ASGITransport(second)) as client,
    ):
        path = f"{first.url}{INTERNAL}/authorizations/{created.json()['data']['id']}"
        result = (await client.get(path, headers=KEY)).json()["data"]

    [app] = phones.apps["saltedge"]
    assert (result["status"], result["log"]["public_key"]) == ("confirmed", app.keys.public_pem)
    assert first.logs(level="error") == []
    assert first.logs("device_change", change="registration", user="saltedge", device=app.connection_id)
    for secret in (app.access_token, app.push_token, "Søren", KEY["Authorization"][7:]):
        assert secret not in first.output

import asyncio
from contextlib import ExitStack

import httpx

from gateway.sandbox import Sandbox
from tests.gateway.authenticators.saltedge.bank import ENROLMENTS, INTERNAL, KEY, PAYMENT, section
from tests.support.gateway_process import GatewayProcess
from tests.support.harness import Browser, merged
from tests.support.ports import free_port
from tests.support.sandbox_server import serve


async def test_replicas_start_together_and_an_acknowledged_answer_survives_kill_9(database, tmp_path):
    sandbox, port = Sandbox(), free_port()
    sandbox.gateway_url, phones = f"http://127.0.0.1:{port}", sandbox.phone("saltedge")
    with ExitStack() as stack:
        settings = sandbox.gateway_settings(stack.enter_context(serve(sandbox.app)), vendors=["saltedge"])
        patient = section(databaseTimeoutSeconds=25)
        settings = merged(settings, {"database": database, "cookies": {"secure": False}, **patient})
        first, second = GatewayProcess(settings, tmp_path, port=port), GatewayProcess(settings, tmp_path)
        stack.callback(second.kill)
        stack.enter_context(first)
        stack.enter_context(second)
        async with httpx.AsyncClient(base_url=first.url, trust_env=False, verify=False, timeout=60) as client:
            asking = (
                client.get(f"{each.url}{INTERNAL}/log?user_id=otp", headers=KEY) for each in (first, second)
            )
            assert [response.json() for response in await asyncio.gather(*asking)] == [{"data": []}] * 2
            await Browser(client).sign_in(sandbox, "saltedge")
            await phones.scan("saltedge", (await client.post(ENROLMENTS)).json()["deepLink"])
            created = await client.post(f"{INTERNAL}/authorizations", headers=KEY, json={"data": PAYMENT})

            await phones.answer("saltedge", True)
            first.kill()

            path = f"{second.url}{INTERNAL}/authorizations/{created.json()['data']['id']}"
            result = (await client.get(path, headers=KEY)).json()["data"]

    [app] = phones.apps["saltedge"]
    assert (result["status"], result["log"]["public_key"]) == ("confirmed", app.keys.public_pem)
    assert first.logs(level="error") == second.logs(level="error") == []
    assert first.logs("device_enrolled", user="saltedge", device=app.connection_id)
    for secret in (app.access_token, app.push_token, "Søren", KEY["Authorization"][7:]):
        assert secret not in first.output

"""Every path, over sockets, from `stagedoor serve` to the sandbox."""

from types import SimpleNamespace

import pytest

from gateway.sandbox import AGGREGATOR_TOKEN, Fault, Sandbox, Variant
from tests.support.gateway_process import GatewayProcess
from tests.support.harness import RIGHT_DETAILS, WRONG_DETAILS, answer_to, merged
from tests.support.sandbox_server import serve

VARIANTS = {
    "spec": Variant.spec(client_auth="post"),
    "modern": Variant.modern(
        uuid_ids=True,
        validated_callbacks=True,
        allowlists_auth_ids=True,
        ingress_cookie="route",
        internal_issuer=True,
        tokens="jwt",
        verdict_key="0123456789abcdef" * 2,
    ),
}


@pytest.fixture(scope="module", params=VARIANTS)
def site(request, tmp_path_factory):
    sandbox = Sandbox(variant=VARIANTS[request.param])
    with serve(sandbox.app) as url:
        changes = {"forgerock": {"timeoutSeconds": 1.5}, "limits": {"failedFactorsPerAccount": "99/hour"}}
        with GatewayProcess(
            merged(sandbox.gateway_settings(url), changes), tmp_path_factory.mktemp("site")
        ) as gateway:
            yield SimpleNamespace(sandbox=sandbox, gateway=gateway)
            assert "Traceback" not in gateway.output


@pytest.fixture
def browser(site, connect):
    return connect(site.gateway.url)


async def test_passcode_then_a_remembered_device(site, browser):
    await browser.start(devicePrint={"identifier": "new"})
    await browser.send_otp()
    await browser.resend_otp(1)
    await browser.move(passcode=site.sandbox.last_passcode())

    final = await browser.move(saveDevice=True, destinationInfo="payments")
    again = await browser.start(devicePrint={"identifier": "new"})

    assert final["destinationLocation"].endswith("/payments")
    assert (final["isDeviceTrusted"], again["isDeviceTrusted"]) == (False, True)


async def test_failed_delivery_then_a_question(browser):
    await browser.start("undeliverable")
    assert (await browser.send_otp()).code == "odf"

    await browser.move(kbaAnswer=answer_to(await browser.move(secondFactor="kba")))

    assert (await browser.move(saveDevice=False))["userId"] == "undeliverable"


async def test_the_whole_fallback(browser):
    await browser.start()
    await browser.send_otp()
    guesses = (
        [{"passcode": "x"}] * 3
        + [{"kbaAnswer": "x"}] * 3
        + [{"nppi": WRONG_DETAILS}, {"nppi": RIGHT_DETAILS}]
    )

    codes = [(await browser.move(**guess)).code for guess in guesses]

    assert codes == ["iop", "iop", "mop", "ian", "ian", "ian", "inp", None]
    assert (await browser.move(saveDevice=False))["stage"] == "final"


async def test_aggregator(browser):
    await browser.start()

    assert (await browser.move(secondFactor="aggregator", superToken=AGGREGATOR_TOKEN))["roles"] == [
        "Aggregator"
    ]


@pytest.mark.parametrize(("user", "code"), [("nobody", "icr"), ("softlocked", "slk"), ("hardlocked", "hlk")])
async def test_refusals(browser, user, code):
    assert (await browser.start(user)).summary == (401, "credentials", code)


@pytest.mark.parametrize(
    ("fault", "status"),
    [(Fault.hang(), 504), (Fault.reset(), 502), (Fault.status(502), 502), (Fault.oversized(), 502)],
    ids=["hang", "reset", "html", "oversized"],
)
async def test_a_passcode_is_never_repeated_by_the_gateway_and_the_user_may_try_again(
    site, browser, fault, status
):
    await browser.start("otp")
    await browser.send_otp()
    site.sandbox.calls.clear()
    site.sandbox.inject(fault)

    reply = await browser.move(passcode=site.sandbox.last_passcode())

    assert (reply.summary, len(site.sandbox.calls)) == ((status, "otp", "exc"), 1)
    assert site.gateway.logs(level="error", request_id=reply["requestId"])
    await browser.move(passcode=site.sandbox.last_passcode())
    assert (await browser.move(saveDevice=False))["stage"] == "final"


@pytest.mark.parametrize(("size", "status"), [(65_536, 200), (65_537, 413), (1_000_000, 413)])
async def test_the_size_limit_is_exact_and_spares_the_connection(browser, size, status):
    body = b'{"userId": "kba", "password": "sandbox"}'.ljust(size)

    response = await browser.client.post(
        "/authenticate", content=body, headers={"Content-Type": "application/json"}
    )

    assert response.status_code == status
    assert (await browser.start("kba"))["stage"] == "secondFactor"

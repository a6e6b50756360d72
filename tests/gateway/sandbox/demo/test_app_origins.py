"""The demo takes over a journey's passkey domain, and must leave its apps' origins as they are."""

import pytest

from gateway.sandbox.demo import DEMO_VARIANT
from tests.gateway.sandbox.journeys.driver import Driver, around

ANDROID = "android:apk-key-hash:c2FtcGxl"
DEMO = "http://localhost:8080"


@pytest.mark.parametrize(
    ("origin", "result"),
    [(ANDROID, "success"), (DEMO, "success"), ("android:apk-key-hash:b3RoZXI", "Login failure")],
)
async def test_a_listed_app_signs_in_beside_the_demos_own_page(origin, result):
    outcomes = ("success", "failure", "error", "unsupported", "noDevice")
    journey = around("WebAuthnAuthentication", outcomes, origins=["https://www.example.com", ANDROID])
    am = Driver(journey, "passkey", **DEMO_VARIANT)
    am.headers["Origin"] = DEMO
    await am.run(until="webAuthnOutcome")

    assert await am.answer(webAuthnOutcome=am.passkey_answer(origin)) == result

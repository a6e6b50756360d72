"""Back after a sign-out, in the engines that the proxies' own suite does not drive."""

import asyncio
import json

import pytest

from tests.end_to_end.sites import Site
from tests.support import engines
from tests.support.harness import PASSWORD
from tests.support.private_ca import private_ca

pytestmark = pytest.mark.slow


def sign_out_and_go_back(site, window):
    def post(path, **body):
        options = {
            "method": "POST",
            "headers": {"Content-Type": "application/json"},
            "body": json.dumps(body),
        }
        return window.run(f"fetch('{path}', {json.dumps(options)}).then((reply) => reply.json())")

    window.goto(f"{site.url}/login")
    reply = post("/authenticate", userId="otp", password=PASSWORD)
    delivery = {"contactId": reply["otp"]["contactOptions"][0]["id"], "channel": "email"}
    reply = post("/authenticate", authId=reply["authId"], secondFactor="otp", delivery=delivery)
    reply = post("/authenticate", authId=reply["authId"], passcode=site.world.sandbox.last_passcode())
    post("/authenticate", authId=reply["authId"], saveDevice=False)
    window.goto(f"{site.url}/form")
    assert window.text("h1") == "Form"
    window.goto(f"{site.url}/form?next")
    post("/logout")

    window.run("setTimeout(() => history.back())")

    engines.eventually(lambda: window.run("location.search"), "?continue=%2Fform&renew=1")


@pytest.mark.parametrize("engine", [engines.firefox, engines.webkit])
async def test_back_after_a_sign_out_leads_to_the_sign_in_page(engine, tmp_path):
    """WebKit heeds no-store for the Back button only under TLS."""
    async with Site.behind("nginx", tmp_path, private_ca()) as site:
        with engine(tmp_path) as window:
            await asyncio.to_thread(sign_out_and_go_back, site, window)

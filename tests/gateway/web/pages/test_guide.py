"""The examples in docs/front-end.md, run as they are written but for the gateway's address."""

import asyncio
from functools import reduce

import pytest
from ruamel.yaml import YAML

from tests.support.browser import IN_BROWSER, add_authenticator
from tests.support.harness import PASSWORD, merged

pytestmark = IN_BROWSER


@pytest.fixture(autouse=True)
def _configured_as_the_guide_says(site, portal, guide_examples):
    texts = [text.replace("[https://www.example.org]", f"[{portal}]") for text in guide_examples("yaml")]
    site.configure(vendors=["os2faktor"], **reduce(merged, map(YAML(typ="safe").load, texts)))


def typed(site, user, question):
    return {"Username": user, "User Name": user, "Password": PASSWORD}.get(
        question
    ) or site.sandbox.last_passcode()


async def test_the_browser_examples(site, tab, portal, guide_examples):
    sign_in, approval, any_journey, staying_signed_in, _ = guide_examples("js")
    told, user = asyncio.Queue(), "otp"

    async def answer(dialog):
        if dialog.message.startswith("Approve if"):
            await site.sandbox.phone("os2faktor").answer(user, True)
            site.harness.clock.advance(5)
        elif dialog.type == "alert":
            told.put_nowait(dialog.message)
        await dialog.accept(typed(site, user, dialog.message) if dialog.type == "prompt" else None)

    async def run(example, alerts=1):
        await tab.add_script_tag(content=example, type="module")
        return [await asyncio.wait_for(told.get(), 30) for _ in range(alerts)]

    tab.on("dialog", answer)
    await tab.goto(portal)

    assert await run(sign_in) == ["Welcome, otp"]
    await tab.context.clear_cookies(name="access_token")
    assert await run(staying_signed_in, alerts=2) == ["Signed in as otp", "Signed in as null"]
    user = "os2faktor"
    assert await run(approval) == ["Now at device"]
    site.run_journey("usernameless", allowedOrigins=[portal])
    await add_authenticator(tab)
    await tab.evaluate("sessionStorage.clear()")
    user = "otp"
    assert await run(any_journey) == ["Now at final"]


async def test_the_native_example(site, guide_examples):
    [example] = guide_examples("python")
    printed = []
    names = {"input": lambda question: typed(site, "otp", question), "print": printed.append}

    exec(example, names)

    assert printed == ["otp"]
    assert names["gateway"].get("/session", headers=names["bearer"]).status_code == 401
    names["gateway"].close()

"""The examples in docs/front-end.md, run as they are written but for the gateway's address."""

import asyncio
import re
from functools import reduce
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from tests.support.browser import IN_BROWSER
from tests.support.harness import PASSWORD, merged

pytestmark = IN_BROWSER

GUIDE = (Path(__file__).parents[4] / "docs/front-end.md").read_text(encoding="utf-8")


def examples(language, site):
    found = re.findall(rf"^```{language}\n(.*?)^```", GUIDE, re.MULTILINE | re.DOTALL)
    return [example.replace("https://signin.example.org", site.url) for example in found]


@pytest.fixture(autouse=True)
def _configured_as_the_guide_says(site, portal):
    texts = [text.replace("[https://www.example.org]", f"[{portal}]") for text in examples("yaml", site)]
    site.configure(vendors=["os2faktor"], **reduce(merged, map(YAML(typ="safe").load, texts)))


def typed(site, user, question):
    return {"Username": user, "Password": PASSWORD}.get(question) or site.sandbox.last_passcode()


async def test_the_browser_examples(site, tab, portal):
    _, sign_in, approval, _, staying_signed_in = examples("js", site)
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


async def test_the_native_example(site):
    [example] = examples("python", site)
    printed = []
    names = {"input": lambda question: typed(site, "otp", question), "print": printed.append}

    exec(example, names)

    assert printed == ["otp"]
    assert names["gateway"].get("/session", headers=names["bearer"]).status_code == 401
    names["gateway"].close()

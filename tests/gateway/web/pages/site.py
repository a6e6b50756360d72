"""A gateway on a real socket that each test configures anew, and someone who signs in on its page."""

import asyncio

import httpx
from playwright.async_api import expect

from gateway import create_app
from gateway.documents.journeys import Export
from gateway.sandbox import Variant
from gateway.sandbox.journeys.builder import Builder
from tests.support.browser import accessibility_violations
from tests.support.harness import PASSWORD, SANDBOX_URL, Harness, merged

HOME = "/healthz?home"
_DESTINATIONS = {"url": None, "map": {"home": HOME, "tax": "/healthz?tax"}}
# What a script might use by mistake, of all that came after Safari 15.0. No visitor's browser has it.
_AS_SAFARI_15 = """
    delete AbortSignal.timeout, delete AbortSignal.any, delete AbortSignal.prototype.throwIfAborted;
    delete Object.hasOwn, delete Object.groupBy, delete Promise.withResolvers, delete window.structuredClone;
    for (const name of ["at", "findLast", "toSorted", "toReversed"]) delete Array.prototype[name];
    delete String.prototype.at, delete URL.canParse, delete URL.parse, delete URLSearchParams.prototype.size;
    delete Uint8Array.fromBase64, delete Uint8Array.prototype.toBase64, delete Crypto.prototype.randomUUID;
    delete SubmitEvent.prototype.submitter, delete window.PublicKeyCredential?.prototype.toJSON;
    delete window.PublicKeyCredential?.parseRequestOptionsFromJSON;
    delete window.PublicKeyCredential?.parseCreationOptionsFromJSON;
"""


def choosing(password, label="Password"):
    return {label: password, "Repeat the new password": password}


def only(node, leads_to, **settings):
    """A journey of one node."""
    tree = Builder("only")
    tree.add("node", node, leads_to, **settings)
    return Export({"only": tree.build()})


class Site:
    def configure(self, variant=None, **changes):
        self.harness = Harness(variant, **{"destinations": _DESTINATIONS, **changes})
        self.sandbox = self.harness.sandbox
        self.app = self.harness.app

    def run_journey(self, journey, variant=None, sandbox_url=SANDBOX_URL, **changes):
        """Configured as the sandbox suggests for a bundled journey's name, or for an export."""
        self.configure(variant or Variant.modern())
        self.sandbox.add_journeys(journey)
        self.sandbox.gateway_url = self.url
        suggested = merged(self.sandbox.gateway_settings(sandbox_url), {"destinations": _DESTINATIONS})
        self.app = create_app(merged(suggested, changes), self.harness.transport, clock=self.harness.clock)

    async def __call__(self, scope, receive, send):
        await self.app(scope, receive, send)


class Visitor:
    """Finds things as a person would: by their labels."""

    def __init__(self, site, tab):
        self.site = site
        self.tab = tab
        self._is_set_up = False

    async def open(self, path="/login"):
        if not self._is_set_up:
            await self.tab.add_init_script(_AS_SAFARI_15)
            self._is_set_up = True
        await self.tab.goto(self.site.url + path)

    async def start(self, user="everything", path="/login"):
        await self.open(path)
        await self.submit({"Username": user, "Password": PASSWORD})

    async def is_shown(self, *fields, **form):
        await self.will_be_shown(*fields, **form)
        await self.start()

    async def will_be_shown(self, *fields, **form):
        """The next reply is a form that no node of the sandbox sends."""
        fields = [{"name": field["type"], "label": "", **field} for field in fields]
        form = {"kind": "other", "header": "", "description": "", "fields": fields} | form
        reply = {"status": "success", "stage": "form", "authId": "a", "expiresIn": 300, "next": ["form"]}
        await self.tab.route(
            "**/authenticate", lambda route: route.fulfill(json=reply | {"form": form}), times=1
        )

    async def can_reach_the_provider(self):
        """Returns the methods of the requests that it gets."""
        methods = []

        async def forward(route):
            request = route.request
            methods.append(request.method)
            async with httpx.AsyncClient(transport=self.site.harness.transport) as client:
                sent = {"content": request.post_data_buffer, "headers": request.headers}
                got = await client.request(request.method, request.url, **sent)
            await route.fulfill(status=got.status_code, headers=dict(got.headers), body=got.content)

        await self.tab.context.route(f"{SANDBOX_URL}/**", forward)
        return methods

    async def fill(self, fields):
        for label, text in fields.items():
            await self.tab.get_by_label(label, exact=True).fill(text)

    async def values(self, *labels):
        return [await self.tab.get_by_label(label, exact=True).input_value() for label in labels]

    async def submit(self, fields):
        await self.fill(fields)
        await self.tab.keyboard.press("Enter")
        await self.settle()

    async def click(self, name):
        await self.tab.get_by_role("button", name=name).first.dispatch_event("click")
        await self.settle()

    async def settle(self):
        await expect(self.tab.locator("[aria-busy=true]")).to_have_count(0)

    async def enter_passcode(self):
        await self.submit({"Code": self.site.sandbox.last_passcode()})

    async def enter_details(self, number="000-12-3456", day="31"):
        name = {"Social Security or account number": number, "Last name": "sample"}
        await self.submit({**name, "Month": "1", "Day": day, "Year": "1990"})

    async def sees(self, heading, problem=None, *, checked=False):
        """With `checked`, axe-core looks too."""
        await expect(self.tab.get_by_role("heading", level=1)).to_have_text(heading)
        alert = expect(self.tab.get_by_role("alert", include_hidden=True))
        await (alert.to_contain_text(problem) if problem else alert.to_be_empty())
        if checked:
            await self.is_accessible()

    async def is_accessible(self):
        assert await accessibility_violations(self.tab) == []

    async def arrives(self, path=HOME):
        await expect(self.tab).to_have_url(self.site.url + path)

    async def session(self, *names):
        found = await self.tab.evaluate("async () => (await fetch('/session')).json()")
        return [found[name] for name in names]

    async def stored(self):
        """All that the page keeps in the browser, as text."""
        return await self.tab.evaluate("JSON.stringify([{ ...sessionStorage }, { ...localStorage }])")

    async def answer_on_phone(self, vendor, user, approve):
        await self.site.sandbox.phone(vendor).answer(user, approve)
        await self.wait(5)

    async def waits_for(self, heading):
        """Lets time pass for poll after poll."""
        async with asyncio.timeout(30):
            while await self.tab.get_by_role("heading").inner_text() != heading:
                await self.wait(1)

    async def wait(self, seconds):
        """Needs `tab.clock.install()`."""
        self.site.harness.clock.advance(seconds)
        await self.tab.clock.fast_forward(seconds * 1000)

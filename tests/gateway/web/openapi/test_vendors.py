"""Each vendor's file describes the routes that it serves."""

import re

import pytest

from gateway.sandbox import VENDORS, Variant
from tests.gateway.web.openapi.contract import Contract
from tests.support.harness import Harness

# Pages and files for browsers, and the routes that a proxy is to keep from the internet.
NOT_AN_API = re.compile(r"/(docs|login|openapi\.json|stagedoor\.|authenticators/saltedge/internal)")


@pytest.fixture(scope="module")
def harness():
    return Harness(Variant.spec(verdict_key="k" * 32), vendors=VENDORS)


async def document_of(harness):
    return (await harness.browser().client.get("/openapi.json")).json()


async def test_every_public_route_is_described_and_answers_a_stranger_as_described(harness):
    import schemathesis

    document, client = await document_of(harness), harness.browser().client
    described = {(path, method.upper()) for path, item in document["paths"].items() for method in item}
    routes = [route for vendor in harness.app.state.components.vendors.values() for route in vendor.routes]
    served = {
        (route.path.removeprefix("/nevisfido").rstrip("/"), method)
        for route in routes
        for method in route.methods - {"HEAD"}
        if not NOT_AN_API.match(route.path)
    }
    own = await document_of(Harness())

    schemathesis.openapi.from_dict(document).validate()
    assert {each for each in described if each[0] not in own["paths"]} == served
    contract = Contract(document)
    for path, method in served:
        contract.check(await client.request(method, re.sub("{.*}", "x", path), json={}), path)


async def test_the_gateways_own_routes_are_those_described():
    harness = Harness()
    paths = (await document_of(harness))["paths"]

    assert {(path, method.upper()) for path, item in paths.items() for method in item} == {
        (route.path_format, method)
        for route in harness.app.routes
        for method in route.methods - {"HEAD"}
        if route.path != "/" and not NOT_AN_API.match(route.path)
    }


@pytest.mark.parametrize("vendor", ["saltedge", "nevis"])
async def test_an_enrolment_is_described_as_it_answers(harness, vendor):
    browser, path = harness.browser(), f"/authenticators/{vendor}/enrolments"
    contract = Contract(await document_of(harness))
    await browser.sign_in(harness.sandbox)
    fresh = await browser.client.post(path)
    harness.clock.advance(301)
    stale = await browser.client.post(path)

    assert [fresh.status_code, stale.status_code] == [200, 403]
    contract.check(fresh)
    contract.check(stale)

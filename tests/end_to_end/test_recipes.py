"""The recipes for Traefik and ingress-nginx, by the requests that those make of the gateway.

Neither program runs here. The requests are as their source builds them, with the addresses in the recipes.
"""

import json
import re
from html import unescape
from urllib.parse import quote, urlsplit

import pytest

from gateway.sandbox import Variant
from tests.support.harness import Harness
from tests.support.proxies import documents
from tests.support.sessions import LIVE, NAMES, signed_in, standing

SITE = "https://www.example.com"
AS_PERSON = {"Accept": "text/html", "Sec-Fetch-Mode": "navigate"}
AS_SCRIPT = {"Accept": "*/*", "Sec-Fetch-Mode": "cors"}
TRAEFIK, INGRESSES = (
    {each["metadata"]["name"]: each for each in documents(f"recipes/{name}.yaml")}
    for name in ("traefik", "ingress-nginx")
)


@pytest.fixture
def world():
    return Harness(Variant.spec(rotates_refresh_token=True), publicURL=SITE)


def annotation(ingress, name):
    return INGRESSES[ingress]["metadata"]["annotations"][f"nginx.ingress.kubernetes.io/{name}"]


async def ask(client, address, headers):
    _, host, path, query, _ = urlsplit(address)
    cookies = "; ".join(f"{name}={value}" for name, value in client.cookies.items())
    return await client.get(f"{path}?{query}", headers=headers | {"Host": host, "Cookie": cookies})


async def traefik_asks(client, middleware, uri, method="GET", headers=AS_PERSON):
    changes = TRAEFIK["callers-claims"]["spec"]["headers"]["customRequestHeaders"]
    headers = {name: value for name, value in (headers | changes).items() if value}
    headers |= {"X-Forwarded-For": "192.0.2.1", "X-Forwarded-Method": method, "X-Forwarded-Proto": "https"}
    headers |= {"X-Forwarded-Port": "443", "X-Forwarded-Host": "www.example.com", "X-Forwarded-Uri": uri}
    return await ask(client, TRAEFIK[middleware]["spec"]["forwardAuth"]["address"], headers)


async def ingress_asks(client, ingress, uri, method="GET", headers=AS_PERSON):
    headers = headers | {"X-Original-URL": SITE + uri, "X-Original-Method": method}
    headers |= {"X-Sent-From": "nginx-ingress-controller", "X-Auth-Request-Redirect": uri}
    headers |= {"X-Real-IP": "192.0.2.1", "X-Forwarded-For": "192.0.2.1"}
    return await ask(client, annotation(ingress, "auth-url"), headers)


async def test_traefik_is_told_where_to_send_a_person_and_who_may_pass(world):
    signed_out = await traefik_asks(world.browser().client, "signed-in", "/orders?a=1")
    client, _ = await signed_in(world)

    passed = await traefik_asks(client, "signed-in", "/orders?role=Admin")

    assert signed_out.headers["Location"] == f"{SITE}/login?continue=%2Forders%3Fa%3D1&renew=1"
    copied = TRAEFIK["signed-in"]["spec"]["forwardAuth"]["authResponseHeaders"]
    assert [passed.headers[name] for name in copied] == ["otp", "Consumer"]
    assert (await traefik_asks(client, "admin", "/admin?role=Consumer")).status_code == 403
    assert (await traefik_asks(client, "signed-in", "/api;x/admin")).status_code == 400


async def test_behind_traefik_a_post_is_renewed_in_place_and_a_visit_gets_the_cookies(world):
    client, _ = await signed_in(world)
    world.clock.advance(3600)

    post = await traefik_asks(client, "signed-in", "/save", "POST")
    visit = await traefik_asks(client, "signed-in", "/orders")

    assert (post.status_code, visit.status_code, visit.headers["Location"]) == (200, 307, f"{SITE}/orders")
    assert set(visit.cookies) == NAMES
    assert await standing(world, visit.cookies) == LIVE


async def test_ingress_nginx_gets_only_statuses_that_it_understands(world):
    signed_out = await ingress_asks(world.browser().client, "application", "/orders")
    client, _ = await signed_in(world)
    world.clock.advance(301)
    expected = {
        ("application", "/orders?role=Admin"): 200,
        ("application", "/api;x/admin"): 403,
        ("admin", "/admin?role=Consumer"): 403,
        ("payments", "/payments?maxAge=999"): 401,
    }

    replies = {asked: await ingress_asks(client, *asked) for asked in expected}

    assert signed_out.status_code == 401
    assert {asked: reply.status_code for asked, reply in replies.items()} == expected
    copied = annotation("application", "auth-response-headers").split(",")
    assert [replies["application", "/orders?role=Admin"].headers[name] for name in copied] == [
        "otp",
        "Consumer",
    ]


async def test_behind_ingress_nginx_scripts_and_posts_go_on_for_hours_and_a_visit_gets_the_cookies(world):
    client, _ = await signed_in(world)
    for _ in range(3):
        world.clock.advance(3600)
        script = await ingress_asks(client, "application", "/api", headers=AS_SCRIPT)
        post = await ingress_asks(client, "application", "/save", "POST")
        assert (script.status_code, post.status_code) == (200, 200)
    assert len(world.calls("refresh")) == 3

    visit = await ingress_asks(client, "application", "/orders")
    await client.post("/refresh")  # As the sign-in page does.

    assert visit.status_code == 401
    assert (await ingress_asks(client, "application", "/orders")).status_code == 200


async def test_a_public_path_behind_ingress_nginx_names_nobody(world):
    client, _ = await signed_in(world)

    for each in (client, world.browser().client):
        response = await ingress_asks(each, "public", "/manifest.webmanifest")
        assert (response.status_code, "X-Auth-User" in response.headers) == (200, False)


@pytest.mark.parametrize("ingress", ["application", "payments"])
async def test_the_sign_in_page_leads_back_to_rd_and_only_on_our_site(world, ingress):
    page, client = annotation(ingress, "auth-signin").removeprefix(SITE), world.browser().client

    ours, foreign = [
        await client.get(f"{page}&rd={site}{quote('/orders?a=1', safe='')}")
        for site in (SITE, "https://evil.example")
    ]

    configs = [re.search(r'data-config="(.*?)"', each.text)[1] for each in (ours, foreign)]
    assert [json.loads(unescape(config))["continueTo"] for config in configs] == [f"{SITE}/orders?a=1", None]


def test_every_recipe_routes_the_same_paths_to_the_gateway(world):
    ingress = [each["path"] for each in INGRESSES["stagedoor"]["spec"]["rules"][0]["http"]["paths"]]
    traefik = re.findall(r"PathRegexp\(`(.*)`\)", TRAEFIK["site"]["spec"]["routes"][0]["match"])
    istio = [documents("recipes/istio.yaml")[2]["spec"]["http"][0]["match"][0]["uri"]["regex"]]
    paths = {route.path for route in world.app.routes if not route.path.startswith(("/docs", "/session/"))}

    for patterns in (ingress, traefik, istio):
        kept_out = {path for path in paths if not re.fullmatch("|".join(patterns), path)}
        assert kept_out == {"/healthz", "/readyz", "/openapi.json"}

import asyncio
import base64

import httpx
import pytest

from forgerock import ForgeRock, ForgeRockSettings, UnavailableError, UnexpectedReplyError
from tests.support.scripted_am import AM, JSON, SETTINGS, failure

BY_QUERY = JSON + '/users?_queryFilter=uid eq "{{username}}"&_fields=mail'


def client(am, **changes):
    settings = ForgeRockSettings.model_validate(SETTINGS["forgerock"] | changes)
    return ForgeRock(settings, httpx.MockTransport(am.router.async_handler))


@pytest.mark.parametrize(
    ("name", "segment"),
    [("a/../b", b"a%2F..%2Fb"), ("a?_fields=x#", b"a%3F_fields%3Dx%23"), ("é+;%", b"%C3%A9%2B%3B%25")],
)
async def test_a_name_stays_one_path_segment(am, name, segment):
    await client(am).accounts.read(name)

    assert am.read.calls.last.request.url.raw_path.partition(b"?")[0].endswith(b"/users/" + segment)


@pytest.mark.parametrize("name", [".", ".."])
async def test_a_dot_segment_is_never_sent(am, name):
    assert await client(am).accounts.read(name) is None
    assert not am.read.called


async def test_a_name_stays_inside_its_filter(am):
    am.account = {"result": [{"_id": "9F-1", "username": "sam"}]}

    account = await client(am, amAdminUserInfoURL=BY_QUERY).accounts.read('x\\" or true&a=b')

    params = am.read.calls.last.request.url.params
    assert params["_queryFilter"] == 'uid eq "x\\\\\\" or true&a=b"'
    assert {"mail", "inetUserStatus", "telephoneNumber"} <= set(params["_fields"].split(","))
    assert account.id == "9f-1"


@pytest.mark.parametrize("count", [0, 2])
async def test_a_query_must_find_exactly_one(am, count):
    am.account = {"result": [{"username": "sam"}] * count}

    assert await client(am, amAdminUserInfoURL=BY_QUERY).accounts.read("sam") is None


async def test_a_proxys_404_is_no_unknown_user(am):
    am.read.mock(httpx.Response(404, html="<h1>Not Found</h1>"))

    with pytest.raises(UnavailableError, match="404"):
        await client(am).accounts.read("sam")


@pytest.mark.parametrize("status", [400, 404])
async def test_a_name_that_the_container_refuses_is_unknown_while_am_answers_for_others(am, status):
    am.read.side_effect = lambda request: (
        httpx.Response(status, html="<h1>No</h1>") if b"%2F" in request.url.raw_path else failure(status=404)
    )

    assert await client(am).accounts.read("a/b") is None


async def test_many_waiting_reads_renew_the_admin_login_once(am):
    async def read(request):
        await asyncio.sleep(0)
        is_renewed = request.headers["Cookie"] == "iPlanetDirectoryPro=second"
        return httpx.Response(200, json={}) if is_renewed else failure("Access Denied")

    am.admin_login.mock(side_effect=[httpx.Response(200, json={"tokenId": t}) for t in ("first", "second")])
    am.read.mock(side_effect=read)
    accounts = client(am).accounts

    found = await asyncio.gather(*(accounts.read("sam") for _ in range(20)))

    assert None not in found
    assert am.admin_login.call_count == 2


async def test_the_admins_failure_is_not_a_login_failure(am):
    am.admin_login.mock(failure())

    with pytest.raises(UnexpectedReplyError, match="admin login"):
        await client(am).accounts.read("sam")


@pytest.mark.parametrize("password", ["pässword", "=?UTF-8?B?eA==?=", " padded "])
async def test_an_admin_password_survives_mime_decoding(am, password):
    await client(am, amAdminPassword=password).accounts.read("sam")

    sent = am.admin_login.calls.last.request.headers["X-OpenAM-Password"]
    assert sent == f"=?UTF-8?B?{base64.b64encode(password.encode()).decode()}?="


@pytest.mark.parametrize(
    ("realm", "path"),
    [("/", "realms/root"), ("root", "realms/root"), ("/a/b/", "realms/root/realms/a/realms/b")],
)
def test_realms_nest_from_the_root(realm, path):
    settings = ForgeRockSettings.model_validate(SETTINGS["forgerock"] | {"realm": realm})

    assert (settings.json_url, settings.oauth_url) == (f"{AM}/json/{path}", f"{AM}/oauth2/{path}")

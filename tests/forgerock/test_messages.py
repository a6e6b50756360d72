"""Requests and responses that build their headers late must pass for httpx's own."""

import httpx
from multidict import CIMultiDict

from forgerock.messages import WholeResponse, fields_of, set_header
from forgerock.wire import Endpoint

ENDPOINT = Endpoint("POST", "https://am.example.com/json", {"Accept-Language": "en"})


def test_a_request_reads_like_one_that_httpx_made():
    request = ENDPOINT.request(b"{}", {"a": "1"}, headers={"accept-language": "da"})
    same = httpx.Request(
        "POST", request.url, headers={"Accept-Language": "da", "Cookie": "a=1"}, content=b"{}"
    )
    assert request.headers == same.headers
    assert request.content == request.read() == b"".join(request.stream) == b"{}"


def test_a_header_is_sent_whichever_way_it_was_set_and_stays_out_of_the_next_request():
    request = ENDPOINT.request()
    set_header(request, "First", "1")
    request.headers["Second"] = "2"
    set_header(request, "Third", "3")
    assert [fields_of(request)[name] for name in ("first", "second", "third")] == ["1", "2", "3"]
    assert set(ENDPOINT.request().headers) == {"host", "accept-language", "content-length"}


def test_a_browsers_header_keeps_its_bytes():
    request = ENDPOINT.request(headers={"Origin": "æ".encode().decode("latin-1")})
    assert fields_of(request)["Origin"] == "æ"
    assert (b"Origin", "æ".encode()) in request.headers.raw


async def test_a_response_keeps_repeated_headers_and_any_byte_through_a_client():
    fields = CIMultiDict([("Set-Cookie", "a=1"), ("Set-Cookie", "b=2"), ("Odd", "\udcff")])
    transport = httpx.MockTransport(lambda request: WholeResponse(request, 200, fields, b"[1]"))
    async with httpx.AsyncClient(transport=transport) as client:
        response = await client.get("https://am.example.com/")
    assert (response.json(), dict(response.cookies)) == ([1], {"a": "1", "b": "2"})
    assert response.headers.raw[-1] == (b"Odd", b"\xff")
    assert fields_of(response) == fields

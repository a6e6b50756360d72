"""The requests that go to AM, and the cookies that come back."""

import httpx

from forgerock.wire import Endpoint, keep_cookies

ENDPOINT = Endpoint("POST", "https://am.example.com/json", {"Accept-Language": "en"})


def test_a_requests_own_headers_replace_the_endpoints():
    request = ENDPOINT.request(b"{}", {"a": "1"}, headers={"accept-language": "da"})

    assert (type(request), request.content) == (httpx.Request, b"{}")
    assert dict(request.headers) == {
        "host": "am.example.com",
        "accept-language": "da",
        "cookie": "a=1",
        "content-length": "2",
    }


def test_a_header_stays_out_of_the_next_request():
    ENDPOINT.request(cookies={"a": "1"}, headers={"First": "1"}).headers["Second"] = "2"

    assert set(ENDPOINT.request().headers) == {"host", "accept-language", "content-length"}


def test_a_browsers_header_keeps_its_bytes():
    request = ENDPOINT.request(headers={"Origin": "æ".encode().decode("latin-1")})

    assert (b"Origin", "æ".encode()) in request.headers.raw


def test_cookies_are_kept_whatever_bytes_another_header_holds():
    headers, cookies = [(b"Set-Cookie", b"a=1"), (b"Odd", b"\xff"), (b"Set-Cookie", b"b=2")], {}

    keep_cookies(cookies, httpx.Response(200, headers=headers))

    assert cookies == {"a": "1", "b": "2"}

"""A front-end's side of the conversation."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import httpx

from gateway.backends.loopback import is_loopback_host

_DELETED = re.compile(r";\s*(max-age=(0|-\d+)\s*(;|$)|expires=[^;]*19[7-9]\d )", re.IGNORECASE)


class Reply(dict[str, Any]):
    """A reply's JSON object. It is empty if the body is anything else."""

    def __init__(self, response: httpx.Response) -> None:
        body = json_of(response)
        super().__init__(body if isinstance(body, dict) else {})
        self.response = response

    @property
    def http_status(self) -> int:
        return self.response.status_code

    @property
    def code(self) -> str | None:
        """The failure's code, or None if there is no failure."""
        reasons = self.get("failureReasons")
        return reasons[0]["code"] if reasons else None


def json_of(response: httpx.Response) -> Any:
    with suppress(ValueError, RecursionError):
        return response.json()
    return None


def cookies_of(response: httpx.Response) -> dict[str, str | None]:
    """The cookies that a reply sets, and with None those that it clears."""
    cookies: dict[str, str | None] = {}
    for header in response.headers.get_list("set-cookie"):
        name, _, value = header.partition(";")[0].partition("=")
        cookies[name.strip()] = None if _DELETED.search(header) else value.strip()
    return cookies


class Client:
    """Carries the authId and the cookies along."""

    def __init__(self, url: str, transport: httpx.BaseTransport | None = None) -> None:
        self.url = self.page_url = url.rstrip("/")
        self.headers: dict[str, str] = {}
        # Kept here, since httpx's jar would hold Secure cookies back from a gateway on plain loopback.
        self.cookies: dict[str, str] = {}
        self._auth_id: object = None
        if transport is None and is_loopback_host(httpx.URL(url).host):
            transport = httpx.HTTPTransport()  # With one given, httpx ignores the environment's proxy.
        self._http = httpx.Client(base_url=self.url, transport=transport, timeout=60)

    @property
    def origin(self) -> str:
        """That of the page which this front-end stands for."""
        url = httpx.URL(self.page_url)
        return str(httpx.Headers(self.headers).get("Origin") or f"{url.scheme}://{url.netloc.decode()}")

    def send(self, move: Mapping[str, Any], headers: Mapping[str, str] | None = None) -> Reply:
        continues = self._auth_id is not None and not (
            {"userId", "password"} & set(move) or move.get("start")
        )
        body = {"authId": self._auth_id, **move} if continues else dict(move)
        if isinstance(passkey := move.get("passkey"), Mapping) and "response" in passkey:
            # A browser always says where its page is. Only the check of a passkey's signature needs it.
            headers = {"Origin": self.origin, **(headers or {})}
        return self.request("POST", "/authenticate", json=body, headers=headers)

    def request(self, method: str, path: str, **options: Any) -> Reply:
        headers = httpx.Headers(self.headers)
        if self.cookies:
            headers.setdefault("Cookie", "; ".join(map("=".join, self.cookies.items())))
        headers.update(options.pop("headers", None))
        reply = Reply(self._http.request(method, path, headers=headers, **options))
        self._http.cookies.clear()
        for name, value in cookies_of(reply.response).items():
            if value is None:
                self.cookies.pop(name, None)
            else:
                self.cookies[name] = value
        self._auth_id = reply.get("authId", self._auth_id)
        return reply

    def close(self) -> None:
        self._http.close()

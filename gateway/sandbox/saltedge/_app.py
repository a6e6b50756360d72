"""One connection of the Authenticator app, as picky as the real ones and with their habits."""

import json
import re
import secrets
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal
from urllib.parse import unquote, urlsplit

import httpx

from gateway.sandbox._calls import json_object
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._phones import PhoneError

if TYPE_CHECKING:
    from gateway.sandbox.saltedge._keys import KeyPair

Platform = Literal["ios", "android"]

RETURN_URL = "authenticator://oauth/redirect"
_SIGNATURE_SECONDS = 300
_SHOWN = ("id", "connection_id", "title", "description", "authorization_code", "created_at", "expires_at")
_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{3})?Z")


class RefusedError(PhoneError):
    def __init__(self, error_class: str, message: str) -> None:
        super().__init__(f"{message} ({error_class})")
        self.error_class = error_class


def _parameters(url: str) -> dict[str, str]:
    pairs = (pair.partition("=") for pair in urlsplit(url).query.split("&"))
    return {name: unquote(value) for name, _, value in pairs}  # A plus stays a plus, as on iOS.


def _texts(data: Any, *names: str) -> dict[str, str]:
    for name in names:
        if not (isinstance(data, dict) and isinstance(data.get(name), str) and data[name]):
            raise PhoneError(f"The provider's reply has no text in {name}.")
    return {name: data[name] for name in names}


def read_deep_link(link: str, platform: Platform) -> tuple[str, str | None]:
    """The address of the configuration, and any `connect_query`."""
    if not link.startswith("authenticator://saltedge.com/connect?"):
        raise PhoneError("This is not a code for the Authenticator app.")
    try:
        parameters = _parameters(link)
        url = urlsplit(parameters.get("configuration", ""))
    except ValueError:
        raise PhoneError("This code is damaged.") from None
    if not url.hostname or (platform == "android" and "." not in url.hostname):
        raise PhoneError("This code names no host that the app accepts. Android needs a dot in it.")
    if platform == "ios" and (url.path.endswith("authenticator") or "authenticator/v2" in url.path):
        raise PhoneError("This code is not for version 1 of the API.")
    return parameters["configuration"], parameters.get("connect_query")


class App:
    def __init__(self, sandbox: SandboxContext, platform: Platform, keys: "KeyPair") -> None:
        self.platform = platform
        self.keys = keys
        self.push_token = f"sample-push-{secrets.token_hex(12)}"
        self.connection_id = ""
        self.access_token = ""
        self._sandbox = sandbox
        self._base_url = ""

    async def connect(self, link: str) -> str | None:
        """None once connected; else the page that the app opens, whose redirect goes to `finish`."""
        url, connect_query = read_deep_link(link, self.platform)
        needed = ["connect_url", "code", "name", "version", *(["support_email"] * (self.platform == "ios"))]
        provider = _texts(await self._call("GET", url), *needed)
        if provider["version"] != "1" or (
            self.platform == "android" and "/localhost" in provider["connect_url"]
        ):
            raise PhoneError("The app cannot use this provider.")
        self._base_url = provider["connect_url"].rstrip("/") + "/api/authenticator/v1"
        asked: dict[str, str | None] = {
            "public_key": self.keys.public_pem,
            "return_url": RETURN_URL,
            "platform": self.platform,
            "push_token": self.push_token,
            "provider_code": provider["code"],
        }
        if connect_query or self.platform == "ios":
            asked["connect_query"] = connect_query
        answer = await self._call("POST", f"{self._base_url}/connections", self._written(asked))
        self.connection_id = _texts(answer, "id")["id"]
        if answer.get("access_token"):
            self.access_token = _texts(answer, "access_token")["access_token"]
            return None
        page = _texts(answer, "connect_url")["connect_url"]
        if not page.startswith(RETURN_URL):
            return page
        self.finish(page)
        return None

    def finish(self, redirect: str) -> None:
        if not redirect.startswith(RETURN_URL):
            raise PhoneError("The page did not return to the app.")
        parameters = _parameters(redirect)
        if "error_class" in parameters:
            raise RefusedError(parameters["error_class"], parameters.get("error_message", ""))
        if self.platform == "android":
            self.connection_id = _texts(parameters, "id")["id"]
        self.access_token = _texts(parameters, "access_token")["access_token"]

    async def waiting(self) -> list[dict[str, str]]:
        items = await self._signed("GET", "/authorizations")
        if not isinstance(items, list):
            raise PhoneError("The provider's reply is not a list.")
        return [item for item in map(self._decrypted, items) if self._is_current(item)]

    async def show(self, authorization_id: str) -> dict[str, str]:
        return self._decrypted(await self._signed("GET", f"/authorizations/{authorization_id}"))

    async def answer(self, item: dict[str, str], confirm: bool) -> None:
        data = {"confirm": confirm, "authorization_code": item["authorization_code"]}
        answer = await self._signed("PUT", f"/authorizations/{item['id']}", self._written(data))
        _texts(answer, "id")
        if answer.get("success") is not True:
            raise PhoneError("The provider did not take the answer.")

    async def revoke(self) -> None:
        answer = await self._signed("DELETE", "/connections")
        if not isinstance(answer, dict) or answer.get("success") is not True:
            raise PhoneError("The provider did not revoke the connection.")

    def _decrypted(self, item: Any) -> dict[str, str]:
        sealed = _texts(item, "id", "connection_id", "algorithm", "key", "iv", "data")
        if sealed["connection_id"] != self.connection_id or sealed["algorithm"] != "AES-256-CBC":
            raise PhoneError("The app has no key for this request.")
        try:
            return _texts(json_object(self.keys.decrypt(sealed)), *_SHOWN)
        except ValueError:
            raise PhoneError("The app cannot decrypt this request.") from None

    def _is_current(self, item: dict[str, str]) -> bool:
        """A date that the app cannot read counts as long past."""
        ends = item["expires_at"]
        return (
            bool(_TIME.fullmatch(ends)) and datetime.fromisoformat(ends).timestamp() > self._sandbox.clock()
        )

    def _written(self, data: dict[str, Any]) -> bytes:
        if self.platform == "android":
            return json.dumps({"data": data}, separators=(",", ":")).encode()
        text = json.dumps({"data": data}, indent=2, sort_keys=True, separators=(",", " : "))
        return text.replace("/", "\\/").encode()

    async def _signed(self, method: str, path: str, body: bytes = b"") -> Any:
        url, expires = self._base_url + path, str(int(self._sandbox.clock()) + _SIGNATURE_SECONDS)
        headers = {
            "Access-Token": self.access_token,
            "Expires-At" if self.platform == "ios" else "Expires-at": expires,
            "Signature": self.keys.sign(b"|".join([*map(str.encode, (method.lower(), url, expires)), body])),
        }
        if method == "PUT" and self.platform == "ios":
            headers["Authorization-Type"] = "biometrics"
        return await self._call(method, url, body, headers)

    async def _call(
        self, method: str, url: str, body: bytes = b"", headers: dict[str, str] | None = None
    ) -> Any:
        # Anyone who reaches the sandbox can hand it a link, so it must not call wherever that says.
        if not url.startswith(self._sandbox.gateway_url.rstrip("/") + "/"):
            raise PhoneError(f"The simulated phone reaches only {self._sandbox.gateway_url}.")
        headers = {"Content-Type": "application/json", "Accept-Language": "en", **(headers or {})}
        try:
            async with self._sandbox.gateway_client() as client:
                response = await client.request(method, url, content=body, headers=headers, timeout=30)
        except (httpx.HTTPError, httpx.InvalidURL):
            raise PhoneError("The provider cannot be reached.") from None
        document = json_object(response.content) or {}
        if not response.is_success:
            raise RefusedError(*_texts(document, "error_class", "error_message").values())
        return document.get("data")

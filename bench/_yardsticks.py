"""What the gateway is compared with: `python -m bench._yardsticks floor|original AM_URL PORT`.

Neither checks, counts, logs or encrypts anything, so neither is fit to serve users.
"""

import asyncio
import base64
import gc
import hashlib
import secrets
import sys
from urllib.parse import parse_qsl, urlencode

import orjson
import uvicorn

_REALM = "realms/root/realms/consumers"
_JSON = {"Content-Type": "application/json", "Accept-API-Version": "resource=2.0, protocol=1.0"}
_FORM = {"Content-Type": "application/x-www-form-urlencoded"}
_CLIENT = {"client_id": "bench", "redirect_uri": "https://login.example.com/callback"}
_AS_CLIENT = {**_FORM, "Authorization": "Basic " + base64.b64encode(b"bench:sample secret").decode()}
_FIELDS = "_id,username,uid,inetUserStatus,pwdAccountLockedTime,lastLoginTime,kbaUser,mail,telephoneNumber"


class _Yardstick:
    """The ASGI application and the calls that both make. Subclasses bring `call` and `open_journey`."""

    def __init__(self, am_url):
        self._json_url = f"{am_url}/json/{_REALM}"
        self._oauth_url = f"{am_url}/oauth2/{_REALM}"
        self._tree_url = f"{self._json_url}/authenticate?authIndexType=service&authIndexValue=mfa"
        self._pending = {}

    async def __call__(self, scope, receive, send):
        body, has_more = b"", True
        while has_more:
            message = await receive()
            body, has_more = body + message.get("body", b""), message.get("more_body")
        headers = [(b"content-type", b"application/json")]
        fields = await self._move(orjson.loads(body), headers) if body else {}
        reply = orjson.dumps({"status": "success", **fields})
        headers.append((b"content-length", b"%d" % len(reply)))
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": reply})

    async def _move(self, move, headers):
        if "password" in move:
            user = move["userId"]
            cookie, step, account = await self.open_journey(move)
            contacts = [{"id": "0" * 32, "channels": ["email"], "description": account["mail"][0]}]
            fields = {"stage": "secondFactor", "otp": {"contactOptions": contacts}}
        else:
            user, cookie, step = self._pending.pop(move["authId"])
            if "saveDevice" in move:
                token = (await self.submit(cookie, step, int(move["saveDevice"])))["tokenId"]
                return await self._finish(user, cookie, token, headers)
            step = await self.submit(cookie, step, move.get("passcode", 1))
            fields = {"stage": "device" if "passcode" in move else "otp"}
        auth_id = secrets.token_urlsafe(16)
        self._pending[auth_id] = user, cookie, step
        return {"authId": auth_id, **fields}

    async def _finish(self, user, cookie, token, headers):
        verifier = secrets.token_urlsafe(32)
        challenge = base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest()).rstrip(b"=")
        form = {"response_type": "code", "scope": "openid profile email phone", "decision": "allow"}
        form |= {"csrf": token, "state": secrets.token_urlsafe(16), "nonce": secrets.token_urlsafe(16)}
        form |= {"code_challenge": challenge, "code_challenge_method": "S256", **_CLIENT}
        as_user = {**_FORM, "Cookie": f"{cookie}; iPlanetDirectoryPro={token}"}
        got, _ = await self.call("POST", f"{self._oauth_url}/authorize", as_user, urlencode(form).encode())
        code = dict(parse_qsl(got["Location"].partition("?")[2]))["code"]
        grant = urlencode(
            {"grant_type": "authorization_code", "code": code, "code_verifier": verifier} | _CLIENT
        )
        _, body = await self.call("POST", f"{self._oauth_url}/access_token", _AS_CLIENT, grant.encode())
        tokens = orjson.loads(body)
        for name in ("access_token", "id_token", "refresh_token"):
            headers.append((b"set-cookie", f"{name}={tokens.pop(name)}; Path=/; Secure; HttpOnly".encode()))
        return {"stage": "final", "userId": user, "accessInfo": tokens}

    async def reach_password(self, move):
        headers, body = await self.call("POST", self._tree_url, _JSON)
        cookie = headers["Set-Cookie"].partition(";")[0]
        step = await self.submit(cookie, orjson.loads(body), move["userId"])
        return cookie, await self.submit(cookie, step, '{"aii":"1","channel":"web"}')

    async def reach_choice(self, cookie, step, move):
        step = await self.submit(cookie, step, move["password"])
        return await self.submit(cookie, step, orjson.dumps(move["devicePrint"]).decode())

    async def submit(self, cookie, step, value):
        step["callbacks"][-1]["input"][0]["value"] = value
        _, body = await self.call("POST", self._tree_url, {**_JSON, "Cookie": cookie}, orjson.dumps(step))
        return orjson.loads(body)

    async def log_admin_in(self):
        headers = {**_JSON, "X-OpenAM-Username": "admin", "X-OpenAM-Password": "sample password"}
        _, body = await self.call("POST", f"{self._json_url}/authenticate", headers)
        token = orjson.loads(body)["tokenId"]
        return {"Accept-API-Version": "resource=2.1, protocol=1.0", "Cookie": f"iPlanetDirectoryPro={token}"}

    async def read_account(self, user, as_admin):
        _, body = await self.call("GET", f"{self._json_url}/users/{user}?_fields={_FIELDS}", as_admin)
        return orjson.loads(body)


class Floor(_Yardstick):
    """The gateway's 11 calls on aiohttp: one admin login, and the account read beside the first steps."""

    async def start(self):
        import aiohttp

        connector, jar = aiohttp.TCPConnector(limit=0), aiohttp.DummyCookieJar()
        self._session = aiohttp.ClientSession(connector=connector, cookie_jar=jar)
        self._as_admin = await self.log_admin_in()

    async def call(self, method, url, headers, body=None):
        async with self._session.request(
            method, url, headers=headers, data=body, allow_redirects=False
        ) as got:
            return got.headers, await got.read()

    async def open_journey(self, move):
        reading = asyncio.create_task(self.read_account(move["userId"], self._as_admin))
        cookie, step = await self.reach_password(move)
        account = await reading
        return cookie, await self.reach_choice(cookie, step, move), account


class Original(_Yardstick):
    """The original flow's 14 calls on a stock httpx client: two account reads, each with an admin login."""

    async def start(self):
        import httpx

        self._client = httpx.AsyncClient(trust_env=False)  # A proxy would take the load off loopback.

    async def call(self, method, url, headers, body=None):
        got = await self._client.request(method, url, headers=headers, content=body)
        return got.headers, got.content

    async def open_journey(self, move):
        cookie, step = await self.reach_password(move)
        await self.read_account(move["userId"], await self.log_admin_in())
        step = await self.reach_choice(cookie, step, move)
        return cookie, step, await self.read_account(move["userId"], await self.log_admin_in())


async def _serve(app, port):
    await app.start()
    # As the gateway does.
    gc.freeze()
    gc.set_threshold(200_000)
    config = uvicorn.Config(
        app,
        interface="asgi3",
        port=port,
        http="httptools",
        ws="none",
        lifespan="off",
        log_level="error",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        backlog=4096,
        timeout_keep_alive=650,
    )
    await uvicorn.Server(config).serve()


if __name__ == "__main__":
    import uvloop

    name, am_url, port = sys.argv[1:]
    uvloop.run(_serve({"floor": Floor, "original": Original}[name](am_url), int(port)))

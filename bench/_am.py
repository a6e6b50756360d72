"""A stand-in for AM that costs little CPU, and so leaves the cores to what is being measured.

Its tree asks for name, metadata, password, device print, factor, passcode and whether to remember the device.
It is lax: any password passes, every authId can be replayed, and it limits nothing.
"""

import asyncio
import base64
import functools
import itertools
import os
import random
import time
from urllib.parse import unquote

import httptools
import orjson
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

REALM = "realms/root/realms/consumers"
PASSCODE = "24681357"
AUTH_ID_LENGTH = 2500
_TOKEN_CALL = 10  # Its place among the calls that a sign-in must make one after another.
_HEADERS = (
    b"Content-Type: application/json\r\nCache-Control: no-store\r\nPragma: no-cache\r\n"
    b"X-Frame-Options: SAMEORIGIN\r\nX-Content-Type-Options: nosniff\r\n"
    b"Content-API-Version: resource=2.1\r\nDate: Thu, 01 Jan 2026 00:00:00 GMT\r\n"
)


def _callback(kind, value="", position=1, /, **outputs):
    callback = {"type": f"{kind}Callback", "output": [{"name": n, "value": v} for n, v in outputs.items()]}
    return callback | ({"input": [{"name": f"IDToken{position}", "value": value}]} if position else {})


_CALLBACKS = {
    "name": [_callback("Name", prompt="User Name")],
    "metadata": [_callback("TextInput", prompt="authMetadata", defaultText="")],
    "password": [_callback("Password", prompt="Password")],
    "print": [
        _callback("TextOutput", "", None, message="collectDevicePrint();", messageType="4"),
        _callback("HiddenValue", "devicePrint", 2, value="", id="devicePrint"),
    ],
    "choice": [
        _callback("Choice", 0, prompt="Factor", choices=["KBA", "OTP", "NPPI", "Aggregator"], defaultChoice=0)
    ],
    "passcode": [_callback("Password", prompt="One Time Password")],
    "remember": [_callback("Choice", 0, prompt="Remember?", choices=["NO", "YES"], defaultChoice=0)],
    "page": [_callback("Name", prompt="User Name"), _callback("Password", "", 2, prompt="Password")],
}
_STEPS = {name: orjson.dumps(callbacks) for name, callbacks in _CALLBACKS.items()}
_ORDER = ["name", "metadata", "password", "print", "choice", "passcode", "remember", "login"]
_NEXT = dict(itertools.pairwise(_ORDER)) | {"page": "choice"}
_CALL_NUMBER = {step: number for number, step in enumerate(_ORDER, 1)}


def _base64(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


@functools.cache
def _signing_key():
    return rsa.generate_private_key(65537, 2048)


def reply_with(body, status=b"200 OK", headers=b""):
    return b"HTTP/1.1 %b\r\n%b%bContent-Length: %d\r\n\r\n%b" % (status, _HEADERS, headers, len(body), body)


def read_form(body):
    return dict(pair.split("=", 1) for pair in body.decode().split("&"))


class Am:
    """Use as `async with Am() as am`. With `has_short_tree`, one page leads straight to the factor choice."""

    token_seconds = 3599

    def __init__(self, delay=0.02, *, has_short_tree=False):
        self.delay = delay
        self.calls = 0
        self.progress = {}
        """For each user, the share of a sign-in's calls made so far. Whoever signs in clears it."""
        self.spans = None
        """Set it to a list to get each call's time of arrival and of reply."""
        self.transports = set()
        self._first_step = "page" if has_short_tree else "name"
        self._journeys = itertools.count()
        # Like AM's own, which are encrypted, an authId is random bytes in base64.
        self._noise = _base64(os.urandom(1 << 22)).encode()
        self._key = _signing_key()

    async def __aenter__(self):
        loop = asyncio.get_running_loop()
        self._server = await loop.create_server(lambda: _Connection(self), "127.0.0.1", 0, backlog=4096)
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}/am"
        self._issuer = f"{self.url}/oauth2/{REALM}"
        return self

    async def __aexit__(self, *_):
        self._server.close()
        for transport in list(self.transports):
            transport.abort()

    def serve(self, transport, path, body, is_admin, arrived_at):
        reply = self.answer(path, body, is_admin)
        if self.delay:
            asyncio.get_running_loop().call_later(self.delay, self._send, transport, reply, arrived_at)
        else:
            self._send(transport, reply, arrived_at)

    def _send(self, transport, reply, arrived_at):
        if self.spans is not None:
            self.spans.append((arrived_at, time.perf_counter()))
        if not transport.is_closing():
            transport.write(reply)

    def answer(self, path, body, is_admin):
        self.calls += 1
        folder, _, name = path.rpartition("/")
        if folder.endswith("/users"):
            return self._account(unquote(name))
        match name:
            case "authenticate" if is_admin:
                return self._login("admin", "admin")
            case "authenticate":
                return self._authenticate(body)
            case "authorize":
                return self._authorize(read_form(body))
            case "access_token":
                return self._tokens(read_form(body))
            case "*":
                return reply_with(b'{"cookieName":"iPlanetDirectoryPro"}')
            case "openid-configuration":
                keys_url = f"{self._issuer}/connect/jwk_uri"
                return reply_with(orjson.dumps({"issuer": self._issuer, "jwks_uri": keys_url}))
            case "jwk_uri":
                modulus = _base64(self._key.public_key().public_numbers().n.to_bytes(256))
                key = {"kty": "RSA", "kid": "bench", "use": "sig", "alg": "RS256", "n": modulus, "e": "AQAB"}
                return reply_with(orjson.dumps({"keys": [key]}))
        return reply_with(b'{"code":404}', b"404 Not Found")

    def accepts(self, journey, user, step, value):
        """Whether this answer moves the journey on."""
        return step != "passcode" or value == PASSCODE

    def note_tokens(self, journey, user, tokens):
        """Called with whatever is issued."""

    def _authenticate(self, body):
        if not body:
            return self._step(self._first_step, next(self._journeys), "", b"Set-Cookie: amlbcookie=01\r\n")
        posted = orjson.loads(body)
        step, journey, user, _ = posted["authId"].split(".")
        value = posted["callbacks"][step == "print"]["input"][0]["value"]
        user = user or value
        if self.accepts(journey, user, step, value):
            step = _NEXT[step]
        self._advance(user, _CALL_NUMBER[step])
        return self._login(journey, user) if step == "login" else self._step(step, journey, user)

    def _advance(self, user, call_number):
        if user in self.progress:
            self.progress[user] = call_number / _TOKEN_CALL

    def _random(self, length):
        start = random.randrange(len(self._noise) - length)
        return self._noise[start : start + length]

    def _step(self, step, journey, user, headers=b""):
        auth_id = f"{step}.{journey}.{user}.".encode()
        auth_id += self._random(AUTH_ID_LENGTH - len(auth_id))
        return reply_with(b'{"authId":"%b","callbacks":%b}' % (auth_id, _STEPS[step]), headers=headers)

    def _login(self, journey, user):
        token = f"{journey}.{user}.".encode() + self._random(96)
        body = b'{"tokenId":"%b","successUrl":"/am/console","realm":"/consumers"}' % token
        return reply_with(body, headers=b"Set-Cookie: iPlanetDirectoryPro=%b; Path=/; HttpOnly\r\n" % token)

    def _account(self, user):
        account = {
            "_id": user,
            "username": user,
            "uid": [user],
            "inetUserStatus": ["Active"],
            "mail": [f"{user}@example.com"],
            "telephoneNumber": ["+12025550123"],
            "lastLoginTime": ["20260101120000Z"],
        }
        return reply_with(orjson.dumps(account))

    def _authorize(self, form):
        journey, user, _ = form["csrf"].split(".")
        self._advance(user, _TOKEN_CALL - 1)
        query = f"code={journey}.{user}.{form['nonce']}&state={form['state']}&client_id={form['client_id']}"
        return reply_with(
            b"", b"302 Found", f"Location: {unquote(form['redirect_uri'])}?{query}\r\n".encode()
        )

    def _tokens(self, form):
        journey, user, nonce = form["code"].split(".")
        self._advance(user, _TOKEN_CALL)
        now, client = int(time.time()), form.get("client_id", "bench")
        claims = {"iss": self._issuer, "sub": user, "aud": client, "azp": client, "nonce": nonce}
        claims |= {"iat": now, "auth_time": now, "exp": now + 3600, "realm": "/consumers", "acr": "0"}
        claims |= {name: self._random(22).decode() for name in ("at_hash", "c_hash", "s_hash", "sid")}
        claims |= {"tokenName": "id_token", "tokenType": "JWTToken", "auditTrackingId": os.urandom(20).hex()}
        header = _base64(b'{"typ":"JWT","kid":"bench","alg":"RS256"}')
        signed = f"{header}.{_base64(orjson.dumps(claims))}"
        signature = self._key.sign(signed.encode(), padding.PKCS1v15(), hashes.SHA256())
        tokens = {
            "access_token": _base64(os.urandom(20)),
            "refresh_token": _base64(os.urandom(20)),
            "id_token": f"{signed}.{_base64(signature)}",
        }
        self.note_tokens(journey, user, tokens)
        terms = {
            "scope": "openid profile email phone",
            "token_type": "Bearer",
            "expires_in": self.token_seconds,
        }
        return reply_with(orjson.dumps(tokens | terms | {"nonce": nonce}))


class _Connection(asyncio.Protocol):
    def __init__(self, am):
        self._am = am
        self._parser = httptools.HttpRequestParser(self)

    def connection_made(self, transport):
        self._transport = transport
        self._am.transports.add(transport)

    def connection_lost(self, _):
        self._am.transports.discard(self._transport)

    def data_received(self, data):
        self._parser.feed_data(data)

    def on_message_begin(self):
        self._arrived_at, self._url, self._body, self._is_admin = time.perf_counter(), b"", b"", False

    def on_url(self, url):
        self._url += url

    def on_header(self, name, value):
        if value.startswith(b"Bearer "):  # Such a request has no body, and its token takes that place.
            self._body = value.removeprefix(b"Bearer ")
        if len(name) == 17 and name.lower() == b"x-openam-username":
            self._is_admin = True

    def on_body(self, body):
        self._body += body

    def on_message_complete(self):
        path = self._url.partition(b"?")[0].decode()
        self._am.serve(self._transport, path, self._body, self._is_admin, self._arrived_at)

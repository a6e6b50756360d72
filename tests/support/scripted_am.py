"""An AM of hand-written respx routes that says exactly what a test scripts. It shares no sandbox code."""

import json
import time
from urllib.parse import parse_qsl

import httpx
from joserfc import jwt
from joserfc.jwk import ECKey

from gateway import create_app
from tests.support.harness import GATEWAY_URL, Browser, merged

AM = "https://am.example.com/auth"
JSON = f"{AM}/json/realms/root/realms/consumers"
OAUTH = f"{AM}/oauth2/realms/root/realms/consumers"
ISSUER = "https://internal.example.com:8443/auth/oauth2/realms/root/realms/consumers"
KEY = ECKey.generate_key("P-256", {"kid": "a/b="})
SETTINGS = {
    "secretKeys": ["a secret for tests, 0123456789abcdef"],
    "forgerock": {
        "baseURL": AM,
        "realm": "consumers",
        "authIndexValue": "myMfaTree",
        "amAdminUsername": "admin",
        "amAdminPassword": "admin-password",
        "oauth": {"clientId": "gateway", "clientSecret": "client-secret", "redirectURI": f"{AM}/callback"},
    },
    "people": {"baseURL": "https://api.example.com"},
}


def callback(kind, value="", **outputs):
    body = {"type": f"{kind}Callback", "output": [{"name": k, "value": v} for k, v in outputs.items()]}
    return body if value is None else {**body, "input": [{"name": "IDToken1", "value": value}]}


def text_input(prompt, **data):
    return callback("TextInput", prompt=prompt, defaultText=json.dumps(data))


def choice(*labels):
    return callback("Choice", 0, prompt="Choose", choices=list(labels), defaultChoice=0)


def notice(message_type="0"):
    return callback("TextOutput", None, message="A message", messageType=message_type)


def failure(message="Login failure", status=401, **detail):
    return httpx.Response(
        status, json={"code": status, "reason": "Refused", "message": message, "detail": detail}
    )


NAME = [callback("Name", prompt="User Name")]
METADATA = [text_input("authMetadata")]
PASSWORD = [callback("Password", prompt="Password")]
PRINT = [notice("4"), callback("HiddenValue", "devicePrint", id="devicePrint")]
CHOICE = [choice("KBA", "OTP", "NPPI")]
PASSCODE = [callback("Password", prompt="One Time Password")]
VERDICT = [text_input("nppiDecision", uid="sam", personReferenceId="42")]
REMEMBER = [choice("NO", "YES")]
SUCCESS = {"tokenId": "sso.token*", "successUrl": "/auth/console", "realm": "/consumers"}
TO_PASSWORD = [NAME, METADATA, PASSWORD]
TO_CHOICE = [*TO_PASSWORD, PRINT, CHOICE]


def question(text="First pet?"):
    return [text_input("userAnswer", qid="1", qtext=text)]


class ScriptedAm:
    """Each reply in `script` is a list of callbacks, a JSON body, a response or an exception."""

    def __init__(self, router):
        self.router = router
        self.script = []
        self.posted = []
        self.account = {
            "username": "sam",
            "mail": ["samuel@example.com"],
            "kbaUser": ["true"],
            "inetUserStatus": ["Active"],
            "lastLoginTime": ["20190819151016Z"],
        }
        self.claims = {}
        self.token_reply = {}
        self.sign = lambda claims: jwt.encode({"alg": "ES256", "kid": KEY.kid}, claims, KEY)
        self.published = [KEY.as_dict(private=False)]
        self.authorize_form = {}
        router.get(f"{AM}/json/serverinfo/*").respond(json={"cookieName": "iPlanetDirectoryPro"})
        self.authenticate = router.post(f"{JSON}/authenticate", params={"authIndexValue": "myMfaTree"}).mock(
            side_effect=self._step
        )
        self.admin_login = router.post(f"{JSON}/authenticate").respond(json={"tokenId": "admin.token"})
        self.read = router.get(url__startswith=f"{JSON}/users").mock(
            side_effect=lambda request: httpx.Response(200, json=self.account)
        )
        discovery = {"issuer": ISSUER, "jwks_uri": f"{ISSUER}/connect/jwk_uri"}
        router.get(f"{OAUTH}/.well-known/openid-configuration").respond(json=discovery)
        self.keys = router.get(f"{OAUTH}/connect/jwk_uri").mock(
            side_effect=lambda request: httpx.Response(200, json={"keys": self.published})
        )
        self.authorize = router.post(f"{OAUTH}/authorize").mock(side_effect=self._authorize)
        self.token = router.post(f"{OAUTH}/access_token").mock(side_effect=self._token)
        self.session = {"username": "sam", "properties": {}}
        self.session_info = router.post(f"{JSON}/sessions", params={"_action": "getSessionInfo"}).mock(
            side_effect=lambda request: httpx.Response(200, json=self.session)
        )
        people = "https://api.example.com"
        self.identifiers = router.get(f"{people}/person-identifier/v1/person-identifiers/42").respond(
            json={"ssn": "000123456", "accountNumber": "0001234567"}
        )
        self.profile = router.get(f"{people}/person-profile/v1/profiles/42").respond(
            json={"name": {"last": "Sample"}, "birthDate": "1990-01-31"}
        )

    def browser(self, *script, **changes):
        """A client of a new gateway that has httpx's own transport, which respx intercepts."""
        self.script += script
        self.app = create_app(merged(SETTINGS, changes))
        transport = httpx.ASGITransport(self.app)
        return Browser(httpx.AsyncClient(transport=transport, base_url=GATEWAY_URL))

    @property
    def answers(self):
        """Every input value posted so far, in order."""
        return [c["input"][0]["value"] for body in self.posted for c in body["callbacks"] if "input" in c]

    def _step(self, request):
        if request.content:
            self.posted.append(json.loads(request.content))
        reply = self.script.pop(0)
        if isinstance(reply, Exception):
            raise reply
        if isinstance(reply, list):
            reply = {"authId": f"am-step-{len(self.posted)}", "callbacks": reply}
        if isinstance(reply, dict):
            return httpx.Response(200, json=reply, headers={"Set-Cookie": "amlbcookie=01; Path=/"})
        return reply

    def _authorize(self, request):
        self.authorize_form = form = dict(parse_qsl(request.content.decode()))
        return httpx.Response(302, headers={"Location": f"{AM}/callback?code=the-code&state={form['state']}"})

    def _token(self, request):
        claims = {"iss": ISSUER, "sub": "sam", "aud": "gateway", "exp": int(time.time()) + 600}
        claims = merged({**claims, "nonce": self.authorize_form["nonce"]}, self.claims)
        body = {"access_token": "access", "refresh_token": "refresh", "scope": "openid", "expires_in": 599}
        return httpx.Response(200, json=merged({**body, "id_token": self.sign(claims)}, self.token_reply))

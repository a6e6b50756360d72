"""The lax AM with what follows a sign-in: short access tokens, and refresh tokens that work once."""

import secrets
import time
from dataclasses import dataclass

import orjson

from bench._am import Am, read_form, reply_with

TOKEN_SECONDS = 20


@dataclass(slots=True)
class Grant:
    user: str
    refresh_token: str
    is_revoked: bool = False
    rotated_at: float = 0
    is_rotation_lost: bool = False
    """AM's reply with the latest tokens never reached a gateway."""


class RotatingAm(Am):
    token_seconds = TOKEN_SECONDS

    def __init__(self):
        super().__init__()
        self.grants = {}
        """By any of their tokens."""
        self.rotations = 0

    def note_tokens(self, journey, user, tokens):
        grant = Grant(user, tokens["refresh_token"])
        self.grants |= {tokens["access_token"]: grant, tokens["refresh_token"]: grant}

    def grant_to_rotate(self, path, body):
        """The grant whose refresh token this call would replace, if any."""
        token = read_form(body).get("refresh_token") if path.endswith("/access_token") else None
        grant = self.grants.get(token)
        return grant if grant and grant.refresh_token == token and not grant.is_revoked else None

    def answer(self, path, body, is_admin):
        match path.rpartition("/")[2]:
            case "access_token" if b"grant_type=refresh_token" in body:
                return self._rotate(self.grant_to_rotate(path, body))
            case "userinfo":
                grant = self.grants.get(body.decode())
                if grant and not grant.is_revoked:
                    return reply_with(orjson.dumps({"sub": grant.user}))
                return reply_with(b'{"error":"invalid_token"}', b"401 Unauthorized")
            case "revoke":
                if grant := self.grants.get(read_form(body)["token"]):
                    grant.is_revoked = True
                return reply_with(b"{}")
        if "/sessions" in path:
            return reply_with(b'{"result":"Successfully logged out"}')
        return super().answer(path, body, is_admin)

    def _rotate(self, grant):
        if grant is None:
            return reply_with(b'{"error":"invalid_grant"}', b"400 Bad Request")
        tokens = {name: secrets.token_hex(16) for name in ("access_token", "refresh_token")}
        grant.refresh_token, grant.rotated_at = tokens["refresh_token"], time.monotonic()
        self.grants |= dict.fromkeys(tokens.values(), grant)
        self.rotations += 1
        return reply_with(orjson.dumps(tokens | {"token_type": "Bearer", "expires_in": TOKEN_SECONDS}))

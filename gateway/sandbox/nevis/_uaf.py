"""The FIDO side of nevisFIDO: requests are made, and responses verified."""

import json
from collections.abc import Callable
from typing import Any

from gateway.sandbox._calls import json_object
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._expiring import Expiring
from gateway.sandbox.nevis._signing import claims_of, from_base64url, is_signed_by
from gateway.sandbox.nevis._state import AAID, LIFETIME_SECONDS, PUSH, Holder, Quirks, Session, Target

FACET = "ios:bundle-id:com.example.sample"
_VERSION = {"major": 1, "minor": 1}
_KEPT_SECONDS = 3600


class Uaf:
    def __init__(self, sandbox: SandboxContext, quirks: Quirks, holders: Callable[[], list[Holder]]) -> None:
        self._sandbox = sandbox
        self._quirks = quirks
        self._holders = holders
        self._sessions = Expiring[Session](sandbox.clock, _KEPT_SECONDS)
        self._unanswered = Expiring[Session](sandbox.clock, LIFETIME_SECONDS)

    @property
    def app_id(self) -> str:
        return f"{self._sandbox.gateway_url}/nevisfido/uaf/1.1/facets"

    def facets(self) -> dict[str, Any]:
        return {"trustedFacets": [{"version": _VERSION, "ids": [FACET]}]}

    def open(self, op: str, holder: Holder | None) -> Session:
        session = Session(op, holder, self._sandbox.clock() + LIFETIME_SECONDS)
        self._sessions.put(session.id, session)
        return session

    def request(self, session: Session) -> dict[str, Any]:
        """The ReturnUAFRequest. A deregistration has no response, so it takes effect here."""
        extension = {"id": self._quirks.session_extension, "data": session.id, "fail_if_unknown": False}
        header = {"upv": _VERSION, "op": session.op, "appID": self.app_id, "exts": [extension]}
        keys = session.holder.keys if session.holder else {}
        known = [{"aaid": [AAID], "keyIDs": [key_id]} for key_id in keys]
        message: dict[str, Any] = {"header": header}
        if session.op == "Dereg":
            message["authenticators"] = [{"aaid": AAID, "keyID": key_id} for key_id in keys]
            keys.clear()
            self._end(session, 1200)
        else:
            header["serverData"], message["challenge"] = session.server_data, session.challenge
            message["policy"] = {"accepted": [[{"aaid": [AAID]}]]}
            if session.op == "Reg" and session.holder:
                message["username"], message["policy"]["disallowed"] = session.holder.name, known
            elif known:
                message["policy"]["accepted"] = [[criteria] for criteria in known]
            session.status = "clientRegistering" if session.op == "Reg" else "clientAuthenticating"
            self._unanswered.put(session.server_data, session)
        lifetime = LIFETIME_SECONDS * 1000
        return {
            "statusCode": 1200,
            "uafRequest": json.dumps([message]),
            "op": session.op,
            "lifetimeMillis": lifetime,
        }

    def verify(self, op: str, body: dict[str, Any]) -> int:
        """The UAF status code for a SendUAFResponse. Its extensions play no part."""
        try:
            (message,) = json.loads(body["uafResponse"])
            header = message["header"]
            if header["upv"] != _VERSION or header["op"] != op:
                return 1400
            session = self._unanswered.pop(header["serverData"])
            tokens = [str(each["assertion"]) for each in message["assertions"]]
            context = json_object(body.get("context", "{}")) or {}
        except (ValueError, LookupError, TypeError, RecursionError):
            return 1400
        if session is None or session.op != op or self._sandbox.clock() >= session.expires_at:
            return 1491
        if not tokens:
            session.details["clientErrorCode"] = context.get("clientErrorCode")
            return self._end(session, 1401)
        final, claims = from_base64url(message.get("fcParams")), claims_of(tokens[0])
        expected = {"appID": self.app_id, "challenge": session.challenge, "facetID": FACET}
        if any(final.get(name) != expected[name] for name in expected):
            return self._end(session, 1491)
        if claims.get("fcParams") != message["fcParams"]:
            return self._end(session, 1498)
        return self._end(session, self._check_key(session, tokens[0], claims, context))

    def status(self, session_id: str) -> dict[str, Any]:
        session = self._sessions.get(session_id)
        if session is None:
            return {"status": "unknown"}
        if session.status not in {"succeeded", "failed"} and self._sandbox.clock() >= session.expires_at:
            if session.status == "tokenCreated":
                session.details["tokenInformation"] = {"tokenResult": "tokenTimedOut"}
            self._end(session, 1408)
        if session.status == "succeeded" and self._quirks.forgets_success:
            self._sessions.pop(session_id)
        return {"status": session.status, **session.details}

    def _check_key(
        self, session: Session, token: str, claims: dict[str, Any], context: dict[str, Any]
    ) -> int:
        key_id = str(claims.get("keyID"))
        if session.op == "Reg" and session.holder:
            if not is_signed_by(token, claims.get("publicKey")):
                return 1496
            session.holder.keys[key_id] = claims["publicKey"]
            if isinstance(wanted := context.get("dispatchTarget"), dict):
                target = Target(str(wanted.get("name")), PUSH, str(wanted.get("signatureKey")))
                session.holder.targets[target.id] = target
            return 1200
        candidates = [session.holder] if session.holder else self._holders()
        holder = next((each for each in candidates if key_id in each.keys), None)
        if holder is None:
            return 1481
        session.holder = holder
        return 1200 if is_signed_by(token, holder.keys[key_id]) else 1498

    def _end(self, session: Session, code: int) -> int:
        session.status, session.details["uafStatusCode"] = "succeeded" if code == 1200 else "failed", code
        if code == 1200 and (holder := session.holder):
            session.details["userId"] = holder.uuid if self._quirks.user_id == "uuid" else holder.name
        return code

"""The WebAuthn step, in the script and metadata forms of each version of AM."""

import base64
import json
from dataclasses import dataclass
from typing import Any

from gateway.sandbox.journeys import callbacks as cb

OUTCOME = "webAuthnOutcome"


@dataclass(frozen=True)
class Ceremony:
    version: str
    as_script: bool
    challenge: bytes
    relying_party: str
    """Empty where the node sets none."""
    timeout_ms: int
    verification: str
    credentials: list[bytes]
    """Those to allow at a sign-in, or to exclude at a registration."""
    is_conditional: bool = False
    """Whether the browser is to offer passkeys among a field's suggestions. Only the metadata form has it."""
    has_button: bool = False

    def authentication(self) -> list[cb.Callback]:
        party = self.relying_party and f'rpId: "{self.relying_party}",'
        listed, before = f"allowCredentials: [{self._listed}]" if self.credentials else "", ""
        data: dict[str, Any] = {"allowCredentials": listed, "userVerification": self.verification}
        if self.version == "6.5":
            data = {"acceptableCredentials": self._listed, "userVerification": self.verification}
            before = f"var acceptableCredentials = [\n    {self._listed}\n];\n\n"
            listed = "allowCredentials: acceptableCredentials"
        if self.is_conditional:
            data |= {"mediation": "conditional", "conditional": True, "manualButtonEnabled": self.has_button}
        if self.is_conditional or not self.as_script:
            return self._as_metadata("authentication", data, party, {"_allowCredentials": self._parsed})
        fields = [*self._common_fields, f'userVerification: "{self.verification}"', listed]
        return self._as_script(
            f"{before}var options = {_literal(party, fields)};", "get({publicKey: options})"
        )

    def registration(
        self,
        *,
        party_name: str,
        user_id: str,
        user_name: str,
        algorithms: list[int],
        attestation: str,
        selection: dict[str, Any],
    ) -> list[cb.Callback]:
        party = self.relying_party and f'id: "{self.relying_party}",'
        parameters = [{"type": "public-key", "alg": each} for each in algorithms]
        selection = {"userVerification": self.verification} | selection
        selection_text = json.dumps(selection, separators=(",", ":"))
        if not self.as_script:
            data = {
                "attestationPreference": attestation,
                "userName": user_name,
                "userId": user_id,
                "relyingPartyName": party_name,
                "authenticatorSelection": selection_text,
                "pubKeyCredParams": json.dumps(parameters),
                "excludeCredentials": self._listed,
            } | ({} if self.version == "6.5" else {"displayName": user_name})
            twins = {
                "_authenticatorSelection": selection,
                "_pubKeyCredParams": parameters,
                "_excludeCredentials": self._parsed,
            }
            return self._as_metadata("registration", data, party, twins)
        # As in AM, the names are not escaped.
        user = [
            f'id: Uint8Array.from("{user_id}", function (c) {{ return c.charCodeAt(0) }})',
            f'name: "{user_name}"',
            f'displayName: "{user_name}"',
        ]
        fields = [
            self._common_fields[0],
            "rp: " + _literal(party, [f'name: "{party_name}"'], "    "),
            "user: " + _literal(None, user, "    "),
            f"pubKeyCredParams: {json.dumps(parameters)}",
            f'attestation: "{attestation}"',
            self._common_fields[1],
            f"excludeCredentials: [{self._listed}]",
            f"authenticatorSelection: {selection_text}",
        ]
        return self._as_script(f"var publicKey = {_literal(None, fields)};", "create({publicKey: publicKey})")

    @property
    def _common_fields(self) -> list[str]:
        return [f"challenge: new Int8Array({_signed(self.challenge)}).buffer", f"timeout: {self.timeout_ms}"]

    @property
    def _listed(self) -> str:
        ids = (f"new Int8Array({_signed(each)}).buffer" for each in self.credentials)
        return ",".join(f'{{ "type": "public-key", "id": {each} }}' for each in ids)

    @property
    def _parsed(self) -> list[dict[str, Any]]:
        return [{"type": "public-key", "id": _signed(each)} for each in self.credentials]

    def _as_metadata(
        self, action: str, data: dict[str, Any], party: str, twins: dict[str, Any]
    ) -> list[cb.Callback]:
        challenge = base64.b64encode(self.challenge).decode()
        data = data | {"challenge": challenge, "timeout": str(self.timeout_ms), "relyingPartyId": party}
        if self.version >= "7.0":
            data["_type"] = "WebAuthn"
        if self.version >= "7.1":
            data |= {"_action": f"webauthn_{action}", "_relyingPartyId": self.relying_party, **twins}
        if self.version >= "8.0":
            data |= {"extensions": {}, "supportsJsonResponse": True}
        return [cb.metadata(data), cb.hidden_value(OUTCOME, "false")]

    def _as_script(self, options: str, call: str) -> list[cb.Callback]:
        return [
            cb.script(f"/* Asks the browser for a passkey. */\n{options}\n\nnavigator.credentials.{call};\n"),
            cb.script("/* Shows that the page is waiting. */"),
            cb.hidden_value(OUTCOME, "false"),
        ]


def _signed(data: bytes) -> list[int]:
    return list(memoryview(data).cast("b"))


def _literal(first_line: str | None, fields: list[str], indent: str = "") -> str:
    start = f"\n{indent}    "
    body = f",{start}".join(filter(None, fields))
    return "{" + ("" if first_line is None else start + first_line) + f"{start}{body}\n{indent}}}"

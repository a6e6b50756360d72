"""What a test does in the user's place: reading mail, using a phone or a passkey, visiting a provider."""

import secrets
from collections.abc import Mapping
from typing import Any, Literal
from urllib.parse import parse_qsl, urlsplit

from gateway.sandbox._account import Account, PushMessage
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._passkeys import ES256, SoftwarePasskey, decode
from gateway.sandbox._phones import PhoneError


class StrandedError(LookupError):
    """AM cannot send the browser back from a SAML provider."""


class Player(SandboxContext):
    """Raises `LookupError` for what does not exist, and `PhoneError` for what a device would refuse."""

    def last_passcode(self, user_id: str | None = None) -> str:
        """The latest passcode sent to this user, or to anyone."""
        return self._latest("passcode", user_id)

    def last_link(self, user_id: str | None = None) -> str:
        """The latest link mailed to this user, or to anyone."""
        return self._latest("link", user_id)

    def app_code(self, user_id: str) -> str:
        """The code that the user's authenticator app shows now."""
        import pyotp

        account = self.directory.require(user_id)
        if account.app:
            generator = account.app
        elif account.oath_device:
            generator = pyotp.TOTP(account.oath_device.secret, digits=account.oath_device.digits)
        else:
            raise PhoneError(f"{account.name} has no account in the authenticator app. Scan a QR code first.")
        if isinstance(generator, pyotp.TOTP):
            return str(generator.generate_otp(int(self.clock() // generator.interval)))
        return str(generator.generate_otp(account.oath_device.counter if account.oath_device else 0))

    def recovery_code(self, user_id: str) -> str:
        """An unused recovery code, from the newest list."""
        lists = [codes for codes in self.directory.require(user_id).recovery_codes.values() if codes]
        if not lists:
            raise LookupError(f"{user_id} has no recovery code left")
        # A user from a file has the same codes for each factor, and may have spent one on some of them.
        return max(lists[-1], key=lambda code: sum(code in codes for codes in lists))

    def scan(self, user_id: str, uri: str) -> None:
        """Scan an `otpauth:`, `pushauth:` or `mfauth:` QR code with the authenticator app."""
        import pyotp

        account, (scheme, _, rest) = self.directory.require(user_id), uri.partition("://")
        if scheme not in {"otpauth", "pushauth", "mfauth"}:
            raise PhoneError("This is not a QR code for an authenticator app.")
        query = dict(parse_qsl(rest.partition("?")[2]))
        if scheme != "otpauth":
            if self.push_registrations.get(query.get("m", "")) is None:
                raise PhoneError("AM no longer waits for this QR code.")
            self.push_registrations.put(query["m"], True)
        if scheme != "pushauth":
            known = [f"{key}={query[key]}" for key in _OATH_PARAMETERS if key in query]
            try:
                app = pyotp.parse_uri(f"otpauth://{rest.partition('/')[0]}/app?{'&'.join(known)}")
                app.byte_secret()
            except ValueError:
                raise PhoneError("The app cannot read this QR code.") from None
            account.app = app

    def pending_pushes(self, user_id: str) -> list[PushMessage]:
        account = self.directory.find(user_id)
        pushes = account.pushes if account else []
        return [each for each in pushes if each.is_approved is None and self.clock() < each.expires]

    def answer_push(
        self,
        user_id: str,
        approve: bool = True,
        number: str | int | None = None,
        message_id: str | None = None,
    ) -> None:
        """Answer the latest push message. Without `number` the right one is tapped; a wrong one denies."""
        waiting = [each for each in self.pending_pushes(user_id) if message_id in {None, each.id}]
        if not waiting:
            raise PhoneError(f"No push message waits on the phone of {user_id}.")
        waiting[-1].is_approved = approve and (number is None or str(number) == waiting[-1].number)

    def use_passkey(
        self, user_id: str, ceremony: Literal["get", "create"], public_key: Mapping[str, Any], origin: str
    ) -> dict[str, Any]:
        """What a browser on `origin` answers to these standard options, as standard response JSON."""
        account, host = self.directory.require(user_id), urlsplit(origin).hostname or ""
        party = public_key.get("rpId") or public_key.get("rp", {}).get("id") or host
        if host and not f".{host}".endswith(f".{party}") and origin.startswith("http"):
            raise PhoneError(f"SecurityError: a page on {host} may not use the passkeys of {party}.")
        if ceremony == "get":
            allowed = _held(account, party, public_key.get("allowCredentials") or None)
            if not allowed:
                raise PhoneError(f"NotAllowedError: {account.name} holds no passkey that {party} asks for.")
            return allowed[-1].sign(public_key, party, origin)
        if _held(account, party, public_key.get("excludeCredentials") or []):
            raise PhoneError("InvalidStateError: this authenticator is registered already.")
        if all(each["alg"] != ES256 for each in public_key["pubKeyCredParams"]):
            raise PhoneError("NotSupportedError: this authenticator has only ES256.")
        account.held_passkeys.append(SoftwarePasskey.new(party, decode(public_key["user"]["id"])))
        return account.held_passkeys[-1].attest(public_key, party, origin)

    def visit_provider(
        self, url: str, user_id: str | None = None, fields: Mapping[str, str] | None = None
    ) -> dict[str, str]:
        """Sign in at the provider as anybody, or decline with None. Gives the query values sent back.

        `fields` are those of a redirect by POST.
        """
        query = dict(parse_qsl(urlsplit(url).query)) | dict(fields or {})
        state = query.get("state") or query.get("RelayState", "")
        login = self.provider_logins.get(state)
        if login is None:
            raise LookupError("AM waits for no such sign-in at the provider")
        if login.is_saml and not (user_id and self.has_local_auth_url):
            cause = (
                "The provider refused" if self.has_local_auth_url else "No Local Authentication URL is set"
            )
            raise StrandedError(
                f"{cause}, so AM looks for the way back in its authenticationStep cookie. Only the gateway "
                "has that cookie, so the browser stays on AM's error page."
            )
        if not user_id:
            return {"error": "access_denied", "state": state}
        login.user, login.code = user_id, secrets.token_urlsafe(24)
        if login.is_saml:
            return {"responsekey": login.code, "error": "false"}
        return {"code": login.code, "state": state}

    def _latest(self, kind: str, user_id: str | None) -> str:
        for message in self.inbox[::-1]:
            if (user_id is None or message.user.casefold() == user_id.casefold()) and getattr(message, kind):
                return str(getattr(message, kind))
        raise LookupError(f"no {kind} has been sent" + (f" to {user_id!r}" if user_id else ""))


_OATH_PARAMETERS = ("secret", "period", "digits", "algorithm", "counter")


def _held(account: Account, party: str, listed: list[dict[str, Any]] | None) -> list[SoftwarePasskey]:
    """The user's passkeys for that domain that are in the list, or all of them without one."""
    own = [each for each in account.held_passkeys if each.relying_party in {None, party}]
    return own if listed is None else [each for each in own if each.id in {one["id"] for one in listed}]

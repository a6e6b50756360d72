"""What a front-end gets back. The typed dictionaries are also the source of the OpenAPI document."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from flows._failures import Failure, RefusalError
from flows._ports import Caller
from flows._settings import Channel, FailureOverride, Policy
from flows._sign_in import SignIn, Stage
from flows._table import approval_is_open, kba_is_open, next_moves, nppi_is_open, otp_is_open
from forgerock import Tokens


@dataclass(slots=True)
class Reply:
    http_status: int
    body: dict[str, Any]
    failure: Failure | None = None
    tokens: Tokens | None = None
    """To be set as cookies."""
    retry_after: int | None = None


class FailureReason(TypedDict):
    """`slk` and `tmr` add `secondsRemaining`, `irq` adds `field` and `problem`, `exc` adds `requestId`."""

    code: str
    description: str
    secondsRemaining: NotRequired[int]
    field: NotRequired[str]
    problem: NotRequired[str]
    requestId: NotRequired[str]


class Envelope(TypedDict):
    """In every reply, beside `stage`."""

    status: Literal["success", "fail"]
    failureReasons: NotRequired[list[FailureReason]]
    requestId: NotRequired[str]


class Ongoing(TypedDict):
    """In every reply while the sign-in goes on."""

    authId: str
    expiresIn: int
    next: list[str]


class ContactOption(TypedDict):
    id: str
    channels: list[Channel]
    description: str


class OtpOptions(TypedDict):
    contactOptions: list[ContactOption]


class AuthenticatorOption(TypedDict):
    id: str
    provider: str
    type: str
    description: str


class SecondFactorFields(TypedDict):
    otp: OtpOptions
    hasKBA: bool
    hasNPPI: bool
    lastLoginOn: str | None
    authenticators: NotRequired[list[AuthenticatorOption]]


class DeliveryInfo(TypedDict):
    channel: Channel
    contactId: str


class OtpFields(TypedDict):
    delivery: DeliveryInfo


class KbaFields(TypedDict):
    kbaQuestion: str


class ApprovalInfo(TypedDict):
    """`qrCode` is an image, as a `data:` URL, of what `link` opens on the phone itself."""

    provider: str
    pollAfter: int
    expiresIn: int
    challenge: NotRequired[str]
    redirectUrl: NotRequired[str]
    qrCode: NotRequired[str]
    link: NotRequired[str]
    pollingKey: NotRequired[str]
    pollingUrl: NotRequired[str]


class ApprovalFields(TypedDict):
    approval: ApprovalInfo


class AccessInfo(TypedDict):
    """The tokens themselves are here only for a client with `tokens: body`."""

    scope: str
    expires_in: int
    nonce: NotRequired[str]
    access_token: NotRequired[str]
    id_token: NotRequired[str]
    refresh_token: NotRequired[str]


class FinalFields(TypedDict):
    userId: str
    now: str
    accessExpiresIn: int
    lastLoginOn: str | None
    aii: str
    roles: list[str]
    isDeviceTrusted: bool
    destinationLocation: str
    accessInfo: AccessInfo
    authorizationClaims: dict[str, Any]


STAGE_FIELDS: dict[Stage, type] = {
    Stage.SECOND_FACTOR: SecondFactorFields,
    Stage.OTP: OtpFields,
    Stage.KBA: KbaFields,
    Stage.APPROVAL: ApprovalFields,
    Stage.FINAL: FinalFields,
}


def timestamp(seconds: float) -> str:
    return "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}Z".format(*time.gmtime(seconds))


def access_info(tokens: Tokens, *, with_tokens: bool) -> AccessInfo:
    info: AccessInfo = {"scope": tokens.scope, "expires_in": tokens.expires_in}
    if "nonce" in tokens.claims:
        info["nonce"] = tokens.claims["nonce"]
    if with_tokens:
        info["access_token"] = tokens.access_token
        if tokens.id_token:
            info["id_token"] = tokens.id_token
        if tokens.refresh_token:
            info["refresh_token"] = tokens.refresh_token
    return info


class Replies:
    def __init__(
        self, policy: Policy, overrides: Mapping[str, FailureOverride], *, lists_authenticators: bool
    ) -> None:
        self._policy = policy
        self._overrides = overrides
        self._lists_authenticators = lists_authenticators

    def ongoing(
        self, sign_in: SignIn, auth_id: str, now: float, refusal: RefusalError | None, caller: Caller
    ) -> Reply:
        progress: Ongoing = {
            "authId": auth_id,
            "expiresIn": max(0, math.ceil(sign_in.expires_at - now)),
            "next": next_moves(sign_in, self._policy),
        }
        body = {"status": "success", "stage": sign_in.stage.value, **progress, **self._fields(sign_in, now)}
        return self._failed(body, refusal, refusal.http_status, caller) if refusal else Reply(200, body)

    def ended(self, refusal: RefusalError | None, caller: Caller) -> Reply:
        body = {"status": "success", "stage": Stage.CREDENTIALS.value}
        if refusal is None:
            return Reply(200, body)
        return self._failed(body, refusal, 401 if refusal.http_status == 200 else refusal.http_status, caller)

    def _failed(self, body: dict[str, Any], refusal: RefusalError, http_status: int, caller: Caller) -> Reply:
        failure = refusal.failure
        reason = {"code": failure.code, "description": failure.description, **refusal.details}
        if override := self._overrides.get(failure.code):
            reason |= override.model_dump(include={"code", "description"}, exclude_none=True)
            http_status = override.http_status or http_status
        body |= {"status": "fail", "failureReasons": [reason]}
        if failure is Failure.UNAVAILABLE:
            body["requestId"] = reason["requestId"] = caller.request_id
        retry_after = reason["secondsRemaining"] if failure is Failure.TOO_MANY_REQUESTS else None
        return Reply(http_status, body, failure, retry_after=retry_after)

    def _fields(self, sign_in: SignIn, now: float) -> Mapping[str, object]:
        if sign_in.stage is Stage.SECOND_FACTOR:
            return self._options(sign_in)
        if sign_in.stage is Stage.OTP and (sent := sign_in.sent):
            return OtpFields(delivery={"channel": sent.channel, "contactId": sent.contact_id})
        if sign_in.stage is Stage.KBA:
            return KbaFields(kbaQuestion=sign_in.question)
        if sign_in.stage is Stage.APPROVAL and (approval := sign_in.approval):
            info: ApprovalInfo = {
                "provider": approval.provider,
                "pollAfter": approval.prompt.poll_after,
                "expiresIn": max(0, math.ceil(approval.expires_at - now)),
            }
            return {"approval": {**approval.prompt.shown, **info}}
        return {}

    def _options(self, sign_in: SignIn) -> SecondFactorFields:
        policy = self._policy
        contacts = sign_in.contacts if otp_is_open(sign_in, policy) else []
        fields: SecondFactorFields = {
            "otp": {
                "contactOptions": [
                    {"id": c.id, "channels": c.channels, "description": c.description} for c in contacts
                ]
            },
            "hasKBA": kba_is_open(sign_in, policy),
            "hasNPPI": nppi_is_open(sign_in, policy),
            "lastLoginOn": sign_in.last_login_on,
        }
        if self._lists_authenticators:
            fields["authenticators"] = [
                {
                    "id": o.id,
                    "provider": o.provider,
                    "type": o.device.type,
                    "description": o.device.description,
                }
                for o in (sign_in.offers if approval_is_open(sign_in, policy) else [])
            ]
        return fields

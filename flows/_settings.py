"""The operator's rules for a sign-in."""

import re
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import AfterValidator, Field, IPvAnyNetwork, ValidationInfo, field_validator, model_validator

from forgerock.fields import Name, SettingsModel
from maskers import is_phone_region

Channel = Literal["email", "sms", "voice"]

_RATE = re.compile(r"\s*(\d+)\s*(?:/|per)\s*(\d*)\s*(second|minute|hour|day)s?\s*", re.IGNORECASE)
_UNIT_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


class Rate(NamedTuple):
    limit: int
    seconds: int

    @classmethod
    def parse(cls, text: str) -> "Rate":
        found = _RATE.fullmatch(text)
        rate = found and cls(int(found[1]), int(found[2] or 1) * _UNIT_SECONDS[found[3].lower()])
        if not rate or not rate.limit or not rate.seconds:
            raise ValueError("must be a count above zero per second, minute, hour or day, such as 10/hour")
        return rate


def _check_rate(text: str) -> str:
    Rate.parse(text)
    return text


RateText = Annotated[str, AfterValidator(_check_rate)]


class Limits(SettingsModel):
    """Budgets that outlive a sign-in, written as `10/hour` or `5/15 minutes`."""

    failed_factors_per_account: RateText = "10/hour"
    """Wrong passcodes, answers and NPPI for one account."""
    failed_passwords_per_account: RateText = "100/hour"
    """Wrong passwords for one name. An address from which it has signed in lately counts apart."""
    sends_per_account: RateText = "10/hour"
    """Passcodes and approval prompts sent for one account. A successful sign-in gives its own back."""
    failed_sign_ins_per_address: RateText = "60/minute"
    """Refused credentials from one IPv4 address or IPv6 /64."""
    starts_per_address: RateText | None = None
    """Unfinished sign-ins begun by `start` from one address. Absent: as `failedSignInsPerAddress`."""


class OtpPolicy(SettingsModel):
    """One-time passcodes."""

    max_sends: int = Field(3, ge=1)
    """Sends in one sign-in, the first included."""
    max_attempts: int = Field(3, ge=1)
    """Guesses in one sign-in, over all its passcodes."""
    ttl_seconds: int = Field(180, ge=1)
    """How long a passcode is good. Keep it below `signInSeconds`."""
    channels: list[Channel] = ["email"]
    """The ways to send one. An empty list turns passcodes off."""


class AttemptPolicy(SettingsModel):
    """A factor that is answered from memory."""

    max_attempts: int = Field(3, ge=1)
    """Guesses in one sign-in."""


class ApprovalPolicy(SettingsModel):
    """Approval on a phone."""

    timeout_seconds: int = Field(120, ge=1)
    """How long the user has to answer."""
    max_sends: int = Field(3, ge=1)
    """Prompts in one sign-in."""
    list_timeout_seconds: float = Field(2, gt=0)
    """How long a sign-in waits for a vendor's list of devices before it goes on without them."""


class RolePolicy(SettingsModel):
    """Where a user's roles come from."""

    claim: Name = "roles"
    """The ID token's claim that lists them. If you set this key and the token lacks it, userinfo is asked."""
    default: list[Name] = ["Consumer"]
    """The roles of a user who has no such claim."""


class Policy(SettingsModel):
    """What a sign-in allows."""

    softlock_expiration_seconds: int = Field(600, ge=0)
    """How long the directory's soft lock lasts. It must match the directory's password policy."""
    disclose_locks: bool = True
    """False: `slk` and `hlk` read as `icr` until the password is proven."""
    use_kba: bool = True
    """Offer security questions."""
    use_nppi: bool = True
    """Offer the check of personal details. It needs `people`."""
    remember_device: Literal["ask", "never"] = "ask"
    """`never` answers NO and skips the device stage."""
    contact_ids: Literal["keyed", "md5"] = "keyed"
    """`md5` gives the original flow's ids, from which a phone number can be recovered."""
    phone_region: str = "US"
    """The country of phone numbers that have no country code."""
    roles: RolePolicy = RolePolicy()
    allow_password_only: bool = False
    """Accept a token that AM gives with no second factor and no device print."""
    warn_of_password_expiry: bool = False
    """Show AM's warning that a password expires soon, as a form. It needs `tree.allowForms`."""
    aii: Name = "1"
    """The account interaction id given to the tree, or `generate` for a new one in each sign-in."""
    sign_in_seconds: int = Field(300, ge=1)
    """How long a whole sign-in may take. Keep it at or below AM's journey duration."""
    otp: OtpPolicy = OtpPolicy()
    kba: AttemptPolicy = AttemptPolicy()
    nppi: AttemptPolicy = AttemptPolicy()
    approval: ApprovalPolicy = ApprovalPolicy()

    @field_validator("phone_region")
    @classmethod
    def _is_a_region(cls, region: str) -> str:
        if not is_phone_region(region.upper()):
            raise ValueError("must be a two-letter country code, such as US or DK")
        return region.upper()


class StepRule(SettingsModel):
    """Says what a step is, where its shape cannot tell. All the keys that are given must match."""

    prompt: Name | None = None
    """The callback's whole prompt."""
    id: Name | None = None
    """The id of a hidden value in the step."""
    stage: Name | None = None
    """The `stage` of the step's Page node."""
    callback: Name | None = None
    """The callback's type, such as `PollingWaitCallback`."""
    meaning: Literal[
        "passcode", "appCode", "recoveryCode", "question", "push", "password", "newPassword", "form", "relay",
        "profile",
    ] = Field(alias="is")  # fmt: skip
    """What it is. The first five count as a second factor. `relay` hands the callback to the client.

    `profile` says that the journey never looks a user up by that field.
    """

    @model_validator(mode="after")
    def _matches_something(self) -> Self:
        if not (self.prompt or self.id or self.stage or self.callback):
            raise ValueError("needs at least one of prompt, id, stage and callback")
        return self


class TreeNames(SettingsModel):
    """How the tree's steps are recognised and served. Letter case does not matter in prompts and labels."""

    allow_forms: bool = False
    """Show any other step as a form or a redirect, and offer its buttons. False: such a step is `exc`."""
    proof: Literal["inferred", "session"] = "inferred"
    """`session`: a factor counts only by its mark in AM's session. `inferred`: the next step tells."""
    steps: list[StepRule] = []
    """What particular steps are. The first match wins, also over the built-in rules."""
    use_user_language: bool = False
    """Ask AM for its text in the caller's `Accept-Language`. Name translated code prompts in `steps`."""
    forward_caller: bool = True
    """Give AM the user's address (`X-Forwarded-For`, `X-Real-IP`) and `User-Agent`, for its risk nodes."""
    metadata_prompt: Name = "authMetadata"
    """The step that takes `aii` and `channel`."""
    device_print_id: Name = "devicePrint"
    """The id of the hidden value that takes the device print."""
    otp_delivery_prompt: Name = "otpDelivery"
    """The step that takes the contact to send a passcode to."""
    question_prompt: Name = "userAnswer"
    """The step that asks a security question."""
    nppi_verdict_prompt: Name = "nppiDecision"
    """The step that takes the NPPI verdict."""
    external_verdict_prompt: Name = "externalDecision"
    """The step that takes an authenticator's verdict."""
    aggregator_verdict_prompt: Name = "aggregatorDecision"
    """The step that takes the aggregator verdict."""
    otp_label: Name = "OTP"
    """The factor choice for a passcode."""
    kba_label: Name = "KBA"
    """The factor choice for security questions."""
    nppi_label: Name = "NPPI"
    """The factor choice for personal details."""
    aggregator_label: Name = "Aggregator"
    """The factor choice for an aggregator."""
    external_label: Name = "External"
    """The factor choice for approval on a phone."""
    back_label: Name = "Back"
    """The option that returns to the factor choice."""
    yes_label: Name = "YES"
    """The choice that remembers the device."""
    no_label: Name = "NO"
    """The choice that does not."""

    @property
    def words(self) -> list[str]:
        """Every prompt, label, id and stage name that is set here."""
        values = [value for model in (self, *self.steps) for key, value in model if key != "proof"]
        return [value for value in values if isinstance(value, str)]


class SuperToken(SettingsModel):
    """A secret that lets a known caller skip a check."""

    name: Name
    """What the audit log calls it."""
    purpose: Literal["aggregator", "mobile"]
    """Both skip reCAPTCHA; `aggregator` may also use the aggregator factor."""
    sha256: str
    """The SHA-256 of the token, as 64 hex digits."""
    networks: list[IPvAnyNetwork] = Field([], validate_default=True)
    """Where it may be used from. Required for an aggregator; for `mobile`, empty means anywhere."""

    @field_validator("sha256")
    @classmethod
    def _is_a_digest(cls, digest: str) -> str:
        if not re.fullmatch(r"[0-9a-fA-F]{64}", digest):
            raise ValueError("must be 64 hex digits: the output of `printf %s TOKEN | sha256sum`")
        return digest.lower()

    @field_validator("networks")
    @classmethod
    def _binds_an_aggregator(cls, networks: list[IPvAnyNetwork], info: ValidationInfo) -> list[IPvAnyNetwork]:
        if not networks and info.data.get("purpose") == "aggregator":
            raise ValueError("is required for an aggregator, whose token replaces the second factor")
        return networks


class Client(SettingsModel):
    """A front-end, named by the `X-Client-Id` header."""

    id: Name
    """The header's value."""
    channel: Name | None = None
    """The channel given to the tree, whatever the request says."""
    description: str = ""
    """A note for operators."""
    tokens: Literal["cookie", "body"] = "cookie"
    """`body` also puts the tokens in `accessInfo`, for native apps."""


class FailureOverride(SettingsModel):
    """How one failure is shown to front-ends."""

    code: Name | None = None
    """The code to send instead."""
    description: Name | None = None
    """The description to send instead."""
    http_status: int | None = Field(None, ge=200, le=599)
    """The HTTP status to send instead."""

    @field_validator("http_status")
    @classmethod
    def _can_have_a_body(cls, status: int | None) -> int | None:
        if status in {204, 205, 304}:
            raise ValueError("must be a status whose reply may have a body")
        return status

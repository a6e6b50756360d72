"""The ways in which one AM deployment differs from the next."""

from dataclasses import replace
from typing import Any, Literal

from pydantic import ConfigDict, PositiveInt
from pydantic.dataclasses import dataclass

Factor = Literal["KBA", "OTP", "NPPI", "Aggregator", "External"]

_MARKS = tuple(
    f"stagedoor.factor.{name}"
    for name in "otp app recoveryCode passkey approval kba nppi aggregator trustedDevice".split()  # noqa: SIM905
)


# Validated, because a misspelt option would otherwise test the default without a word.
@dataclass(frozen=True, kw_only=True, config=ConfigDict(extra="forbid"))
class Variant:
    """How the simulated AM behaves. The defaults follow the original flow step by step."""

    # The credentials
    page_node: bool = False
    """Ask for the name and the password in one step."""
    validated_callbacks: bool = False
    """Ask for them with the `ValidatedCreate` callbacks."""
    asks_metadata: bool = True
    """Have the `authMetadata` step."""
    wrong_password: Literal["loop", "fail"] = "loop"  # noqa: S105
    """Ask for the name again, or end the journey with 401."""
    checks_status: bool = True
    """False: accept the password of an inactive account."""
    lockout: Literal["directory", "am"] = "directory"
    """Who locks after wrong passwords. AM's own lock shows in its reply and not in the directory."""
    lock_after: PositiveInt = 5
    """Wrong passwords in a row that lock an account."""
    lock_seconds: PositiveInt = 600
    """How long that lock lasts."""
    device_print: Literal["hidden", "profile", "none"] = "hidden"
    """Collect the print in a `HiddenValueCallback`, in a `DeviceProfileCallback`, or not at all."""

    # The second factor
    factors: tuple[Factor, ...] = ("KBA", "OTP", "NPPI", "Aggregator", "External")
    """The choices, in order. With one there is no choice step; with none the password is enough."""
    otp_delivery_step: bool = False
    """Ask where to send the passcode. Otherwise it goes to the first email address."""
    delivery_failure: Literal["choice", "message", "fail"] = "choice"
    """After a failed send: the factor choice, an error message and then the choice, or 401."""
    passcode_digits: PositiveInt = 6
    """The length of a passcode."""
    passcode_seconds: PositiveInt = 300
    """How long the tree accepts one."""
    back_option: bool = False
    """Put a `ConfirmationCallback` with `Back` beside each factor's input."""
    otp_attempts: PositiveInt = 3
    """The tree's own limit on passcodes."""
    kba_attempts: PositiveInt = 3
    """Its limit on answers."""
    nppi_attempts: PositiveInt = 3
    """Its limit on NPPI verdicts."""
    at_limit: Literal["next_factor", "choice", "fail"] = "next_factor"
    """After the last wrong guess: on to KBA and then NPPI, back to the factor choice, or 401."""
    aggregator_verdict_step: bool = False
    """Ask for `aggregatorDecision`. Otherwise choosing `Aggregator` is enough."""
    verdict_key: str | None = None
    """Require each verdict to be a JWT signed with this key."""
    asks_to_remember: bool = True
    """Ask whether to remember the device."""
    no_first: bool = True
    """List that question's choices as NO, YES."""
    mail_server_down: bool = False
    """Fail to send any email, which ends a journey that uses AM's own sender."""

    # Passkeys
    webauthn_version: Literal["6.5", "7.0", "7.1", "8.0"] = "8.0"
    """The version of AM whose form of the WebAuthn step is sent."""
    webauthn_form: Literal["script", "metadata"] | None = None
    """Send that step in this form, whatever the node's `asScript` says."""
    relying_party: str | None = None
    """The domain that passkeys belong to, in place of the nodes' own domain and origins."""

    # Journeys and sessions
    session_quota: PositiveInt | None = None
    """Refuse a user who has this many sessions open."""
    echoes_typed_name: bool = False
    """Keep a user's name as it was typed, and not as the directory spells it."""
    fqdns: tuple[str, ...] = ()
    """The only host names that AM answers to. With none, it answers to any."""
    journey_seconds: PositiveInt = 300
    """How long a whole journey may take."""
    allowlists_auth_ids: bool = False
    """Accept only a journey's latest authId."""
    timeout_status: Literal[400, 401, 408] = 401
    """The reply to a journey that timed out: 400 and 408 are those of older versions."""
    ingress_cookie: str | None = None
    """A second stickiness cookie that must come back with each step."""
    sso_cookie: str = "iPlanetDirectoryPro"
    """The name of the SSO cookie."""
    empty_token_id: bool = False
    """Give the SSO token in the cookie alone."""
    session_properties: tuple[str, ...] = _MARKS
    """What the Session Property Whitelist Service lists. With none, the realm lacks that service."""

    # The directory
    admin_password: str = "sandbox-admin-password"  # noqa: S105
    """The delegated admin's password."""
    uuid_ids: bool = False
    """Identify users by UUID, so that a name finds them only through `_queryFilter`."""
    hidden_attributes: tuple[str, ...] = ()
    """Attributes that AM silently leaves out, as when the identity store does not list them."""
    kba_attribute: Literal["kbaUser", "kbaInfo"] = "kbaUser"
    """Where security questions show: as a flag, or as AM's stock list of objects."""
    cloud: bool = False
    """Be an Identity Cloud tenant, where a service account reads users and no admin password works."""
    custom_domain: bool = False
    """Be reached by a realm's custom domain, where that tenant's service accounts get no token."""

    # OAuth 2.0
    client_auth: Literal["basic", "post", "private_key_jwt"] = "basic"
    """The one way in which the client may authenticate."""
    client_secret: str = "sandbox-client-secret"  # noqa: S105
    """The client's secret."""
    decodes_basic: bool = True
    """URL-decode Basic credentials, as PingAM does. OpenAM does not, and allows no `client_id` too."""
    accepts_token_as_csrf: bool = True
    """False: refuse the SSO token as `csrf` on a POST to `/authorize`, as OpenAM 16.1.1 and 16.1.2 do."""
    skips_consent: bool = True
    """Answer a GET to `/authorize` with a code. False: with the consent page."""
    requires_pkce: bool = False
    """Refuse an authorization request that has no challenge."""
    tokens: Literal["opaque", "jwt", "oversized"] = "opaque"
    """The form of the tokens. Oversized ones do not fit in a cookie."""
    access_seconds: PositiveInt = 3600
    """How long access and ID tokens last."""
    issues_refresh_token: bool = True
    """Give a refresh token."""
    rotates_refresh_token: bool = True
    """Replace it at each use, with no grace."""
    roles_claim: str | None = None
    """The ID token's claim for the roles of a user who has some."""
    claims_in_id_token: bool = True
    """False: give the roles in userinfo alone, as AM does until `alwaysAddClaimsToToken` is on."""
    clock_ahead_seconds: int = 0
    """How far the times in tokens are ahead of the sandbox's clock. Negative: behind."""
    shared_kid: bool = False
    """List the signing key several times under one `kid`, with different algorithms."""
    internal_issuer: bool = False
    """Name an unreachable host, with `:443`, as the issuer."""

    # Single sign-on
    sso: bool = False
    """Send other applications' users to the gateway's page, and logout tokens to the gateway."""
    login_url_template: str | None = None
    """A `customLoginUrlTemplate` in place of the right one. Empty: AM shows its own page."""
    logout_token_sid: bool = True
    """False: name only the user in the gateway's logout tokens, as AM does until its client asks for more."""

    # reCAPTCHA
    recaptcha: Literal["siteverify", "assessment", "test_key"] = "siteverify"
    """What the suggested settings use: the legacy call, CreateAssessment, or a test key that passes all."""
    recaptcha_over_quota: bool = False
    """Answer as Google does once the free quota is spent."""

    @property
    def has_uuids(self) -> bool:
        return self.uuid_ids or self.cloud

    @classmethod
    def spec(cls, **changes: Any) -> "Variant":
        """The tree of the original flow, with any changes."""
        return cls(**changes)

    @classmethod
    def modern(cls, **changes: Any) -> "Variant":
        """A tree as it would be built on AM 8, with any changes."""
        modern = cls(
            page_node=True,
            wrong_password="fail",  # noqa: S106
            factors=("External", "NPPI", "Aggregator", "OTP", "KBA"),
            otp_delivery_step=True,
            delivery_failure="message",
            back_option=True,
            # AM's stock retry limit of three allows four guesses.
            otp_attempts=4,
            kba_attempts=4,
            nppi_attempts=4,
            at_limit="choice",
            aggregator_verdict_step=True,
            no_first=False,
            sso_cookie="5c1e0b7a93d24f6",
            empty_token_id=True,
            requires_pkce=True,
            shared_kid=True,
        )
        return replace(modern, **changes)

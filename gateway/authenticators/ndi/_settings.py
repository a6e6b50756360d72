"""Settings of the three ways to integrate with NDI, and of what they share."""

import re
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from forgerock.fields import URL, BaseURL, Name, Secret, SecretKey, SettingsModel
from gateway.backends.outbound import TlsSettings


def _matching(pattern: str, problem: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(problem)
        return text

    return AfterValidator(check)


def _joined(pems: object) -> object:
    return "\n".join(pems) if isinstance(pems, list) and all(isinstance(pem, str) for pem in pems) else pems


_Attribute = Annotated[str, _matching(r"[A-Za-z][A-Za-z0-9_-]*", "must be the name of a directory attribute")]
_HeaderName = Annotated[str, _matching(r"[A-Za-z0-9-]+", "must be the name of a header")]
_Host = Annotated[str, _matching(r"[A-Za-z0-9.-]+", "must be a host name, with no scheme or port")]
_Prefix = Annotated[str, _matching(r"(/[A-Za-z0-9._~-]+)*", "must be empty or a path such as /api/v1")]
_Scope = Annotated[str, _matching(r"[!#-\[\]-~]+", "must be one scope, with no spaces")]
_Fingerprint = Annotated[
    str,
    AfterValidator(lambda text: text.replace(":", "").strip().lower()),
    _matching(r"[0-9a-f]{64}", "must be a SHA-256 fingerprint in hex"),
]


class NdiClientCredentials(SettingsModel):
    """How the gateway gets the Bearer token that it shows to NDI's directory, authenticators and ASP."""

    token_url: URL
    """The token endpoint."""
    client_id: Name
    """The gateway's id there."""
    client_secret: Secret
    """Its secret."""
    client_auth: Literal["basic", "post"] = "basic"
    """How the two are sent."""
    scope: Name | None = None
    """The scopes to ask for, separated by spaces."""


class NdiCertificates(SettingsModel):
    """Whose certificates are trusted, and how their status is learnt."""

    root_ca: Name
    """NDI's root certificate in PEM form, usually as `${file:PATH}`."""
    issuing_ca: Annotated[Name, BeforeValidator(_joined)]
    """The authority that issues users' certificates, in PEM form.

    During a rollover, give the old and the new one, as a list or in one file.
    """
    ocsp_url: URL
    """The OCSP responder. Addresses inside certificates are never followed."""
    other_ocsp_urls: list[URL] = Field([], alias="otherOcspURLs")
    """The responders of the second and later issuing authorities, in order. Absent: `ocspURL` serves all."""
    ocsp_requires_nonce: bool = True
    """False: accept a fresh response that leaves the nonce out. A wrong nonce never passes."""
    ocsp_max_age_seconds: int = Field(300, ge=1)
    """How old a response without `nextUpdate` may be."""
    crl_url: URL | None = None
    """The issuing authority's full CRL, used while OCSP is out. It needs `rootCrlURL`."""
    other_crl_urls: list[URL] = Field([], alias="otherCrlURLs")
    """The full CRLs of further issuing authorities, in any order."""
    root_crl_url: URL | None = None
    """The root's CRL, which shows whether an issuing authority has itself been revoked."""
    require_root_crl: bool = False
    """True: while the root's CRL cannot be fetched, refuse even a certificate that OCSP calls good."""
    crl_refresh_seconds: int = Field(900, ge=1)
    """How often each CRL is fetched."""
    crl_after_timeouts: int = Field(3, ge=1)
    """OCSP counts as out after this many calls in a row time out, cannot connect or meet a server error."""
    crl_switch_file: Name | None = None
    """The operator's switch: while this file exists, OCSP counts as out."""
    allow_status_only: bool = False
    """True: with neither OCSP nor a current CRL, a form factor that the directory calls active passes."""

    @field_validator("root_ca", "issuing_ca")
    @classmethod
    def _are_authorities(cls, pem: str, info: ValidationInfo) -> str:
        from gateway.authenticators.ndi._pem import read_authorities

        if len(read_authorities(pem)) > 1 and info.field_name == "root_ca":
            raise ValueError("must be one certificate")
        return pem

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        from gateway.authenticators.ndi._pem import is_issued_by, read_authorities

        (root,), issuers = read_authorities(self.root_ca), read_authorities(self.issuing_ca)
        if not all(is_issued_by(issuer, root) for issuer in issuers):
            raise ValueError("issuingCa was not issued by rootCa")
        if len(self.other_ocsp_urls) not in (0, len(issuers) - 1):
            raise ValueError("otherOcspURLs needs one address for each issuingCa after the first")
        if self.other_crl_urls and not self.crl_url:
            raise ValueError("otherCrlURLs needs crlURL")
        if self.require_root_crl and not self.root_crl_url:
            raise ValueError("requireRootCrl needs rootCrlURL")
        if self.crl_url and not self.root_crl_url:
            raise ValueError("crlURL needs rootCrlURL, or a revoked issuing CA would go unnoticed")
        if self.crl_switch_file and not (self.crl_url or self.allow_status_only):
            raise ValueError("crlSwitchFile needs crlURL or allowStatusOnly to switch to")
        return self


class NdiDeepIntegration(SettingsModel):
    """Approval on the user's NDI form factor, as a second factor."""

    directory_url: BaseURL
    """The Directory Services' address, to which `/directory/...` is added."""
    client_id: Name
    """The `client_id` in challenges."""
    signing_key: SecretStr
    """The P-256 key that signs challenges, in PEM form. `GET /asp/certs` serves its public half."""
    key_id: Name | None = None
    """That key's `kid`. Absent: its thumbprint."""
    callback_url: URL
    """Where authenticators reach the gateway's `/asp/responses`."""
    callback_certificates: list[_Fingerprint] = []
    """SHA-256 fingerprints of the client certificates that may call it. Empty: none is asked for."""
    certificates: NdiCertificates
    app_name: Name = "Stagedoor"
    """Who the phone says is asking."""
    scope: Name = "openid"
    """The scope that the phone shows."""
    id_attribute: _Attribute = "ndiId"
    """The directory attribute that holds a user's NDI id."""
    id_hash: Literal["hex", "base64url", "none"] = "hex"
    """How the id's SHA-256 is written for NDI. `none`: the attribute holds the hash already."""
    lowercase_id: bool = False
    """True: put the id in lower case before hashing it."""
    preferred_only: bool = True
    """False: offer every active form factor, the preferred one first."""
    token_serial_field: Name = "token_sn"  # noqa: S105
    """The member of `ff_attr` that holds the token's serial number. A form factor without it is not used."""
    extension_type: Name = "ffauth"
    """The extension type under which the directory lists form factor authenticators."""
    authenticator_hosts: list[_Host] = []
    """The hosts, beside its own, that the directory may name as authenticators."""
    authenticator_prefix: _Prefix = ""
    """Put between an authenticator's address and `/auth/challenges/triggers`, such as `/api/v1`."""
    ff_attr_as: Literal["object", "text"] = "object"
    """How `ff_attr` is sent to an authenticator."""
    request_type: Name = "authentication"
    """Sent as both `usr_req` and `req_type`, and expected back as `usr_req`."""
    sign_time_unit: Literal["either", "seconds", "milliseconds"] = "either"
    """The unit of `sign_time`."""
    sign_time_tolerance_seconds: int = Field(120, ge=1)
    """How far `sign_time` may be from the moment at which the response arrives."""
    alternate_after_timeouts: int = Field(3, ge=1)
    """After this many failed calls in a row, an authenticator's alternate endpoint is tried first."""
    alternate_switch_file: Name | None = None
    """The operator's switch: while this file exists, alternate endpoints are tried first."""
    outage_seconds: int = Field(60, ge=1)
    """How long OCSP or an authenticator counts as out before it is tried again."""

    @field_validator("signing_key")
    @classmethod
    def _can_sign(cls, pem: SecretStr) -> SecretStr:
        from gateway.authenticators.ndi._pem import read_signing_key

        read_signing_key(pem.get_secret_value())
        return pem


class NdiAsp(SettingsModel):
    """The ASP whose ID tokens `login` and `tokenExchange` accept. It turns nothing on by itself."""

    base_url: BaseURL
    """Its address, to which `/asp/auth` and `/asp/certs` are added."""
    issuer: Name
    """The `iss` of its ID tokens, which need not be a URL."""
    keys_url: URL | None = None
    """Its key set, if that is not at `/asp/certs`."""
    max_token_age_seconds: int = Field(600, ge=1)
    """An ID token issued longer ago is refused, whatever its `exp`."""


class NdiLogin(SettingsModel):
    """Mode 2: signing in at the ASP, without a password. It needs `forgerock.passwordlessTree`."""

    client_id: Name
    """The gateway's id at the ASP, and so the `aud` of its ID tokens."""
    redirect_uri: URL
    """The gateway's `/authenticators/ndi/callback`, as registered at the ASP."""
    scope: Name = "openid"
    """The scopes to ask for, separated by spaces."""
    allow_direct: bool = False
    """True: a front-end may post an NDI id, and the gateway calls the ASP itself and waits."""
    direct_timeout_seconds: float = Field(25, gt=0)
    """How long it waits. Keep it below `server.requestTimeoutSeconds`."""


class NdiCaller(SettingsModel):
    """One party that may exchange tokens. With both a secret and certificates, it must show both."""

    id: Name
    """Its client id."""
    secret: SecretKey | None = None
    """Its client secret."""
    certificates: list[_Fingerprint] = []
    """SHA-256 fingerprints of its client certificates."""

    @model_validator(mode="after")
    def _can_prove_itself(self) -> Self:
        if self.secret is None and not self.certificates:
            raise ValueError("needs a secret, certificates or both")
        return self


class NdiTokenExchange(SettingsModel):
    """Mode 1: `POST /token` gives an access token for an ID token. It needs `forgerock.passwordlessTree`."""

    callers: list[NdiCaller] = Field(min_length=1)
    """Who may call it."""
    audiences: list[Name] = Field(min_length=1)
    """The client apps whose ID tokens are accepted."""
    scopes: list[_Scope] = Field(min_length=1)
    """The most that is granted, beside `openid`. The gateway's client in AM must be allowed each."""

    @field_validator("callers")
    @classmethod
    def _have_their_own_ids(cls, callers: list[NdiCaller]) -> list[NdiCaller]:
        if len({caller.id for caller in callers}) < len(callers):
            raise ValueError("must each have an id of their own")
        return callers


class NdiSettings(SettingsModel):
    """Singapore NDI's 2018 ASP interface: any of `deepIntegration`, `login` and `tokenExchange`."""

    deep_integration: NdiDeepIntegration | None = None
    asp: NdiAsp | None = None
    login: NdiLogin | None = None
    token_exchange: NdiTokenExchange | None = None
    uuid_attribute: _Attribute = "ndiUuid"
    """The directory attribute with a user's NDI UUID, the `sub` of ID tokens. Users must not write it."""
    client_credentials: NdiClientCredentials | None = None
    tls: TlsSettings | None = None
    """The gateway's identity towards NDI, for mutual TLS."""
    client_certificate_header: _HeaderName = "X-Client-Cert"
    """The header in which one of `trustedProxies` passes on a caller's client certificate."""
    timeout_seconds: float = Field(5, gt=0)
    """The deadline for one call."""

    @model_validator(mode="after")
    def _has_a_way(self) -> Self:
        if not (self.deep_integration or self.login or self.token_exchange):
            raise ValueError("needs deepIntegration, login or tokenExchange")
        if (self.login or self.token_exchange) and not self.asp:
            raise ValueError("login and tokenExchange need asp")
        return self

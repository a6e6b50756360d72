"""The `authenticators.os2faktor` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from forgerock.fields import FITS_A_HEADER, BaseURL, Name, Secret, SettingsModel
from gateway.backends.outbound import TlsSettings

NsisLevel = Literal["NONE", "LOW", "SUBSTANTIAL", "HIGH"]


class OS2faktorSettings(SettingsModel):
    """OS2faktor. A user's clients are found through `deviceIdAttribute`, `cprAttribute` or both."""

    base_url: BaseURL
    """The backend's address, to which `/api/...` is added."""
    api_key: Annotated[Secret, FITS_A_HEADER]
    """This Connector's API key."""
    connector_version: Annotated[str, Field(min_length=1, max_length=32), FITS_A_HEADER] = "1.0"
    """The `ConnectorVersion` header, which OS2faktor only logs."""
    device_id_attribute: Name | None = None
    """The directory attribute with the user's device ids. Users must not be able to write it."""
    cpr_attribute: Name | None = None
    """The directory attribute with the user's CPR number or its hash. Users must not be able to write it."""
    min_nsis_level: NsisLevel = "NONE"
    """Offer only clients that were enrolled at this NSIS level or a higher one."""
    require_pincode: bool = False
    """Offer only clients with `hasPincode`. OS2faktor reports it for every `YUBIKEY` and `TOTP` client."""
    exclude_types: list[Name] = []
    """Types of client that are never offered, such as `TOTP`."""
    poll_seconds: int = Field(1, ge=1, le=30)
    """The reply's `pollAfter`, and the least time between two status calls for one sign-in."""
    timeout_seconds: float = Field(5, gt=0)
    """The deadline for one call."""
    tls: TlsSettings | None = None
    """Authorities or a client certificate for this service alone."""

    @model_validator(mode="after")
    def _can_find_clients(self) -> Self:
        if self.device_id_attribute is None and self.cpr_attribute is None:
            raise ValueError("needs deviceIdAttribute or cprAttribute, or no user's clients can be found")
        return self

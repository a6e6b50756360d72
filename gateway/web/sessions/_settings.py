"""Settings for what follows a sign-in."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from forgerock.fields import ANY_CASE, URL, SettingsModel


class CookieSettings(SettingsModel):
    """The token cookies. They are always `HttpOnly`, with `Path=/`."""

    same_site: Annotated[Literal["lax", "strict", "none"], ANY_CASE] = "lax"
    """The `SameSite` attribute."""
    secure: bool = True
    """The `Secure` attribute. Turn it off only to develop over plain HTTP."""
    domain: str | None = Field(None, pattern=r"^\.?[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*$")
    """Share the cookies with this domain's hosts. Absent: the gateway's host alone."""
    prefix: str = Field("", pattern=r"^[A-Za-z0-9_-]{0,64}$")
    """Put before each cookie's name, such as `__Host-`."""
    refresh_max_age: int = Field(604800, ge=1)
    """How long the refresh token's cookie lives, in seconds. It is the idle timeout. Keep it within AM's."""

    @model_validator(mode="after")
    def _browsers_would_keep_them(self) -> Self:
        prefix = self.prefix.lower()
        if not self.secure and self.same_site == "none":
            raise ValueError("sameSite: none needs secure: true, or browsers drop the cookies")
        if not self.secure and prefix.startswith(("__host-", "__secure-")):
            raise ValueError("this prefix needs secure: true, or browsers drop the cookies")
        if self.domain and prefix.startswith("__host-"):
            raise ValueError("the __Host- prefix allows no domain, or browsers drop the cookies")
        return self


class SessionSettings(SettingsModel):
    """A finished sign-in, and the routes by which a proxy checks it."""

    cache_seconds: int = Field(30, ge=0)
    """How long all replicas trust AM's word that a token is live. A logout counts at once regardless."""
    renewal_grace_seconds: int = Field(60, ge=1)
    """How long a replaced refresh token gets the current tokens even if its successor has been used.

    After that it is a replay, and ends the sign-in. One whose successor is unused is never a replay.
    """
    outage_grace_seconds: int = Field(0, ge=0)
    """How long an unexpired token goes on passing while AM cannot be asked. A logout still counts at once."""
    lifetime_seconds: int | None = Field(None, ge=1)
    """A sign-in ends this long after it began, however often it is refreshed.

    Absent: 30 days, or `cookies.refreshMaxAge` if that is longer. A sign-in that release 0.1 stored gets
    that time from its next refresh.
    """
    sign_in_url: URL | None = Field(None, alias="signInURL")
    """Your own sign-in page, to which `/session/forward` sends people. Absent: the gateway's `/login`."""

"""Settings for single sign-on."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from forgerock.fields import ANY_CASE, BaseURL, SettingsModel
from gateway.backends.loopback import is_loopback_host


class SsoSettings(SettingsModel):
    """Give browsers AM's SSO cookie too, so that one sign-in counts for all of AM's applications.

    Absent: AM's SSO token never leaves the gateway.
    """

    cookie_domain: str = Field(pattern=r"^\.?[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*$", max_length=253)
    """The cookie's domain, which must cover `publicURL` and `amURL`. Every host under it gets the token."""
    am_url: BaseURL | None = None
    """AM as browsers reach it, with its context path. Absent: `forgerock.baseURL`."""
    same_site: Annotated[Literal["lax", "none"], ANY_CASE] = "lax"
    """The `SameSite` attribute. Applications on other sites that post to AM, or frame it, need `none`."""
    secure: bool = True
    """The `Secure` attribute. It can be turned off only for a `cookieDomain` that is this machine."""

    @model_validator(mode="after")
    def _is_secure_on_a_network(self) -> Self:
        if not self.secure and not _is_this_machine(self.domain):
            raise ValueError("secure: false needs a cookieDomain that is this machine, such as localhost")
        if not self.secure and self.same_site == "none":
            raise ValueError("sameSite: none needs secure: true, or browsers drop the cookie")
        return self

    @property
    def domain(self) -> str:
        """`cookieDomain` as browsers read it."""
        return self.cookie_domain.lower().removeprefix(".")

    @property
    def has_subdomains(self) -> bool:
        """Browsers share no cookie below an address, or below one label such as `localhost` or `com`."""
        return "." in self.domain and not self.domain.rpartition(".")[2].isdigit()

    def am_url_or(self, base_url: str) -> str:
        return self.am_url or base_url

    def covers(self, url: str) -> bool:
        """Whether a browser takes the cookie from that address, and sends it there (RFC 6265, 5.1.3)."""
        host = urlsplit(url).hostname or ""
        with suppress(UnicodeError):
            host = host.encode("idna").decode()
        return host == self.domain or (self.has_subdomains and host.endswith(f".{self.domain}"))

    def doubts(self, public_url: str | None, base_url: str) -> Iterator[tuple[str, str]]:
        """Why the cookie may not get from the gateway to AM: a key of this section, and a remark on it."""
        am_key = "sso.amURL" if self.am_url else "forgerock.baseURL"
        for key, url in (("publicURL", public_url), (am_key, self.am_url_or(base_url))):
            if url is None:
                yield "cookieDomain", "must cover the gateway's host, which is unknown without publicURL"
            elif not self.covers(url):
                host = urlsplit(url).hostname
                yield "cookieDomain", f"does not cover {host} ({key}), so AM never gets the SSO cookie"


def _is_this_machine(host: str) -> bool:
    return is_loopback_host(host) or host.endswith(".localhost")

"""Where AM is, and what its tree and directory call things."""

import re
from typing import Annotated, Literal
from urllib.parse import quote

from pydantic import AfterValidator, Field, ValidationInfo, field_validator

from forgerock.fields import URL, BaseURL, Name, Secret, SecretKey, SettingsModel

_PLACEHOLDER = re.compile(r"\$\{([^}]*)\}")
_PLACEHOLDER_NAMES = ("realm", "authIndexType", "authIndexValue")


def _check_placeholders(url: str) -> str:
    if any(name not in _PLACEHOLDER_NAMES for name in _PLACEHOLDER.findall(url)):
        raise ValueError("may hold only the placeholders ${realm}, ${authIndexType} and ${authIndexValue}")
    return url if "?" in url else url.rstrip("/")


_Template = Annotated[URL, AfterValidator(_check_placeholders)]


class OAuthSettings(SettingsModel):
    """The OAuth 2.0 client that the gateway is in AM."""

    client_id: Name
    """The client's id."""
    client_secret: Secret
    """The client's secret."""
    redirect_uri: Name
    """A redirect URI registered for the client, letter for letter. Nothing is ever sent to it."""
    client_auth: Literal["basic", "post"] = "basic"
    """How the client authenticates; it must match the client's profile in AM."""
    scope: str = "openid profile email phone"
    """The scopes to ask for, separated by spaces."""
    issuer: str | None = None
    """The issuer to expect in ID tokens. Absent: the one in AM's discovery document."""

    @field_validator("scope")
    @classmethod
    def _has_openid(cls, scope: str) -> str:
        if "openid" not in scope.split():
            raise ValueError("must include openid, or AM gives no ID token")
        return scope


class AttributeNames(SettingsModel):
    """The directory attributes that are read. Letter case does not matter."""

    mail: list[Name] = ["mail"]
    """Attributes that hold email addresses."""
    phone: list[Name] = ["telephoneNumber", "phone"]
    """Attributes that hold phone numbers."""
    status: Name = "inetUserStatus"
    """Anything but `Active` here is a hard lock."""
    locked_time: Name = "pwdAccountLockedTime"
    """When the directory locked the account."""
    last_login: Name = "lastLoginTime"
    """When the user last signed in."""
    has_kba: Name = "kbaUser"
    """True for a user who has security questions."""


class ForgeRockSettings(SettingsModel):
    """How to reach ForgeRock AM."""

    base_url: BaseURL
    """AM's address with its context path, such as `https://am.example.com/am`."""
    realm: Name
    """The realm: `consumers`, `a/b` for a nested one, or `/` for the root."""
    auth_index_type: Name = "service"
    """The kind of thing that `authIndexValue` names."""
    auth_index_value: Name
    """The name of the tree."""
    auth_url: _Template | None = None
    """The tree's endpoint. Absent: it follows from the keys above, as do the next four."""
    authorize_url: _Template | None = None
    """The OAuth 2.0 authorize endpoint."""
    access_token_url: _Template | None = None
    """The OAuth 2.0 token endpoint. Discovery, revocation and userinfo are looked for beside it."""
    am_admin_auth_url: _Template | None = None
    """Where the admin logs in."""
    am_admin_user_info_url: _Template | None = None
    """Where an account is read, with `{{username}}` in the path or in a `_queryFilter`."""
    am_admin_username: Name
    """A delegated admin who may read users."""
    am_admin_password: Secret
    """That admin's password."""
    timeout_seconds: float = Field(10, gt=0)
    """The deadline for one call to AM."""
    verdict_key: SecretKey | None = None
    """A key shared with the tree. With it, every verdict is a signed JWT instead of a bare `true`."""
    passwordless_tree: Name | None = None
    """The tree for signing in by Nevis or NDI alone. It needs `verdictKey`."""
    lockout_messages: list[Name] = ["User Locked Out", "account has been locked", "account is locked"]
    """Parts of the messages by which AM reports its own lockout. Letter case does not matter."""
    attributes: AttributeNames = AttributeNames()
    oauth: OAuthSettings

    @field_validator("am_admin_user_info_url")
    @classmethod
    def _names_the_user(cls, url: str | None) -> str | None:
        if url is not None and "{{username}}" not in url.partition("//")[2].partition("/")[2]:
            raise ValueError("must hold {{username}} in its path or query")
        return url

    @field_validator("passwordless_tree")
    @classmethod
    def _needs_signed_verdicts(cls, tree: str | None, info: ValidationInfo) -> str | None:
        if tree is not None and info.data.get("verdict_key", True) is None:
            raise ValueError("needs verdictKey: without it, anyone who reaches that tree could sign in")
        return tree

    @property
    def json_url(self) -> str:
        """The realm's place under `/json`."""
        return f"{self.base_url}/json/{self._realm_path}"

    @property
    def oauth_url(self) -> str:
        """The realm's place under `/oauth2`."""
        if self.access_token_url:
            return self.expand(self.access_token_url).partition("?")[0].rpartition("/")[0]
        return f"{self.base_url}/oauth2/{self._realm_path}"

    def expand(self, template: str) -> str:
        """Fill in the `${...}` placeholders of a configured URL."""
        values = {
            "realm": "/realms/".join(self._realms),
            "authIndexType": quote(self.auth_index_type, safe=""),
            "authIndexValue": quote(self.auth_index_value, safe=""),
        }
        return _PLACEHOLDER.sub(lambda found: values[found[1]], template)

    @property
    def _realms(self) -> list[str]:
        names = [quote(name, safe="") for name in self.realm.split("/") if name]
        return [] if names == ["root"] else names

    @property
    def _realm_path(self) -> str:
        return "/".join(["realms/root", *(f"realms/{name}" for name in self._realms)])

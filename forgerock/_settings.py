"""Where AM is, and what its tree and directory call things."""

import json
import re
from typing import Annotated, Any, Literal, Self
from urllib.parse import quote

import httpx
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ModelWrapValidatorHandler,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from forgerock._assertions import Signer
from forgerock.fields import URL, BaseURL, Name, Secret, SecretKey, SettingsModel, requiring

_PLACEHOLDER = re.compile(r"\$\{([^}]*)\}")
_PLACEHOLDER_NAMES = ("realm", "authIndexType", "authIndexValue")


def _check_placeholders(url: str) -> str:
    if any(name not in _PLACEHOLDER_NAMES for name in _PLACEHOLDER.findall(url)):
        raise ValueError("may hold only the placeholders ${realm}, ${authIndexType} and ${authIndexValue}")
    return url if "?" in url else url.rstrip("/")


def _check_private_key(key: SecretStr) -> SecretStr:
    Signer(key.get_secret_value())
    return SecretStr(key.get_secret_value().strip())


_Template = Annotated[URL, AfterValidator(_check_placeholders)]
_PrivateKey = Annotated[
    SecretStr,
    # To YAML, a JWK that is pasted without quotes is a mapping.
    BeforeValidator(lambda key: json.dumps(key, default=str) if isinstance(key, dict) else key),
    AfterValidator(_check_private_key),
]


class ServiceAccountSettings(SettingsModel):
    """A service account of PingOne Advanced Identity Cloud, which reads users in place of an admin.

    `baseURL` must then lead to the tenant's own host, not to a realm's custom domain.
    """

    id: Name
    """The account's id, as the tenant's console shows it."""
    private_key: _PrivateKey
    """Its private key: the JWK that the console hands out, or PEM. Write `${file:PATH}` to read a file."""
    scope: Name = "fr:am:*"
    """The scopes to ask for. The account must have been given them."""
    audience: Name | None = None
    """The token endpoint on the tenant's own host, for a `baseURL` that is a proxy before that host. It does
    not make a realm's custom domain work. Absent: it follows from `baseURL`."""


class OAuthSettings(SettingsModel):
    """The OAuth 2.0 client that the gateway is in AM."""

    client_id: Name
    """The client's id."""
    client_auth: Literal["basic", "post", "private_key_jwt", "tls"] = "basic"
    """How the client authenticates; it must match the client's profile in AM. `basic` and `post` send
    `clientSecret`, `private_key_jwt` signs with `privateKey`, and `tls` shows `outbound.tls.certFile`."""
    client_secret: Secret | None = None
    """The client's secret. Required with `basic` and `post`."""
    private_key: _PrivateKey | None = None
    """An RSA or EC private key, as PEM or a JWK. Required with `private_key_jwt`."""
    key_id: Name | None = None
    """The `kid` under which AM knows that key. Absent: the JWK's own, if it has one."""
    key_algorithm: Name | None = None
    """What to sign with, such as `PS256`. Absent: the JWK's own, else `RS256` or the EC key's curve's."""
    audience: Name | None = None
    """The `aud` of what is signed. Absent: the token endpoint in AM's discovery document."""
    redirect_uri: Name
    """A redirect URI registered for the client, letter for letter. Nothing is ever sent to it."""
    authorize_method: Literal["post", "get"] = "post"
    """How the code is asked for. `get` is for a server that refuses the SSO token as `csrf` on a POST, such
    as OpenAM 16.1.1 and 16.1.2. It needs both the provider and the client to skip consent."""
    scope: str = "openid profile email phone"
    """The scopes to ask for, separated by spaces."""
    issuer: str | None = None
    """The issuer to expect in ID tokens. Absent: the one in AM's discovery document."""

    @model_validator(mode="wrap")
    @classmethod
    def _has_its_credential(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        needs = {"basic": ["clientSecret"], "post": ["clientSecret"], "private_key_jwt": ["privateKey"]}
        return requiring(data, validate, lambda keys: needs.get(str(keys.get("clientAuth", "basic")), []))

    @field_validator("private_key")
    @classmethod
    def _is_used(cls, key: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        if key is not None and info.data.get("client_auth", "private_key_jwt") != "private_key_jwt":
            raise ValueError("is used only with clientAuth: private_key_jwt")
        return key

    @field_validator("key_algorithm")
    @classmethod
    def _suits_the_key(cls, algorithm: str | None, info: ValidationInfo) -> str | None:
        if key := info.data.get("private_key"):
            Signer(key.get_secret_value(), algorithm=algorithm)
        return algorithm

    @field_validator("scope")
    @classmethod
    def _has_openid(cls, scope: str) -> str:
        if "openid" not in scope.split():
            raise ValueError("must include openid, or AM gives no ID token")
        return scope


class AttributeNames(SettingsModel):
    """The directory attributes that are read. Letter case does not matter."""

    user_name: Name = "uid"
    """The user's name as the directory spells it, such as `sAMAccountName` in Active Directory."""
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
    """Shows that a user has security questions: a true flag, or a list with entries, as `kbaInfo` is."""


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
    """The tree's endpoint. `authIndexType` and `authIndexValue` are added unless its query has them. Absent:
    it follows from the keys above, as do the next four."""
    authorize_url: _Template | None = None
    """The OAuth 2.0 authorize endpoint."""
    access_token_url: _Template | None = None
    """The OAuth 2.0 token endpoint. Discovery, revocation and userinfo are looked for beside it, with
    the same query."""
    am_admin_auth_url: _Template | None = None
    """Where the admin logs in."""
    am_admin_user_info_url: _Template | None = None
    """Where an account is read, with `{{username}}` in the path or in a `_queryFilter`."""
    service_account: ServiceAccountSettings | None = None
    """On Identity Cloud, which has no admin password, this takes the place of the next two keys."""
    am_admin_username: Name | None = None
    """A delegated admin who may read users. Required unless there is a `serviceAccount`."""
    am_admin_password: Secret | None = None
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

    @model_validator(mode="wrap")
    @classmethod
    def _has_a_reader(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        admin = ["amAdminUsername", "amAdminPassword"]
        return requiring(data, validate, lambda keys: admin if keys.get("serviceAccount") is None else [])

    @field_validator("am_admin_username", "am_admin_password")
    @classmethod
    def _is_the_only_reader(cls, value: object, info: ValidationInfo) -> object:
        if value is not None and info.data.get("service_account"):
            raise ValueError("cannot stand beside serviceAccount: remove one of them")
        return value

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
    def tree_url(self) -> httpx.URL:
        """Where the tree runs. Without the two index values, AM would run the realm's default tree."""
        url = httpx.URL(self.expand(self.auth_url or f"{self.json_url}/authenticate"))
        index = {"authIndexType": self.auth_index_type, "authIndexValue": self.auth_index_value}
        lacking = {name: value for name, value in index.items() if not url.params.get(name)}
        return url.copy_merge_params(lacking) if lacking else url

    @property
    def user_url(self) -> str:
        """Where an account is read, with `{{username}}` still in it."""
        if self.am_admin_user_info_url:
            return self.expand(self.am_admin_user_info_url)
        if self.service_account:  # Identity Cloud's ids are UUIDs, so only a query finds a name.
            name = quote(self.attributes.user_name, safe="")
            return self.json_url + "/users?_queryFilter=" + name + "%20eq%20%22{{username}}%22&_fields="
        return self.json_url + "/users/{{username}}?_fields="

    @property
    def token_url(self) -> str:
        return self.expand(self.access_token_url or f"{self.base_url}/oauth2/{self._realm_path}/access_token")

    @property
    def oauth_url(self) -> str:
        """The realm's place under `/oauth2`."""
        return self.token_url.partition("?")[0].rstrip("/").rpartition("/")[0]

    @property
    def discovery_url(self) -> str:
        return self.beside_token_url(".well-known/openid-configuration")

    def beside_token_url(self, path: str) -> str:
        """Another OAuth endpoint. It keeps the token endpoint's query, which may be what names the realm."""
        _, mark, query = self.token_url.partition("?")
        return f"{self.oauth_url}/{path}{mark}{query}"

    def expand(self, template: str) -> str:
        """Fill in the `${...}` placeholders of a configured URL."""
        path, mark, query = template.partition("?")
        if not self._realms:
            path = path.replace("/realms/${realm}", "")
        values = {
            "realm": "/realms/".join(self._realms),
            "authIndexType": quote(self.auth_index_type, safe=""),
            "authIndexValue": quote(self.auth_index_value, safe=""),
        }
        # A query spells a nested realm a/b, where a path has a/realms/b.
        query = query.replace("${realm}", "/".join(self._realms))
        return _PLACEHOLDER.sub(lambda found: values[found[1]], path + mark + query)

    @property
    def _realms(self) -> list[str]:
        names = [quote(name, safe="") for name in self.realm.split("/") if name]
        return [] if names == ["root"] else names

    @property
    def _realm_path(self) -> str:
        return "/".join(["realms/root", *(f"realms/{name}" for name in self._realms)])

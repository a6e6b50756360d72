"""The bodies of the routes beside `/authenticate`. They are also the source of the OpenAPI document."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from flows import AccessInfo, Factor


class RefreshTokenBody(TypedDict):
    """For clients that hold their tokens themselves. Browsers send no body."""

    refreshToken: NotRequired[str | None]


class LogoutBody(RefreshTokenBody):
    """With `everywhere`, all of the user's sign-ins end. A form may send the same fields.

    With `forgetDevices` beside it, the user's remembered devices are void too.
    """

    everywhere: NotRequired[bool]
    forgetDevices: NotRequired[bool]


class Refreshed(TypedDict):
    """New tokens. They are in `accessInfo` only if the refresh token came in the body."""

    status: Literal["success"]
    userId: str
    roles: list[str]
    accessExpiresIn: int
    accessInfo: AccessInfo


class LoggedOut(TypedDict):
    """The tokens are revoked, if there were any."""

    status: Literal["success"]
    stage: Literal["credentials"]


class SignedIn(TypedDict):
    """The user behind a live access token. `factor` is the last of `factors`, or `none`."""

    userId: str
    roles: list[str]
    factor: Factor
    factors: list[Factor]
    signedInAt: str
    accessExpiresIn: int


class Health(TypedDict):
    """The state of the gateway. `/readyz` adds that of `am` and of `store`."""

    status: Literal["ok", "down", "draining"]

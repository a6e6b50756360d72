"""Users' soft tokens, as `devices.ndi` declares them."""

import hashlib
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from gateway.sandbox._phones import PhoneError
from gateway.sandbox._users import User


class _Declared(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    name: str = "Sample phone"
    status: Literal["active", "suspended", "revoked", "dormant"] = "active"
    certificate: Literal["good", "revoked", "unknown", "expired"] = "good"


@dataclass(frozen=True)
class SoftToken:
    user_id: str
    ndi_id: str
    uuid: str
    is_preferred: bool
    name: str
    status: str
    certificate: str
    serial: int

    @property
    def ff_id(self) -> str:
        return str(uuid.uuid5(uuid.NAMESPACE_OID, str(self.serial)))

    @property
    def token_sn(self) -> str:
        return f"ST{self.serial:x}"


def tokens_of(user: User) -> list[SoftToken]:
    """The first is the preferred one. NDI knows the user by the attributes `ndiId` and `ndiUuid`."""
    listed = user.devices.get("ndi", [])
    try:
        declared = [_Declared.model_validate(d) for d in (listed if isinstance(listed, list) else [listed])]
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(["devices.ndi", *map(str, first["loc"])])
        raise PhoneError(f"{user.user_id}: {where}: {first['msg']}") from None
    ndi_id = (user.attributes.get("ndiId") or [user.user_id])[0]
    lasting_id = (user.attributes.get("ndiUuid") or [str(uuid.uuid5(uuid.NAMESPACE_OID, ndi_id))])[0]
    return [
        SoftToken(user.user_id, ndi_id, lasting_id, at == 0, **each.model_dump(), serial=_serial(user, at))
        for at, each in enumerate(declared)
    ]


def all_tokens(users: Iterable[User]) -> list[SoftToken]:
    return [token for user in users for token in tokens_of(user)]


def _serial(user: User, place: int) -> int:
    return 2**48 + int.from_bytes(hashlib.sha256(f"{user.user_id.casefold()} {place}".encode()).digest()[:6])

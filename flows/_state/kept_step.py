"""AM's steps as they are stored. No I/O."""

import binascii
import struct
from typing import Any

import orjson

_LENGTH = struct.Struct("!I")
# Text with +, / or = would not come back as it was, so it is made to fail the decoding.
_TO_STANDARD = bytes.maketrans(b"-_+/=", b"+/!!!")
_TO_URL_SAFE = bytes.maketrans(b"+/", b"-_")


def _encode(data: bytes) -> bytes:
    return binascii.b2a_base64(data, newline=False).translate(_TO_URL_SAFE)


class KeptStep:
    """A step as JSON or packed, each form made only when it is needed.

    Most of a sign-in's size is AM's authIds, which are base64, so their longest part is stored decoded.
    """

    __slots__ = ("_packed", "_raw")

    def __init__(self, step: dict[str, Any] | bytes) -> None:
        self._raw = None if isinstance(step, bytes) else step
        self._packed = step if isinstance(step, bytes) else b""

    @property
    def raw(self) -> dict[str, Any]:
        if self._raw is None:
            end = _LENGTH.size + _LENGTH.unpack_from(self._packed)[0]
            before, after, step = orjson.loads(self._packed[end:])
            self._raw = {
                **step,
                "authId": before + _encode(self._packed[_LENGTH.size : end]).decode() + after,
            }
        return self._raw

    @property
    def packed(self) -> bytes:
        if not self._packed:
            auth_id: str = self.raw.get("authId") or ""
            longest = max(auth_id.split("."), key=len)
            start, text = auth_id.find(longest), longest[: len(longest) // 4 * 4].encode()
            try:
                decoded = binascii.a2b_base64(text.translate(_TO_STANDARD), strict_mode=True)
            except binascii.Error:
                decoded = text = b""
            rest = [auth_id[:start], auth_id[start + len(text) :], {**self.raw, "authId": ""}]
            self._packed = _LENGTH.pack(len(decoded)) + decoded + orjson.dumps(rest)
        return self._packed

"""The recovery codes that AM shows once, which it sends only inside a script. No I/O.

This module is shared within Stagedoor and is not part of the supported interface.
"""

import html
import re
from typing import NamedTuple

# What joins the script's string literals, and the escaped white space within them.
_JOINTS = re.compile(r'"\s{0,200}\+\s{0,200}"|\\[nrt]')
_CODE = re.compile(r"""class=\\?["']text-center\\?["']>\s{0,200}([A-Za-z0-9-]{6,64})\s{0,200}</div>""")
_DEVICE_NAME = re.compile(r"<em>(.{0,500}?)</em>")


class RecoveryCodes(NamedTuple):
    codes: list[str]
    device_name: str | None

    def __repr__(self) -> str:
        return f"RecoveryCodes({len(self.codes)})"


def read_recovery_codes(script: str) -> RecoveryCodes | None:
    """None if the script shows no codes."""
    # The device's name is the user's own text and follows the codes, so nothing from there on is a code.
    page, marker, rest = _JOINTS.sub("", script).partition("<em>")
    codes = _CODE.findall(page)
    name = _DEVICE_NAME.match(marker + rest)
    return RecoveryCodes(codes, name and html.unescape(name[1])) if codes else None

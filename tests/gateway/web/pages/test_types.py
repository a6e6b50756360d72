"""The declarations describe the client, and the replies that the gateway really gives."""

import re
from pathlib import Path

import gateway
from flows import STAGE_FIELDS, AccessInfo, Envelope, Ongoing
from flows._replies import ApprovalInfo, FailureReason
from tests.support.node import find_package, run_node

STATIC = Path(gateway.__file__).parent / "web/pages/static"


def test_tsc_accepts_the_client_its_declarations_and_their_use():
    options = "--noEmit --strict --allowJs --checkJs --skipDefaultLibCheck --target es2022 --module es2022"
    files = [STATIC / "stagedoor.js", STATIC / "stagedoor.d.ts", Path(__file__).with_name("usage.ts")]

    assert run_node(find_package("typescript") / "bin/tsc", *options.split(), *files) == ""


def test_every_field_of_a_reply_is_declared():
    declared = set(re.findall(r"^  (\w+)\??:", (STATIC / "stagedoor.d.ts").read_text(), re.MULTILINE))
    shapes = [*STAGE_FIELDS.values(), AccessInfo, ApprovalInfo, Envelope, FailureReason, Ongoing]

    assert {field for shape in shapes for field in shape.__annotations__} <= declared

"""Putting each node's script together from the files in `scripts/`. A legacy script can import nothing."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import phonenumbers

from gateway.documents.journeys import SCRIPT_MARK

_FOLDER = Path(__file__).with_name("scripts")
_HELPERS = {
    "metadata": ("engine",),
    "delivery": ("engine", "contacts"),
    "sender": ("engine", "bytes", "secrets"),
    "passcode": ("engine", "bytes"),
    "question": ("engine", "bytes", "sha256"),
    "verdict": ("engine", "bytes", "sha256", "secrets"),
}
_HEAD = """\
{mark} {kind}
// Written by "stagedoor tree export". SETTINGS follows the gateway's configuration, so export again when
// that changes. The node's own logic is in the last section, below the helpers.

var SETTINGS = {settings};
"""


def script_source(kind: str, settings: Mapping[str, Any]) -> str:
    files = [(_FOLDER / f"{name}.js").read_text("utf-8") for name in (*_HELPERS[kind], kind)]
    # JSON in ASCII is a JavaScript literal, whatever a label holds.
    return "\n".join(
        [_HEAD.format(mark=SCRIPT_MARK, kind=kind, settings=json.dumps(settings, indent=2)), *files]
    )


def phone_rules(region: str) -> dict[str, str]:
    """The numbering plan by which the gateway reads a stored number, as patterns for the script."""
    plans = {
        name: phonenumbers.PhoneMetadata.metadata_for_region(name) for name in phonenumbers.SUPPORTED_REGIONS
    }
    home = plans[region]
    if home is None or home.general_desc is None:
        raise ValueError(f"no numbering plan is known for {region}")
    sharing = [
        plan.general_desc for plan in plans.values() if plan and plan.country_code == home.country_code
    ]
    with_zero = {plan.country_code or 0 for plan in plans.values() if plan and plan.national_prefix == "0"}
    return {
        "countryCode": str(home.country_code),
        "nationalNumber": "|".join(sorted({each.national_number_pattern or "" for each in sharing if each})),
        "internationalPrefix": home.international_prefix or "00",
        "trunkPrefix": home.national_prefix_for_parsing or "",
        "trunkRewrite": (home.national_prefix_transform_rule or "").replace("\\", "$"),
        "codesWithTrunkZero": "|".join(map(str, sorted(with_zero))),
    }

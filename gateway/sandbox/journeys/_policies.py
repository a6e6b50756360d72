"""The profile as IDM shows it to nodes, and the policies that it holds new values to."""

import copy
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gateway.sandbox._account import Account
from gateway.sandbox.journeys._visit import Visit


@dataclass(frozen=True)
class Policy:
    id: str
    requirement: str
    holds: Callable[[str], object]
    params: dict[str, Any] = field(default_factory=dict)


_REQUIRED = Policy("required", "REQUIRED", bool)
_POLICIES = {
    "userName": [
        _REQUIRED,
        Policy("maximum-length", "MAX_LENGTH", lambda text: len(text) <= 255, {"maxLength": 255}),
        Policy(
            "cannot-contain-characters",
            "CANNOT_CONTAIN_CHARACTERS",
            lambda text: "/" not in text,
            {"forbiddenChars": ["/"]},
        ),
    ],
    "password": [
        Policy("minimum-length", "MIN_LENGTH", lambda text: len(text) >= 8, {"minLength": 8}),
        Policy(
            "at-least-X-capitals", "AT_LEAST_X_CAPITAL_LETTERS", re.compile("[A-Z]").search, {"numCaps": 1}
        ),
        Policy("at-least-X-numbers", "AT_LEAST_X_NUMBERS", re.compile("[0-9]").search, {"numNums": 1}),
    ],
    "mail": [
        _REQUIRED,
        Policy(
            "valid-email-address-format",
            "VALID_EMAIL_ADDRESS_FORMAT",
            re.compile(r"[^@\s]{1,64}@[^@\s.]{1,63}(\.[^@\s.]{1,63}){1,8}").fullmatch,
        ),
    ],
    "telephoneNumber": [Policy("regexpMatches", "MATCH_REGEXP", re.compile(r"\+?[0-9\- ()]*").fullmatch)],
}


def policies_for(attribute: str, visit: Visit) -> list[Policy]:
    is_free = Policy("valid-username", "VALID_USERNAME", lambda name: not visit.sandbox.directory.find(name))
    return _POLICIES.get(attribute, []) + ([is_free] if attribute == "userName" else [])


def policy_outputs(attribute: str, policies: list[Policy], value: str | None) -> dict[str, Any]:
    """A callback's `policies`, and the `failedPolicies` of that value."""
    described = {
        "policyRequirements": [each.requirement for each in policies],
        "fallbackPolicies": None,
        "name": attribute,
        "policies": [
            {"policyRequirements": [one.requirement], "policyId": one.id} | _params(one) for one in policies
        ],
        "conditionalPolicies": None,
    }
    failed = [each for each in policies if value is not None and not each.holds(value)]
    return {
        "policies": described if policies else {},
        "failedPolicies": [
            json.dumps({"policyRequirement": one.requirement} | _params(one)) for one in failed
        ],
    }


def _params(policy: Policy) -> dict[str, Any]:
    return {"params": policy.params} if policy.params else {}


def profile_of(account: Account) -> dict[str, Any]:
    user = account.user
    standard = {
        "_id": str(account.uuid),
        "userName": user.user_id,
        "accountStatus": user.status.lower(),
        "mail": next(iter(user.emails), None),
        "telephoneNumber": next(iter(user.phones), None),
        "kbaInfo": [{"customQuestion": each.question} for each in user.kba] or None,
    }
    first_values = {name: values[0] for name, values in user.attributes.items() if values}
    return {
        name: value for name, value in (standard | first_values | user.profile).items() if value is not None
    }


def value_at(profile: Mapping[str, Any], pointer: str) -> Any:
    """The value at a path such as `preferences/updates`."""
    value: Any = profile
    for key in pointer.strip("/").split("/"):
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def with_values(profile: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    changed = copy.deepcopy(dict(profile))
    for pointer, value in values.items():
        *parents, last = pointer.strip("/").split("/")
        section = changed
        for key in parents:
            if not isinstance(section.get(key), dict):
                section[key] = {}
            section = section[key]
        section[last] = value
    return changed


def collected(visit: Visit) -> dict[str, Any]:
    """The values that nodes have gathered, by path, which a Patch or Create Object node stores."""
    attributes: dict[str, Any] = visit.shared.setdefault("objectAttributes", {})
    return attributes


def find_by(visit: Visit, attribute: str, value: object) -> list[Account]:
    wanted = str(value).strip().casefold()
    return [
        account
        for account in visit.sandbox.directory
        if wanted and wanted == str(value_at(profile_of(account), attribute) or "").casefold()
    ]

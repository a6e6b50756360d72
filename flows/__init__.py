"""The staged sign-in: its moves, its transition table, and what it needs from outside.

These names are what `gateway` builds on. Programs should use `gateway` itself.
"""

from flows._budgets import Budget, BudgetError, network_of
from flows._dependencies import Dependencies
from flows._device_print import is_empty_print
from flows._failures import Failure, RefusalError
from flows._faults import FAULTS
from flows._flow import Flow
from flows._keyring import Keyring
from flows._lease import Lease
from flows._moves import PUBLISHED_MOVES, invalid, read_object
from flows._ports import (
    Answer,
    ApprovalRequest,
    Audit,
    Authenticator,
    Caller,
    Decision,
    Device,
    Factor,
    Grant,
    Person,
    Prompt,
    ServiceError,
)
from flows._replies import STAGE_FIELDS, AccessInfo, Envelope, Ongoing, Reply, access_info, timestamp
from flows._settings import Client, FailureOverride, Limits, Policy, RateText, SuperToken, TreeNames
from flows._sign_in import Ask, Stage
from flows._stages.final import roles_in
from flows._steps import Contract, ParsedStep
from flows._store import Claim, Entry, Store, StoreError, Tally
from flows._table import transitions

__all__ = [
    "FAULTS",
    "PUBLISHED_MOVES",
    "STAGE_FIELDS",
    "AccessInfo",
    "Answer",
    "ApprovalRequest",
    "Ask",
    "Audit",
    "Authenticator",
    "Budget",
    "BudgetError",
    "Caller",
    "Claim",
    "Client",
    "Contract",
    "Decision",
    "Dependencies",
    "Device",
    "Entry",
    "Envelope",
    "Factor",
    "Failure",
    "FailureOverride",
    "Flow",
    "Grant",
    "Keyring",
    "Lease",
    "Limits",
    "Ongoing",
    "ParsedStep",
    "Person",
    "Policy",
    "Prompt",
    "RateText",
    "RefusalError",
    "Reply",
    "ServiceError",
    "Stage",
    "Store",
    "StoreError",
    "SuperToken",
    "Tally",
    "TreeNames",
    "access_info",
    "invalid",
    "is_empty_print",
    "network_of",
    "read_object",
    "roles_in",
    "timestamp",
    "transitions",
]

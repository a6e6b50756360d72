"""The staged sign-in: its moves, its transition table, and what it needs from outside.

These names are what `gateway` builds on. Programs should use `gateway` itself.
"""

from flows._budgets import Budget, BudgetError, network_of
from flows._catalog import MOVES, PUBLISHED_MOVES, STAGE_FIELDS, STAGES, branches, read_move
from flows._declaration import Declaration
from flows._dependencies import Dependencies
from flows._describe import StepView, describe_step, is_stock_prompt, known_words
from flows._device_print import is_empty_print
from flows._dialogue import Input, Line, Option
from flows._failures import Failure, RefusalError
from flows._faults import FAULTS
from flows._flow import Flow
from flows._keyring import Keyring
from flows._lease import Lease
from flows._moves import Move, invalid, read_object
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
from flows._prompts import deciding_words
from flows._replies import AccessInfo, Envelope, Ongoing, Reply, access_info, timestamp
from flows._settings import Client, FailureOverride, Limits, Policy, RateText, SuperToken, TreeNames
from flows._sign_in import Ask, Stage
from flows._stages.final import find_roles, roles_in
from flows._steps import Branch, Progress
from flows._store import Claim, Entry, Store, StoreError, Tally
from flows._table import transitions

__all__ = [
    "FAULTS",
    "MOVES",
    "PUBLISHED_MOVES",
    "STAGES",
    "STAGE_FIELDS",
    "AccessInfo",
    "Answer",
    "ApprovalRequest",
    "Ask",
    "Audit",
    "Authenticator",
    "Branch",
    "Budget",
    "BudgetError",
    "Caller",
    "Claim",
    "Client",
    "Decision",
    "Declaration",
    "Dependencies",
    "Device",
    "Entry",
    "Envelope",
    "Factor",
    "Failure",
    "FailureOverride",
    "Flow",
    "Grant",
    "Input",
    "Keyring",
    "Lease",
    "Limits",
    "Line",
    "Move",
    "Ongoing",
    "Option",
    "Person",
    "Policy",
    "Progress",
    "Prompt",
    "RateText",
    "RefusalError",
    "Reply",
    "ServiceError",
    "Stage",
    "StepView",
    "Store",
    "StoreError",
    "SuperToken",
    "Tally",
    "TreeNames",
    "access_info",
    "branches",
    "deciding_words",
    "describe_step",
    "find_roles",
    "invalid",
    "is_empty_print",
    "is_stock_prompt",
    "known_words",
    "network_of",
    "read_move",
    "read_object",
    "roles_in",
    "timestamp",
    "transitions",
]

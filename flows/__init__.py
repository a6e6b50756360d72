"""The staged sign-in: its moves, its transition table, and what it needs from outside.

These names are what `gateway` builds on. Programs should use `gateway` itself.
"""

from flows._budgets import Budgets, BudgetState
from flows._catalog import MOVES, PUBLISHED_MOVES, STAGE_FIELDS, STAGES, branches, read_move
from flows._dependencies import Dependencies
from flows._describe import StepView, describe_step, is_stock_prompt, known_words
from flows._device_print import is_empty_print
from flows._evidence import (
    MARKS,
    Answered,
    Attempted,
    Ended,
    Event,
    Evidence,
    Identified,
    Refusal,
    Resumed,
    Subject,
    UserChanged,
    Verdict,
    after,
    foreign_marks,
    verdict,
)
from flows._failures import Failure, RefusalError
from flows._faults import FAULTS
from flows._flow import Flow
from flows._guards.locks import lock_of
from flows._messages.dialogue import Input, Option
from flows._messages.moves import Move, invalid, read_object
from flows._messages.replies import AccessInfo, Envelope, Ongoing, Reply, access_info, timestamp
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
from flows._settings import Client, FailureOverride, Limits, Policy, RateText, SuperToken, TreeNames
from flows._stages.final import find_roles
from flows._state.sign_in import Stage
from flows._steps.events import mail_first
from flows._steps.progress import Progress
from flows._steps.prompts import deciding_words
from flows._steps.purposes import Purpose
from flows._storage.account_notes import forget_devices
from flows._storage.budget import Budget, BudgetError, network_of
from flows._storage.keyring import Keyring
from flows._storage.lease import Lease
from flows._storage.store import Claim, Entry, Store, StoreError, Tally
from flows._table import transitions

__all__ = [
    "FAULTS",
    "MARKS",
    "MOVES",
    "PUBLISHED_MOVES",
    "STAGES",
    "STAGE_FIELDS",
    "AccessInfo",
    "Answer",
    "Answered",
    "ApprovalRequest",
    "Attempted",
    "Audit",
    "Authenticator",
    "Budget",
    "BudgetError",
    "BudgetState",
    "Budgets",
    "Caller",
    "Claim",
    "Client",
    "Decision",
    "Dependencies",
    "Device",
    "Ended",
    "Entry",
    "Envelope",
    "Event",
    "Evidence",
    "Factor",
    "Failure",
    "FailureOverride",
    "Flow",
    "Grant",
    "Identified",
    "Input",
    "Keyring",
    "Lease",
    "Limits",
    "Move",
    "Ongoing",
    "Option",
    "Person",
    "Policy",
    "Progress",
    "Prompt",
    "Purpose",
    "RateText",
    "Refusal",
    "RefusalError",
    "Reply",
    "Resumed",
    "ServiceError",
    "Stage",
    "StepView",
    "Store",
    "StoreError",
    "Subject",
    "SuperToken",
    "Tally",
    "TreeNames",
    "UserChanged",
    "Verdict",
    "access_info",
    "after",
    "branches",
    "deciding_words",
    "describe_step",
    "find_roles",
    "foreign_marks",
    "forget_devices",
    "invalid",
    "is_empty_print",
    "is_stock_prompt",
    "known_words",
    "lock_of",
    "mail_first",
    "network_of",
    "read_move",
    "read_object",
    "timestamp",
    "transitions",
    "verdict",
]

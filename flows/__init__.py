"""The staged sign-in: its moves, its transition table, and what it needs from outside."""

from flows._failures import Failure, RefusalError
from flows._settings import Client, FailureOverride, Limits, Policy, SuperToken, TreeNames
from flows._store import Claim, Entry, Store, StoreError, Tally

__all__ = [
    "Claim",
    "Client",
    "Entry",
    "Failure",
    "FailureOverride",
    "Limits",
    "Policy",
    "RefusalError",
    "Store",
    "StoreError",
    "SuperToken",
    "Tally",
    "TreeNames",
]

"""Whether an account is locked, and for how long. No I/O."""

import math

from flows._failures import Failure, RefusalError
from flows._settings import Policy
from forgerock import Account


def lock_of(
    account: Account | None, policy: Policy, now: float, *, am_locked_out: bool
) -> RefusalError | None:
    """`am_locked_out` is AM's own word. AM never says for how long, so the configured time is reported."""
    duration = policy.softlock_expiration_seconds
    if account is not None and account.is_hard_locked:
        return RefusalError(Failure.HARD_LOCKED)
    locked_at = account.locked_at if account is not None else None
    # Capped, since the directory's clock may be ahead of ours.
    remaining = min(math.ceil(locked_at.timestamp() + duration - now), duration) if locked_at else 0
    if remaining > 0:
        return RefusalError(Failure.SOFT_LOCKED, secondsRemaining=remaining)
    return RefusalError(Failure.SOFT_LOCKED, secondsRemaining=max(duration, 1)) if am_locked_out else None

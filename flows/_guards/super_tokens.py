"""Secrets that let a known caller skip a check."""

import hashlib
import hmac
from collections.abc import Collection

from flows._context import MoveContext
from flows._failures import Failure, RefusalError


def require_super_token(context: MoveContext, value: str, purposes: Collection[str]) -> str:
    """The token's name. A wrong value, purpose or address is `ist` alike; the audit log tells them apart."""
    digest, address = hashlib.sha256(value.encode()).hexdigest(), context.caller.address
    known = [token for token in context.deps.super_tokens if hmac.compare_digest(token.sha256, digest)]
    fitting = [token for token in known if token.purpose in purposes]
    for token in fitting:
        if not token.networks or (address is not None and any(address in net for net in token.networks)):
            return token.name
    wrong = "address" if fitting else "purpose" if known else "value"
    context.audit("attempt", factor="superToken", outcome="failed", reason=f"wrong {wrong}")
    raise RefusalError(Failure.INVALID_SUPER_TOKEN)

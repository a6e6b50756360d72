"""This vendor's lines in the audit log."""

from flows import Caller
from gateway.authenticators._context import VendorContext


def note(context: VendorContext, event: str, user_id: str | None, caller: Caller, **fields: object) -> None:
    context.audit(event, provider="saltedge", user=user_id, address=caller.address_text, **fields)

"""Who may add a phone. An enrolled phone is a second factor from then on, and can approve payments."""

from flows import Factor
from gateway.web.sessions import Session

_FRESH_SECONDS = 300
# Were their approvals to count for each other, a passcode could enrol with one and so open the other.
_ENROLLED_HERE = {"saltedge", "nevis"}


def why_not_enrol(session: Session, now: float, *, provider: str, has_device: bool) -> str | None:
    """None if this sign-in may enrol a device with `provider`; else the reason, fit to show the user."""
    if now - session.signed_in_at > _FRESH_SECONDS:
        return "Sign in again: adding a device needs a sign-in of the last five minutes."
    if (
        session.factor not in {Factor.OTP, Factor.APP, Factor.PASSKEY, Factor.APPROVAL}
        or not session.may_enrol
    ):
        return "Sign in again with a passcode or an approval: adding a device needs one of these."
    is_by_own_device = session.factor is Factor.APPROVAL and session.provider not in _ENROLLED_HERE - {
        provider
    }
    if has_device and not is_by_own_device:
        return "Sign in again and approve on the device that you already have."
    return None

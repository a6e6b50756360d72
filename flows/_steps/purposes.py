"""What a callback can be for."""

from enum import StrEnum

from flows._ports import Factor


class Purpose(StrEnum):
    """What a callback of the tree asks for. The values are stored, so they never change."""

    USER_NAME = "user name"
    SECRET = "password or passcode"  # noqa: S105
    """The user's password."""
    METADATA = "metadata"
    DEVICE_PRINT = "device print"
    FACTOR_CHOICE = "factor choice"
    OTP_DELIVERY = "OTP delivery"
    QUESTION = "question"
    NPPI_VERDICT = "NPPI verdict"
    EXTERNAL_VERDICT = "external verdict"
    AGGREGATOR_VERDICT = "aggregator verdict"
    REMEMBER_DEVICE = "remember device"
    PASSCODE = "passcode"
    APP_CODE = "code from an authenticator app"
    RECOVERY_CODE = "recovery code"
    OWN_QUESTION = "security question"
    PUSH = "push approval"
    WAIT = "wait"
    PASSKEY = "passkey"
    NEW_PASSKEY = "new passkey"
    REDIRECT = "redirect"
    FORM = "form"
    NEW_PASSWORD = "new password"  # noqa: S105
    OTHER_SECRET = "unrecognised secret"  # noqa: S105
    RELAY = "relayed callback"
    ENROLMENT = "enrolment"
    MAILED_LINK = "mailed link"
    # These do not decide what kind of step it is.
    MESSAGE = "message"
    BUTTONS = "buttons"
    PROVIDERS = "identity providers"
    DECLINE = "offer to decline"
    NOTHING = "nothing"


CODES = frozenset({Purpose.PASSCODE, Purpose.APP_CODE, Purpose.RECOVERY_CODE})
WAITS = frozenset({Purpose.PUSH, Purpose.WAIT})
PASSKEYS = frozenset({Purpose.PASSKEY, Purpose.NEW_PASSKEY})
CREDENTIALS = frozenset({Purpose.USER_NAME, Purpose.SECRET})
FACTORS = {
    Purpose.PASSCODE: Factor.OTP,
    Purpose.OTP_DELIVERY: Factor.OTP,
    Purpose.APP_CODE: Factor.APP,
    Purpose.RECOVERY_CODE: Factor.RECOVERY_CODE,
    Purpose.QUESTION: Factor.KBA,
    Purpose.OWN_QUESTION: Factor.KBA,
    Purpose.NPPI_VERDICT: Factor.NPPI,
    Purpose.EXTERNAL_VERDICT: Factor.APPROVAL,
    Purpose.PUSH: Factor.APPROVAL,
    Purpose.PASSKEY: Factor.PASSKEY,
}
"""The factor that each kind of step belongs to."""

"""Nodes that send the user something: passcodes, mail, and links that resume the journey."""

import secrets
from urllib.parse import urlencode

from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._checks import can_reach
from gateway.sandbox.journeys._policies import collected
from gateway.sandbox.journeys._visit import DECISION, NodeError, Result, Visit, decided, node_type

SUSPENDED = "SuspendedTextOutputCallback"
_MAIL_SERVER = {
    "hostName": "",
    "hostPort": 25,
    "username": "",
    "password": None,
    "fromEmailAddress": "",
    "sslOption": "SSL",
    "smsGatewayImplementationClass": "com.sun.identity.authentication.modules.hotp.DefaultSMSGatewayImpl",
}
_TEMPLATE = {"emailTemplateName": "", "emailAttribute": "mail", "identityAttribute": "userName"}


@node_type("OneTimePasswordGeneratorNode", length=8)
def generate_passcode(visit: Visit) -> Result:
    digits = visit.setting("length")
    visit.transient["oneTimePassword"] = str(secrets.randbelow(10**digits)).zfill(digits)
    visit.transient["oneTimePasswordTimestamp"] = int(visit.now)
    visit.progress.passcode_owner, visit.progress.possible_senders = "", []
    return "outcome"


@node_type(
    "OneTimePasswordSmtpSenderNode", **_MAIL_SERVER, emailAttribute="mail", emailSubject={}, emailContent={}
)
def _email_sender(visit: Visit) -> Result:
    # AM prefers an address in the journey's state to the one in the profile, whoever put it there.
    return _send(
        visit, "email", visit.shared.get("emailAddress") or next(iter(visit.account.user.emails), None)
    )


@node_type(
    "OneTimePasswordSmsSenderNode",
    **_MAIL_SERVER,
    mobilePhoneAttributeName="telephoneNumber",
    mobileCarrierAttributeName="",
    smsSubject={},
    smsContent={},
)
def _sms_sender(visit: Visit) -> Result:
    return _send(visit, "sms", next(iter(visit.account.user.phones), None))


def _send(visit: Visit, channel: str, contact: str | None) -> Result:
    account, passcode = visit.known_account, visit.state("oneTimePassword")
    if not passcode or not contact:
        raise NodeError(
            f"{visit.node.name}: there is no {'contact' if passcode else 'passcode'} to send with"
        )
    is_down = channel == "email" and visit.sandbox.variant.mail_server_down
    if is_down or (account and not can_reach(account.user, contact)):
        raise NodeError(
            f"{visit.node.name}: the message was not sent", "Failed to send the one-time password"
        )
    visit.send_passcode(channel, contact, passcode)
    return "outcome"


@node_type("OneTimePasswordCollectorDecisionNode", DECISION, passwordExpiryTime=5)
def _passcode_collector(visit: Visit) -> Result:
    if not visit.answer("passcode"):
        return [cb.prompted("passcode", "Password", visit.words("One Time Password"))]
    return decided(is_right_passcode(visit, visit.setting("passwordExpiryTime") * 60))


def is_right_passcode(visit: Visit, seconds: float) -> bool:
    is_current = visit.now < float(visit.state("oneTimePasswordTimestamp") or 0) + seconds
    is_right = is_current and visit.answer("passcode") == visit.state("oneTimePassword")
    return visit.checked("otp", is_right, visit.progress.passcode_owner)


@node_type("EmailTemplateNode", ("EMAIL_SENT", "EMAIL_NOT_SENT"), **_TEMPLATE)
def _email_template(visit: Visit) -> Result:
    return "EMAIL_SENT" if _recipient(visit, may_be_new=True) else "EMAIL_NOT_SENT"


@node_type("EmailSuspendNode", **_TEMPLATE, emailSuspendMessage={}, objectLookup=False)
def _email_suspend(visit: Visit) -> Result:
    if visit.callbacks:
        visit.checked("link", True)
        return "outcome"
    link = suspend(visit)
    if recipient := _recipient(visit, may_be_new=not visit.setting("objectLookup")):
        name, address = recipient
        visit.sandbox.deliver(name, "email", address, link=link)
    # The notice is the same when nothing was sent, so that it does not tell who has an account.
    notice = visit.text("emailSuspendMessage", "An email has been sent. Open the link in it to go on.")
    return [cb.Callback("suspended", SUSPENDED, {"message": notice, "messageType": "0"})]


def suspend(visit: Visit) -> str:
    """The link that resumes the journey."""
    visit.transient["suspendedId"] = suspended_id = secrets.token_urlsafe(20)
    query = {
        "suspendedId": suspended_id,
        "authIndexType": "service",
        "authIndexValue": visit.progress.journey,
    }
    return f"{visit.sandbox.return_url}?{urlencode(query)}"


def _recipient(visit: Visit, *, may_be_new: bool) -> tuple[str, str] | None:
    """The user's name and address, if mail can get there."""
    account = visit.known_account
    typed = collected(visit).get(visit.setting("emailAttribute")) if may_be_new else None
    address = typed or (account and next(iter(account.user.emails), None))
    if (
        not address
        or visit.sandbox.variant.mail_server_down
        or (account and not can_reach(account.user, address))
    ):
        return None
    return account.name if account else visit.shared.get("username", address), address

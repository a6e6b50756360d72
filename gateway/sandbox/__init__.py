"""A simulator of AM and the services around it, for demos and tests. It never serves real users.

It imports nothing from the clients that it stands opposite, so that the two cannot share a mistake.
"""

from gateway.sandbox._calls import Call
from gateway.sandbox._exports import JourneySource, load_exports
from gateway.sandbox._faults import Fault
from gateway.sandbox._inbox import Message
from gateway.sandbox._outcomes import OutcomeRule, OutcomesSource
from gateway.sandbox._phones import PhoneError
from gateway.sandbox._sandbox import AGGREGATOR_TOKEN, MOBILE_TOKEN, Sandbox, merge_settings
from gateway.sandbox._services import RecaptchaToken
from gateway.sandbox._simulator import VENDORS
from gateway.sandbox._truth import FinishedJourney, JourneyEvent
from gateway.sandbox._users import Person, Question, User
from gateway.sandbox._users_file import load_users
from gateway.sandbox._variant import Variant

__all__ = [
    "AGGREGATOR_TOKEN",
    "MOBILE_TOKEN",
    "VENDORS",
    "Call",
    "Fault",
    "FinishedJourney",
    "JourneyEvent",
    "JourneySource",
    "Message",
    "OutcomeRule",
    "OutcomesSource",
    "Person",
    "PhoneError",
    "Question",
    "RecaptchaToken",
    "Sandbox",
    "User",
    "Variant",
    "load_exports",
    "load_users",
    "merge_settings",
]

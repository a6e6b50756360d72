"""An interpreter of AM's journeys, with its stock nodes."""

from gateway.sandbox.journeys import callbacks
from gateway.sandbox.journeys._bundled import bundled_journeys
from gateway.sandbox.journeys._gateway_settings import nodes_of, settings_for
from gateway.sandbox.journeys._interpreter import Step, advance
from gateway.sandbox.journeys._passcodes import note_call
from gateway.sandbox.journeys._policies import profile_of, value_at, with_values
from gateway.sandbox.journeys._preview import possible_steps
from gateway.sandbox.journeys._progress import Progress
from gateway.sandbox.journeys._query_filter import matches
from gateway.sandbox.journeys._rules import journey_problems
from gateway.sandbox.journeys._visit import (
    LOCKED_OUT,
    LOGIN_FAILURE,
    NODE_TYPES,
    NodeError,
    RequestDetails,
    Result,
    SetupError,
    Visit,
)
from gateway.sandbox.journeys._words import translate
from gateway.sandbox.journeys.callbacks import Callback
from gateway.sandbox.journeys.nodes.credentials import header_text
from gateway.sandbox.journeys.nodes.messages import SUSPENDED, suspend

__all__ = [
    "LOCKED_OUT",
    "LOGIN_FAILURE",
    "NODE_TYPES",
    "SUSPENDED",
    "Callback",
    "NodeError",
    "Progress",
    "RequestDetails",
    "Result",
    "SetupError",
    "Step",
    "Visit",
    "advance",
    "bundled_journeys",
    "callbacks",
    "header_text",
    "journey_problems",
    "matches",
    "nodes_of",
    "note_call",
    "possible_steps",
    "profile_of",
    "settings_for",
    "suspend",
    "translate",
    "value_at",
    "with_values",
]

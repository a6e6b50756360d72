"""What the gateway would make of a company's own journey: its steps, weak paths and settings."""

from gateway.cli.journeys._analysis import Analysis, Choice, analyse, read_journeys
from gateway.cli.journeys._marks import PROPERTIES as MARK_PROPERTIES
from gateway.cli.journeys._marks import Marking, marked_factors, plan_marks, with_marks
from gateway.cli.journeys._mermaid import mermaid
from gateway.cli.journeys._needs import as_yaml
from gateway.cli.journeys._outcomes import is_opaque
from gateway.cli.journeys._proofs import OF_FACTOR
from gateway.cli.journeys._realm import analyse_realm
from gateway.cli.journeys._report import report

__all__ = [
    "MARK_PROPERTIES",
    "OF_FACTOR",
    "Analysis",
    "Choice",
    "Marking",
    "analyse",
    "analyse_realm",
    "as_yaml",
    "is_opaque",
    "marked_factors",
    "mermaid",
    "plan_marks",
    "read_journeys",
    "report",
    "with_marks",
]

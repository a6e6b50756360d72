"""What the gateway would make of a company's own journey: its steps, weak paths and settings."""

from gateway.cli.journeys._analysis import Analysis, analyse, analyse_file
from gateway.cli.journeys._marks import PREFIX as MARK_PREFIX
from gateway.cli.journeys._marks import Marking, marked_factors, plan_marks, with_marks
from gateway.cli.journeys._mermaid import mermaid
from gateway.cli.journeys._needs import as_yaml
from gateway.cli.journeys._proofs import OF_FACTOR, is_opaque
from gateway.cli.journeys._realm import analyse_realm
from gateway.cli.journeys._report import report

__all__ = [
    "MARK_PREFIX",
    "OF_FACTOR",
    "Analysis",
    "Marking",
    "analyse",
    "analyse_file",
    "analyse_realm",
    "as_yaml",
    "is_opaque",
    "marked_factors",
    "mermaid",
    "plan_marks",
    "report",
    "with_marks",
]

"""What the gateway would make of a company's own journey: its steps, weak paths and settings."""

from gateway.cli.journeys._analysis import Analysis, analyse_file
from gateway.cli.journeys._mermaid import mermaid
from gateway.cli.journeys._needs import as_yaml
from gateway.cli.journeys._realm import analyse_realm
from gateway.cli.journeys._report import report

__all__ = ["Analysis", "analyse_file", "analyse_realm", "as_yaml", "mermaid", "report"]

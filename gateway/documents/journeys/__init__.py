"""Exported AM journeys, read into one small model."""

from gateway.documents.journeys._files import read_export
from gateway.documents.journeys._frodo import parse_export
from gateway.documents.journeys._model import FAILURE, SUCCESS, Export, Journey, Node, Script
from gateway.documents.journeys._own_scripts import (
    SCRIPT_MARK,
    as_sections,
    is_own_script,
    own_settings,
    written_for,
)

__all__ = [
    "FAILURE",
    "SCRIPT_MARK",
    "SUCCESS",
    "Export",
    "Journey",
    "Node",
    "Script",
    "as_sections",
    "is_own_script",
    "own_settings",
    "parse_export",
    "read_export",
    "written_for",
]

"""Exported AM journeys, read into one small model."""

from gateway.documents.journeys._attributes import managed_name
from gateway.documents.journeys._files import read_export, read_source
from gateway.documents.journeys._frodo import is_same_realm, parse_export, parse_realm
from gateway.documents.journeys._model import FAILURE, SUCCESS, Export, Journey, Node, Script
from gateway.documents.journeys._own_scripts import (
    SCRIPT_MARK,
    as_sections,
    is_own_script,
    own_settings,
    written_for,
)
from gateway.documents.journeys._scripts import required_by, without_comments
from gateway.documents.journeys._writing import Insertion, Rewrite

__all__ = [
    "FAILURE",
    "SCRIPT_MARK",
    "SUCCESS",
    "Export",
    "Insertion",
    "Journey",
    "Node",
    "Rewrite",
    "Script",
    "as_sections",
    "is_own_script",
    "is_same_realm",
    "managed_name",
    "own_settings",
    "parse_export",
    "parse_realm",
    "read_export",
    "read_source",
    "required_by",
    "without_comments",
    "written_for",
]

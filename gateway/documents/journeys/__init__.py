"""Exported AM journeys, read into one small model."""

from gateway.documents.journeys._files import read_export
from gateway.documents.journeys._frodo import parse_export
from gateway.documents.journeys._model import FAILURE, SUCCESS, Export, Journey, Node, Script

__all__ = ["FAILURE", "SUCCESS", "Export", "Journey", "Node", "Script", "parse_export", "read_export"]

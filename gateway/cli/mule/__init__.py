"""Converting the original flow's Mule properties."""

from gateway.cli.mule._convert import NOT_IN_PROPERTIES, convert_mule

__all__ = ["NOT_IN_PROPERTIES", "convert_mule"]

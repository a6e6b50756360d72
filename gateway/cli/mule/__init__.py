"""Converting the original flow's Mule properties."""

from gateway.cli.mule._convert import convert_mule

__all__ = ["convert_mule"]

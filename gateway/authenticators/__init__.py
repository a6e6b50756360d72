"""Approval on a phone, one folder per vendor."""

from gateway.authenticators._registry import VENDORS, section_model

__all__ = ["VENDORS", "section_model"]

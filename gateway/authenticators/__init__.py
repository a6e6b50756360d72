"""Approval on a phone, one folder per vendor."""

from gateway.authenticators._host import Host, Vendor
from gateway.authenticators._registry import build_vendor, section_model

__all__ = ["Host", "Vendor", "build_vendor", "section_model"]

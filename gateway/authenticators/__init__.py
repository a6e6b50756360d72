"""Approval on a phone, one folder per vendor."""

from gateway.authenticators._context import Vendor, VendorContext
from gateway.authenticators._registry import build_vendor, section_model

__all__ = ["Vendor", "VendorContext", "build_vendor", "section_model"]

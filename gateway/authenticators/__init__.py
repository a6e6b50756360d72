"""Approval on a phone, one folder per vendor."""

from gateway.authenticators._enrolment import why_not_enrol
from gateway.authenticators._host import Host, Vendor
from gateway.authenticators._registry import VENDORS, build_vendor, section_model

__all__ = ["VENDORS", "Host", "Vendor", "build_vendor", "section_model", "why_not_enrol"]

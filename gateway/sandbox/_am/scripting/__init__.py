"""Runs a journey's scripts in Rhino, as AM's Scripted Decision node would."""

from gateway.sandbox._am.scripting._own import missing_rhino, scripted_settings
from gateway.sandbox._am.scripting._runner import install

__all__ = ["install", "missing_rhino", "scripted_settings"]

"""Runs the scripts that `stagedoor tree export` writes, in Rhino, as AM's Scripted Decision node would."""

from gateway.sandbox._am.scripting._runner import install, missing_rhino, scripted_settings

__all__ = ["install", "missing_rhino", "scripted_settings"]

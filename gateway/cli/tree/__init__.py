"""`stagedoor tree export`: the journey that the gateway's contract describes, with its scripts."""

from gateway.cli.tree._command import tree_commands

__all__ = ["tree_commands"]

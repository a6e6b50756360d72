"""`stagedoor tree`: the journey that the gateway's contract describes, and marks for a company's own."""

from gateway.cli.tree._command import tree_commands

__all__ = ["tree_commands"]

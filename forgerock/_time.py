"""The former name of `forgerock.times`."""

from forgerock.times import is_permanent_lock, parse_generalized_time

__all__ = ["is_permanent_lock", "parse_generalized_time"]

"""The gateway and the sandbox together, with a panel that shows them at work. It never serves real users."""

from gateway.sandbox.demo._demo import Demo
from gateway.sandbox.demo._run import run

__all__ = ["Demo", "run"]

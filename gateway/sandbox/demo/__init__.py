"""The gateway and the sandbox together, with a panel that shows them at work. It never serves real users."""

from gateway.sandbox.demo._demo import DEMO_VARIANT, Demo
from gateway.sandbox.demo._run import run

__all__ = ["DEMO_VARIANT", "Demo", "run"]

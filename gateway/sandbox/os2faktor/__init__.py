"""OS2faktor: its backend, the page of its browser clients, and its users' phones."""

from gateway.sandbox.os2faktor._backend import OS2faktor as Vendor

__all__ = ["Vendor"]

"""NDI: its directory, a form factor authenticator, an ASP, a certificate authority, and its users' phones."""

from gateway.sandbox.ndi._ndi import Ndi as Vendor

__all__ = ["Vendor"]

"""AM's stock nodes. Importing a module here registers its node types."""

from gateway.sandbox.journeys._nodes import (  # noqa: F401
    _apps,
    _contract,
    _credentials,
    _devices,
    _federation,
    _flow,
    _messages,
    _page,
    _profile,
    _push,
    _vendors,
    _webauthn,
)

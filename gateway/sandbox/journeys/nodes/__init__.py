"""AM's stock nodes. Importing a module here registers its node types."""

from gateway.sandbox.journeys.nodes import (  # noqa: F401
    apps,
    contract,
    credentials,
    devices,
    federation,
    flow,
    messages,
    page,
    passkeys,
    profile,
    push,
    vendors,
)

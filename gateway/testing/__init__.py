"""A gateway and its sandbox in the test's own process. docs/qa.md is the guide."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gateway.sandbox import Call, Fault, Person, PhoneError, Question, User, Variant
    from gateway.testing._client import Reply
    from gateway.testing._local import Stagedoor

__all__ = ["Call", "Fault", "Person", "PhoneError", "Question", "Reply", "Stagedoor", "User", "Variant"]

_HOMES = {"Reply": "gateway.testing._client", "Stagedoor": "gateway.testing._local"}


def __getattr__(name: str) -> Any:
    # Imported on first use, because every pytest run on the machine loads this package.
    if name not in __all__:
        raise AttributeError(f"module 'gateway.testing' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "gateway.sandbox")), name)

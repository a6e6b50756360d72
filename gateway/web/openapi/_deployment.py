"""What the document depends on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from starlette.routing import Route

from flows import FailureOverride


@dataclass(frozen=True, kw_only=True)
class Deployment:
    public_url: str | None = None
    cookie_prefix: str = ""
    failures: Mapping[str, FailureOverride] = field(default_factory=dict)
    vendor_routes: Mapping[str, Sequence[Route]] = field(default_factory=dict)
    """The routes being served, by the name of the package whose `openapi.yaml` describes them."""

"""The root settings, and the wiring that makes an application of them."""

from gateway.app._wiring import Components, build_app, create_app

__all__ = ["Components", "build_app", "create_app"]

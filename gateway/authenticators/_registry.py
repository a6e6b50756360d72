"""The vendors. Each is a folder here, imported only when the settings name it."""

from collections.abc import Iterable
from functools import cache
from importlib import import_module
from typing import Any

from pydantic import create_model

from forgerock.fields import SettingsModel
from gateway.authenticators._context import Vendor, VendorContext

VENDORS: tuple[str, ...] = ("os2faktor", "saltedge", "nevis", "ndi")


def section_model(wanted: Iterable[str] = VENDORS) -> type[SettingsModel]:
    """The model of the `authenticators` section, with a key for each wanted vendor."""
    return _section_model(tuple(name for name in VENDORS if name in set(wanted)))


@cache
def _section_model(names: tuple[str, ...]) -> type[SettingsModel]:
    fields: dict[str, Any] = {
        name: (import_module(f"gateway.authenticators.{name}").Settings | None, None) for name in names
    }
    return create_model(
        "AuthenticatorSettings", __base__=SettingsModel, __doc__="Vendors of approval on a phone.", **fields
    )


def build_vendor(name: str, settings: object, context: VendorContext) -> Vendor:
    vendor: Vendor = import_module(f"gateway.authenticators.{name}").build(settings, context)
    return vendor

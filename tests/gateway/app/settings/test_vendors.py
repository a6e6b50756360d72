"""A vendor's section is treated like any other, although its model is found late."""

import json
import sys
from types import SimpleNamespace

import pytest

from forgerock.fields import Secret, SettingsModel
from gateway.app.settings._reference import reference_text
from gateway.app.settings._schema import schema_text
from gateway.authenticators import _registry
from tests.support.config_files import SMALL


class SampleSettings(SettingsModel):
    """A sample vendor."""

    api_key: Secret
    """Its key."""


@pytest.fixture(autouse=True)
def _vendor(monkeypatch):
    monkeypatch.setitem(
        sys.modules, "gateway.authenticators.sample2fa", SimpleNamespace(Settings=SampleSettings)
    )
    monkeypatch.setattr(_registry, "VENDORS", ("sample2fa",))
    monkeypatch.setattr(_registry.section_model, "__defaults__", (("sample2fa",),))


def test_its_values_keep_their_text(load):
    settings = load(SMALL + "authenticators: {sample2fa: {apiKey: 1.10}}")

    assert settings.authenticators["sample2fa"].api_key.get_secret_value() == "1.10"


def test_a_vendor_that_is_not_named_is_not_imported(load, monkeypatch):
    monkeypatch.setattr(_registry, "VENDORS", ("sample2fa", "cannot_be_imported"))
    monkeypatch.setattr(_registry.section_model, "__defaults__", (_registry.VENDORS,))

    assert list(load(SMALL + "authenticators: {sample2fa: {apiKey: k}}").authenticators) == ["sample2fa"]


@pytest.mark.parametrize(
    ("section", "said"),
    [
        ("{sampel2fa: {apiKey: k}}", "authenticators.sampel2fa: is not a known key. Did you mean sample2fa?"),
        (
            "{sample2fa: {apikey: k}}",
            "authenticators.sample2fa.apikey: is not a known key. Did you mean apiKey?",
        ),
        ("{sample2fa: {}}", "authenticators.sample2fa.apiKey: is required"),
    ],
)
def test_its_mistakes_get_suggestions(mistakes, section, said):
    assert mistakes(f"{SMALL}authenticators: {section}") == [f"app.yaml:15: {said}"]


def test_it_is_in_the_schema_and_the_reference():
    assert json.loads(schema_text())["$defs"]["SampleSettings"]["required"] == ["apiKey"]
    assert "### `authenticators.sample2fa`\n\nA sample vendor." in reference_text()

"""The sandbox against a client that its authors did not write."""

import json
from pathlib import Path

import pytest

from gateway.sandbox import Sandbox, Variant
from tests.support.node import run_node
from tests.support.sandbox_server import serve


@pytest.mark.parametrize(
    "variant",
    [Variant.spec(), Variant.modern(), Variant.modern(validated_callbacks=True, device_print="profile")],
    ids=["spec", "modern", "platform"],
)
def test_forgerocks_sdk_walks_the_tree_to_a_token(variant):
    sandbox = Sandbox(variant=variant)

    with serve(sandbox.app) as url:
        settings = json.dumps(sandbox.gateway_settings(url)["forgerock"])
        script = Path(__file__).with_name("vendor_sdk.mjs")
        result = json.loads(run_node(script, url, settings, needs=["@forgerock/javascript-sdk"]))

    assert result["outcome"] == "LoginSuccess"
    assert result["tokenId"] == ("" if variant.empty_token_id else result["cookie"])
    assert result["userinfo"]["sub"] == "otp"
    assert result["logout"] == 200
    assert [call.answered["passcode"] for call in sandbox.calls if "passcode" in call.answered] == [
        sandbox.last_passcode()
    ]

"""The journey that `stagedoor tree export` writes, and a caller who reaches it with no gateway between."""

import json
import shutil
import tempfile
from functools import cache
from pathlib import Path

import pytest
from joserfc import jws
from joserfc.jwk import OctKey

from gateway.sandbox import Sandbox, Variant
from gateway.sandbox._am.scripting._rhino import rhino_command
from gateway.sandbox._sandbox import merge_settings
from tests.gateway.sandbox.journeys.driver import Driver
from tests.gateway.sandbox.walker import output
from tests.support.commands import run

KEY = "a-verdict-key-with-ünïcode-and-more-than-sixty-four-bytes-of-text-in-it"
ENGINES = ("legacy", "next-generation")
RENAMED = {
    "tree": {
        "otpLabel": 'Code "à" </script>',
        "kbaLabel": "Question\u2028s",
        "backLabel": "Next",
        "yesLabel": "Ja",
        "noLabel": "Nej",
        "otpDeliveryPrompt": "where\\to",
        "questionPrompt": "svar",
        "nppiVerdictPrompt": "dom",
    },
    "policy": {"otp": {"maxAttempts": 2, "maxSends": 5, "ttlSeconds": 90}, "kba": {"maxAttempts": 1}},
}
needs_rhino = pytest.mark.skipif(rhino_command() is None, reason="Java and Rhino are not installed")


def configuration(**changes):
    """Every factor, every channel and the passwordless tree."""
    sandbox = Sandbox(variant=Variant(verdict_key=KEY, otp_delivery_step=True))
    settings = sandbox.gateway_settings("https://sandbox.test", vendors=["os2faktor"])
    merge_settings(settings, {"forgerock": {"authIndexValue": "Exported"}})
    merge_settings(settings, changes)
    return settings


def export(*options, **changes):
    return json.loads(_export(options, json.dumps(changes)))


@cache
def _export(options, changes):
    folder = Path(tempfile.mkdtemp())
    try:
        (folder / "config.yaml").write_text(json.dumps(configuration(**json.loads(changes))))
        result = run(
            "tree", "export", "--config", folder / "config.yaml", "-o", folder / "out.json", *options
        )
        assert result.status == 0, result.output
        return (folder / "out.json").read_text()
    finally:
        shutil.rmtree(folder)


def sign(claims, key=KEY, **header):
    header = {"alg": "HS256"} | header
    return jws.serialize_compact(header, json.dumps(claims), OctKey.import_key(key), [header["alg"]])


class Caller(Driver):
    """Has the password, and talks to AM directly."""

    def __init__(self, journey, user="everything", users=None, **variant):
        super().__init__(journey, user, users=users, **{"verdict_key": KEY} | variant)
        self.logged = []
        self.sandbox.on_problem = self.logged.append

    async def choose(self, factor):
        if not self.steps or "choice" not in self.asked:
            await self.run(
                "choice",
                authMetadata='{"aii": "1", "channel": "web"}',
                devicePrint='{"identifier": "new", "metadata": {}}',
            )
        return await self.answer(choice=factor)

    async def deliver(self, contact, channel="email"):
        await self.choose("OTP")
        return await self.answer(otpDelivery=json.dumps({"channel": channel, "contact": contact}))

    @property
    def data(self):
        return json.loads(output(self.callbacks[0], "defaultText"))

    def claims(self, factor="nppi", **changes):
        right = {"uid": self.data["uid"], "nonce": self.data["nonce"], "exp": int(self.now) + 60}
        claims = right | {"factor": factor, "verdict": True} | changes
        return {name: value for name, value in claims.items() if value is not None}

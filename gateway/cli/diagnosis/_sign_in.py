"""`--finish`: a whole sign-in through the gateway's own flow, with the operator answering each stage."""

import asyncio
import logging
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import httpx
import orjson
from pydantic import SecretStr

from flows import Caller, Reply, Stage, describe_step
from forgerock import ForgeRockError, Step, Tokens
from gateway.app import Components
from gateway.app.settings import Settings
from gateway.backends.outbound import Outbound
from gateway.backends.telemetry import Telemetry
from gateway.cli.diagnosis._report import Check, Finding, Report
from gateway.cli.diagnosis._tokens import check_roles
from gateway.cli.terminal import Console, Dialogue, Ending, GatewayClient, StopError


def check_sign_in(settings: Settings, user_name: str, console: Console) -> list[Finding]:
    """It blocks on the keyboard, so it runs an event loop of its own between the questions."""
    report = Report.for_settings(settings, lambda finding: console.say(str(finding)))
    with asyncio.Runner() as runner, _causes_logged() as causes:
        gateway = _Gateway(settings, Check(report, "sign-in", "--user"))
        client = GatewayClient(lambda body: runner.run(gateway.post(body)), console, is_verbose=False)
        try:
            ending = Dialogue(client, console).run(user_name, runner.run(gateway.first_fields()))
            runner.run(gateway.judge(ending, causes))
        except StopError as error:
            gateway.check.fail(f"it was not finished. {error}".removesuffix("."))
        finally:
            runner.run(gateway.aclose())
    return report.findings


class _Gateway:
    """The flow that `serve` would run, with a store of its own and without reCAPTCHA."""

    def __init__(self, settings: Settings, check: Check) -> None:
        self.check = check
        self._settings = settings.model_copy(update={"store": SecretStr("memory://"), "recaptcha": None})
        outbound = Outbound(settings.outbound, fast=True)
        self._components = Components(self._settings, outbound, Telemetry(), time.time)
        self._caller = Caller(None)
        self._last: Reply | None = None
        self._tokens: Tokens | None = None

    async def first_fields(self) -> dict[str, Any]:
        """The print of a new browser, and `start` unless the tree opens with the name or the password."""
        fields: dict[str, Any] = {"devicePrint": {"identifier": secrets.token_hex(32)}}
        with suppress(ForgeRockError):  # The sign-in itself will meet the error, and report it.
            step = await self._components.am.tree.start({})
            if isinstance(step, Step):
                view = describe_step(step, self._settings.tree, self._settings.policy)
                fields |= {"start": True} if view.stage not in {None, Stage.CREDENTIALS} else {}
        return fields

    async def post(self, body: dict[str, Any]) -> httpx.Response:
        reply = await self._components.web().flow.handle(orjson.dumps(body), self._caller)
        stage = Stage(reply.body["stage"])
        if stage is not Stage.CREDENTIALS and not (self._last and self._last.body["stage"] == stage):
            self.check.ok(f"the stage {stage} is reached")
        self._last, self._tokens = reply, reply.tokens
        return httpx.Response(reply.http_status, json=reply.body)

    async def judge(self, ending: Ending, causes: list[str]) -> None:
        check, am = self.check, self._components.am
        if self._tokens is not None:
            await check_roles(am, self._tokens, self._settings, check.report)
            with check.report.check("logout", "forgerock.oauth", "Logging out needs /token/revoke") as logout:
                sessions = self._components.web().sessions
                await sessions.end(self._tokens.access_token, self._tokens.refresh_token, self._caller)
                logout.ok("the tokens are revoked again, and the login is ended")
        elif causes:
            check.key = "forgerock" if ending is Ending.UNAVAILABLE else check.key
            check.fail_with(causes[-1], "")
        else:
            check.fail("the user was not signed in, for the reason above")

    async def aclose(self) -> None:
        await self._components.aclose()


@contextmanager
def _causes_logged() -> Iterator[list[str]]:
    """A reply never has the cause of a failure. The log has, and is free of secrets."""
    causes: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            causes.append(record.getMessage())

    handler, root = Collector(logging.WARNING), logging.getLogger()
    root.addHandler(handler)
    try:
        yield causes
    finally:
        root.removeHandler(handler)

"""The rest of a sign-in, through the gateway's own flow, with the operator answering each stage."""

import asyncio
import logging
import os
import select
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx
import orjson
from pydantic import SecretStr

from flows import Caller, Reply
from forgerock import Tokens
from gateway.app import Components
from gateway.app.settings import Settings
from gateway.backends.outbound import Outbound
from gateway.backends.telemetry import Telemetry
from gateway.cli.diagnosis._report import Check, Finding, Report
from gateway.cli.diagnosis._tokens import check_roles
from gateway.cli.diagnosis._tree import TrialUser, Walk
from gateway.cli.terminal import Console, Dialogue, Ending, GatewayClient, StopError

# Long enough for a script to fetch a mailed code, and short enough for a pipe that is merely left open.
_PIPE_SECONDS = 15


def finish_sign_in(settings: Settings, user: TrialUser, walk: Walk, console: Console) -> list[Finding]:
    """Go on from where the walk stopped, for as long as there are answers."""
    report = Report.for_settings(settings, lambda finding: console.say(str(finding)), user.password)
    if console.is_terminal:
        console.say("To try the tokens and the roles, answer as the user would. Ctrl-C skips that.")
    is_tried = (console.is_terminal or _is_more_piped()) and _sign_in(settings, user, walk, console, report)
    if not is_tried:
        needs = "the rest of the sign-in: type or pipe the user's answers after the password"
        report.not_tried(f"{needs}. {walk.roles_forecast}", "roles")
    return report.findings


def _sign_in(settings: Settings, user: TrialUser, walk: Walk, console: Console, report: Report) -> bool:
    """False if the operator leaves off. The keyboard blocks, so the loop runs only between questions."""
    check = Check(report, "sign-in", "--user")
    first_fields = {"devicePrint": walk.device_print} | ({"start": True} if walk.needs_start else {})
    with asyncio.Runner() as runner, _causes_logged() as causes:
        gateway = _Gateway(settings, walk)
        client = GatewayClient(lambda body: runner.run(gateway.post(body)), console, is_verbose=False)
        try:
            try:
                ending = Dialogue(client, console).run(user.name, first_fields, password=user.password)
            except StopError as error:
                console.say(str(error), is_problem=True)
                ending = error.ending
            last = gateway.last
            if last and last.tokens:
                check.ok("AM issues tokens, and the ID token is verified")
                runner.run(gateway.check_and_log_out(last.tokens, report))
            elif ending is Ending.UNAVAILABLE:
                check.key = "forgerock"
                check.fail_with(causes[-1] if causes else "it broke off, for the reason above", "")
            elif last and last.failure:
                check.fail(". ".join(["the user was not signed in, for the reason above", *causes[-1:]]))
            else:
                return False
        finally:
            runner.run(gateway.aclose())
    return True


class _Gateway:
    """The flow that `serve` would run, but with a store of its own, no reCAPTCHA and no device remembered."""

    def __init__(self, settings: Settings, walk: Walk) -> None:
        policy = settings.policy.model_copy(update={"aii": walk.aii, "remember_device": "never"})
        changes = {"store": SecretStr("memory://"), "recaptcha": None, "policy": policy}
        settings = settings.model_copy(update=changes)
        self._components = Components(settings, _Resuming(settings, walk), Telemetry(), time.time)
        self._caller = Caller(None)
        self.last: Reply | None = None
        """The latest reply, other than one to a cancel."""

    async def post(self, body: dict[str, Any]) -> httpx.Response:
        reply = await self._components.web().flow.handle(orjson.dumps(body), self._caller)
        self.last = self.last if "cancel" in body else reply
        return httpx.Response(reply.http_status, json=reply.body)

    async def check_and_log_out(self, tokens: Tokens, report: Report) -> None:
        components = self._components
        await check_roles(components.am, tokens, components.settings, report)
        with report.check("logout", "forgerock.oauth", "Logging out needs /token/revoke") as check:
            await components.web().sessions.end(tokens.access_token, tokens.refresh_token, self._caller)
            check.ok("the tokens are revoked again, and the login is ended")

    async def aclose(self) -> None:
        await self._components.aclose()


class _Resuming(Outbound):
    """What the walk has posted gets the walk's reply, so that no password or passcode is sent twice."""

    def __init__(self, settings: Settings, walk: Walk) -> None:
        super().__init__(settings.outbound, fast=True)
        self._tree_url = settings.forgerock.tree_url
        self._replies = dict(walk.replies)

    def service(self, name: str, **options: Any) -> httpx.AsyncBaseTransport:
        transport = super().service(name, **options)

        async def answer(request: httpx.Request) -> httpx.Response:
            # The admin may log in at the same tree, and is told apart by its headers.
            is_the_user = request.url == self._tree_url and "X-OpenAM-Username" not in request.headers
            heard = self._replies.pop(request.content, None) if is_the_user else None
            return heard or await transport.handle_async_request(request)

        return httpx.MockTransport(answer)


def _is_more_piped() -> bool:
    stream: Any = sys.stdin.buffer
    if sys.platform != "win32" and not stream.seekable():
        os.set_blocking(stream.fileno(), False)
        try:
            if not stream.peek(1):
                select.select([stream], [], [], _PIPE_SECONDS)
            return bool(stream.peek(1))
        finally:
            os.set_blocking(stream.fileno(), True)
    if hasattr(stream, "peek"):
        return bool(stream.peek(1))
    has_more = bool(stream.read(1))
    stream.seek(-has_more, os.SEEK_CUR)
    return has_more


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

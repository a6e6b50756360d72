"""Carrying out a scenario's steps."""

import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import httpx

from gateway.documents.display import masked
from gateway.testing._client import Client, Reply, cookies_of, json_of
from gateway.testing._matching import differences
from gateway.testing._playback import Playback
from gateway.testing._references import StepError, Wildcard, field_at, fill, resolve
from gateway.testing._scenario import PhoneAction, Request, Scenario, Step

_MAX_REPLY_SHOWN = 1000
_MAX_POLL_WAIT = 60


@dataclass(frozen=True)
class Target:
    """What the steps act on."""

    gateway: Client
    sandbox: Client | None
    wait: Callable[[float], None]
    playback: Playback | None = None


class Player:
    """Plays steps in order, and remembers what later ones may refer to."""

    def __init__(self, scenario: Scenario, target: Target) -> None:
        self._scenario = scenario
        self._target = target
        self._kept: dict[str, Any] = {}
        self._reply: Any = {}
        self._options: dict[str, Any] = {}
        self._user: str | None = None
        self._poll_after = 0.0

    def play(self, step: Step) -> None:
        """Raises `StepError`."""
        if self._target.playback:
            self._target.playback.load(step.upstream)
        try:
            reply = self._act(step)
        except httpx.RequestError as error:
            where = error.request.url.netloc.decode()
            cause = "a header cannot be sent" if isinstance(error, httpx.LocalProtocolError) else error
            raise StepError(f"no reply from {where}: {str(cause) or type(error).__name__}") from None
        except (httpx.InvalidURL, UnicodeError):
            raise StepError("the path or a header holds characters that cannot be sent") from None
        if reply is None:
            return
        if lines := list(self._differences(step, reply)):
            raise StepError("\n".join(["not as expected (- expected, + got)", *lines, _quoted(reply)]))
        for name, source in step.keep.items():
            self._kept[name] = _value_in(reply.response, source)
        if step.send is not None or step.http:
            self._remember(reply)

    def _act(self, step: Step) -> Reply | None:
        if step.send is not None:
            move = resolve(step.send, self._look_up)
            if isinstance(move.get("userId"), str):
                self._user = move["userId"].strip()
            if move.get("poll") is True:
                self._target.wait(self._poll_after)
            return self._target.gateway.send(move, self._texts(step.headers))
        if step.http:
            return self._request(self._target.gateway, step.http)
        if step.sandbox:
            return self._request(self._sandbox, step.sandbox)
        if step.phone:
            return self._work_phone(step.phone)
        if step.advance_clock is not None:
            self._target.wait(step.advance_clock)
        elif step.fault:
            fault = step.fault.model_dump(by_alias=True)
            aim = {key: fault.pop(key) for key in ("service", "operation", "times", "after")}
            self._control("POST", "/sandbox/faults", json={"fault": fault, **aim})
        else:
            self._control("DELETE", "/sandbox/faults")
        return None

    @property
    def _sandbox(self) -> Client:
        if self._target.sandbox is None:
            raise StepError("this step needs a sandbox, and there is none")
        return self._target.sandbox

    def _control(self, method: str, path: str, **options: Any) -> Any:
        reply = self._sandbox.request(method, path, **options)
        if not reply.response.is_success:
            raise StepError(f"the sandbox answered {reply.http_status}: {reply.get('message', path)}")
        return json_of(reply.response)

    def _request(self, client: Client, request: Request) -> Reply:
        path = fill(request.path, self._look_up, lambda text: quote(text, safe=""))
        # A link from a reply may be followed, but the cookies go to no other server.
        path = path.removeprefix(client.url)
        if not path.startswith("/") or path.startswith("//"):
            raise StepError(f"path must start with / or with {client.url}/")
        body: dict[str, Any] = {}
        if request.json_body is not None:
            body["json"] = resolve(request.json_body, self._look_up)
        elif request.form is not None:
            body["data"] = self._texts(request.form)
        elif request.text is not None:
            body["content"] = fill(request.text, self._look_up)
        url = httpx.URL(path).copy_merge_params(self._texts(request.query)) if request.query else path
        method = request.method or ("POST" if body else "GET")
        return client.request(method, str(url), headers=self._texts(request.headers), **body)

    def _work_phone(self, action: PhoneAction) -> Reply:
        user = fill(action.user, self._look_up) if action.user else self._user
        if user is None:
            raise StepError("phone needs user, since no earlier step sent a userId")
        body: dict[str, Any] = {"vendor": action.vendor or self._scenario.vendors[0], "user": user}
        if action.scan is not None:
            body["link"] = fill(action.scan, self._look_up)
        else:
            body["approve"] = action.tap == "approve"
        return self._sandbox.request("POST", "/sandbox/phones", json=body)

    def _texts(self, values: dict[str, str]) -> dict[str, str]:
        return {name: fill(value, self._look_up) for name, value in values.items()}

    def _look_up(self, name: str) -> Any:
        head, _, rest = name.partition(".")
        if name.startswith("env:"):
            if name[4:] not in os.environ:
                raise StepError(f"the environment variable {name[4:]} is not set")
            return os.environ[name[4:]]
        match head:
            case "passcode":
                return self._last_passcode()
            case "contact" | "authenticator":
                listed = "otp.contactOptions" if head == "contact" else "authenticators"
                return field_at(self._options, f"{listed}.{rest or 0}.id", "the last secondFactor reply")
            case "reply":
                return field_at(self._reply, rest, "the gateway's last reply")
            case "gateway":
                return self._target.gateway.url
            case "sandbox":
                return self._sandbox.url
        return field_at(self._kept[head], rest, head)

    def _last_passcode(self) -> str:
        inbox = self._control("GET", "/sandbox/inbox")
        for message in reversed(inbox if isinstance(inbox, list) else []):
            if self._user is None or message["user"].casefold() == self._user.casefold():
                return str(message["passcode"])
        raise StepError("no passcode has been sent to this user")

    def _remember(self, reply: Reply) -> None:
        self._reply = json_of(reply.response)
        if reply.get("stage") == "secondFactor":
            self._options = reply
        approval = reply.get("approval")
        seconds = approval.get("pollAfter") if isinstance(approval, dict) else 0
        self._poll_after = min(max(seconds, 0), _MAX_POLL_WAIT) if isinstance(seconds, int | float) else 0

    def _differences(self, step: Step, reply: Reply) -> Iterator[str]:
        response = reply.response
        if self._target.playback:
            yield from self._target.playback.differences()
        if step.http_status is not None:
            yield from differences(step.http_status, reply.http_status, "httpStatus")
        elif step.expect is None and (response.is_error or reply.get("status") == "fail"):
            yield "- a success, since the step has neither expect nor httpStatus"
            yield "+ a failure"
        if step.expect is not None:
            yield from differences(resolve(step.expect, self._look_up), json_of(response))
        cookies = cookies_of(response)
        for name, wanted in step.cookies.items():
            state = "absent" if name not in cookies else "cleared" if cookies[name] is None else "set"
            if state != wanted:
                yield from (f"- cookies.{name}: {wanted}", f"+ cookies.{name}: {state}")
        for name, text in step.reply_headers.items():
            found = response.headers.get(name, Wildcard.ABSENT)
            yield from differences(resolve(text, self._look_up), found, f"replyHeaders.{name}")
        if step.contains is not None and fill(step.contains, self._look_up) not in response.text:
            yield from (f"- contains: {step.contains}", "+ contains: (not found)")


def _value_in(response: httpx.Response, source: str) -> Any:
    kind, _, name = source.partition(":")
    if kind not in {"header", "cookie"} or not name:
        return field_at(json_of(response), source, "the reply")
    name = name.strip()
    value = response.headers.get(name) if kind == "header" else cookies_of(response).get(name)
    if value is None:
        raise StepError(f"the reply has no {kind} {name}")
    return value


def _quoted(reply: Reply) -> str:
    body = json_of(reply.response)
    text = reply.response.text if body is None else json.dumps(masked(body), ensure_ascii=False)
    shortened = " ".join(text.split())[:_MAX_REPLY_SHOWN]
    return f"the reply was HTTP {reply.http_status} {shortened}".rstrip()

"""Carrying out a scenario's steps."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

import httpx

from gateway.documents import values_in
from gateway.documents.display import masked
from gateway.testing._client import Client, Reply, cookies_of, json_of
from gateway.testing._matching import differences
from gateway.testing._memory import Memory
from gateway.testing._playback import Playback
from gateway.testing._references import StepError, Wildcard, field_at, fill, resolve
from gateway.testing._scenario import AM_APP, PhoneAction, Request, Scenario, Step

_MAX_REPLY_SHOWN = 1000
_MAX_WAIT = 60


@dataclass(frozen=True)
class Target:
    """What the steps act on."""

    gateway: Client
    sandbox: Client | None
    wait: Callable[[float], None]
    playback: Playback | None = None
    problems: Callable[[], list[str]] = list
    """Why the sandbox ended journeys, where that is known."""
    waits_out_limits: bool = False
    """Whether a move that an address's limit refuses is sent again once the limit has lifted."""


class Player:
    """Plays steps in order, and remembers what later ones may refer to."""

    def __init__(self, scenario: Scenario, target: Target) -> None:
        self._scenario = scenario
        self._target = target
        self._memory = Memory(self._address_of, self._as_user)
        self._look_up = self._memory.look_up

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
            self._memory.kept[name] = _value_in(reply.response, source)
        if step.send is not None or step.http:
            self._memory.note_reply(json_of(reply.response))

    def _act(self, step: Step) -> Reply | None:
        if step.send is not None:
            move = resolve(step.send, self._look_up)
            self._memory.note_move(move)
            # A recording has its pauses as steps of their own.
            if move.get("poll") is True and not self._scenario.recorded:
                self._target.wait(_seconds_to_poll(self._memory.reply))
            reply = self._target.gateway.send(move, self._texts(step.headers))
            seconds = reply.response.headers.get("Retry-After", "")
            if self._target.waits_out_limits and seconds.isdecimal() and int(seconds) <= _MAX_WAIT:
                self._target.wait(int(seconds))
                return self._target.gateway.send(move, self._texts(step.headers))
            return reply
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
        user = fill(action.user, self._look_up) if action.user else self._memory.user
        if user is None:
            raise StepError("phone needs user, since no earlier step sent a userId")
        if action.number is not None:
            answer = {"user_id": user, "number": fill(action.number, self._look_up)}
            return self._sandbox.request("POST", "/sandbox/user/answer_push", json=answer)
        body: dict[str, Any] = {"vendor": action.vendor or (*self._scenario.vendors, AM_APP)[0], "user": user}
        if action.scan is not None:
            body["link"] = fill(action.scan, self._look_up)
        else:
            body["approve"] = action.tap == "approve"
        return self._sandbox.request("POST", "/sandbox/phones", json=body)

    def _as_user(self, action: str, **arguments: Any) -> Any:
        return field_at(self._control("POST", f"/sandbox/user/{action}", json=arguments), "result", action)

    def _address_of(self, name: str) -> str:
        gateway = self._target.gateway
        return self._sandbox.url if name == "sandbox" else gateway.origin if name == "origin" else gateway.url

    def _texts(self, values: dict[str, str]) -> dict[str, str]:
        return {name: fill(value, self._look_up) for name, value in values.items()}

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


def _seconds_to_poll(reply: Any) -> float:
    found = (value for path, value in values_in(reply) if path[-1:] == ("pollAfter",))
    seconds = next(found, 0)
    return min(max(seconds, 0), _MAX_WAIT) if isinstance(seconds, int | float) else 0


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

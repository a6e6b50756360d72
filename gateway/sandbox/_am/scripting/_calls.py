"""Answers all that a running script asks for. Nothing here reaches a network."""

import json
import re
from collections.abc import Callable, Sequence
from http.client import responses
from typing import Any, TypeVar
from urllib.parse import parse_qsl, unquote_plus, urlsplit

from gateway.sandbox._am.scripting import _own
from gateway.sandbox._am.scripting._callbacks import BUILDERS, to_script
from gateway.sandbox._am.scripting._profiles import MANAGED_USER, manage, read_attribute, write_attribute
from gateway.sandbox._am.scripting._rhino import CallError
from gateway.sandbox._answers import HttpCase, HttpReply, IdmCase, answer_to
from gateway.sandbox.journeys import Visit, suspend

_Case = TypeVar("_Case", HttpCase, IdmCase)
_MAX_LOGGED, _MAX_SENT = 50, 50
_IDM_VERBS = {"GET": "read", "PATCH": "patch", "PUT": "update", "DELETE": "delete"}
_TOKEN_PATH = re.compile(r"/oauth2(/realms/[^/]+)*/access_token$")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)


class Calls:
    """The calls of one run."""

    def __init__(self, visit: Visit, *, is_own: bool) -> None:
        self._visit, self._sandbox, self._is_own = visit, visit.sandbox, is_own
        self.log: list[str] = []
        self.sent: list[tuple[str, str, bool]] = []
        """The address and the body of each call out, and whether it was accepted."""
        self.unset: dict[str, None] = {}
        """The properties that the script read and that have no value."""
        self.gap: str | None = None
        """The first thing that the sandbox could not give. A script that catches the error cannot hide it."""

    def answer(self, name: str, arguments: list[Any]) -> Any:
        handlers: dict[str, Callable[..., Any]] = {
            "callback": self._callback,
            "http": self._http,
            "lacks": self._lack,
            "log": self._log,
            "openidm": self._openidm,
            "property": self._property,
            "readAttribute": self._read_attribute,
            "secret": self._secret,
            "suspend": self._suspend,
            "writeAttribute": self._write_attribute,
        }
        return handlers[name](*arguments)

    def _log(self, message: str) -> None:
        if len(self.log) < _MAX_LOGGED:
            self.log.append(message[:500])

    def _lack(self, what: str) -> None:
        self._give_up(f"uses {what[:200]}, which the sandbox does not have. Set the node's outcome instead.")

    def _give_up(self, gap: str) -> None:
        self.gap = self.gap or gap
        raise CallError("the sandbox has no answer to this")

    def _callback(self, kind: str, arguments: list[Any]) -> dict[str, Any]:
        if kind not in BUILDERS:
            self._lack(f"a {kind}")
        return to_script(BUILDERS[kind](*arguments))

    def _suspend(self) -> str:
        link = self._visit.memory["link"] = suspend(self._visit)
        return link

    def _read_attribute(self, user_id: Any, name: str) -> list[str]:
        account = self._sandbox.directory.find_by_id(str(user_id))
        values = read_attribute(self._sandbox.directory, account, name) if account else []
        # A directory keeps no order, so one of our own scripts that relies on one should find out here.
        return values[::-1] if self._is_own else values

    def _write_attribute(self, user_id: Any, name: str, values: list[Any]) -> None:
        if account := self._sandbox.directory.find_by_id(str(user_id)):
            write_attribute(account, name, values)

    def _property(self, name: str, has_default: bool) -> str | None:
        # Identity Cloud allows one prefix and a self-managed AM the other.
        prefix = "esv." if self._sandbox.variant.cloud else "script"
        if self._is_own and not name.startswith(prefix):
            raise CallError(f"the property's name must start with {prefix}")
        value = self._sandbox.answers.properties.get(name, self._sandbox.secrets.get(name))
        if value is None and not (has_default or self._is_own) and len(self.unset) < _MAX_LOGGED:
            self.unset[name[:200]] = None
        return value

    def _secret(self, name: str) -> str:
        # A company's secret is as a rule only passed on to a service, which does not look at it here.
        made_up = None if self._is_own else f"the-sandbox-stand-in-for-the-secret-{name}"
        value = self._sandbox.answers.secrets.get(name, self._sandbox.secrets.get(name, made_up))
        if value is None or not name.startswith("scripted.node."):
            raise CallError(f"NoSuchSecretException: {name}")
        return value

    def _http(self, method: str, url: Any, headers: dict[str, list[str]], body: str) -> dict[str, Any]:
        method, url = method.upper(), str(url)
        reply: HttpReply | None
        if answer := answer_to(f"{method} {url}", self._sandbox.answers.http):
            reply = self._first_case(answer.when, f"{url} {body}") or answer
        elif self._is_own:
            return _response(HttpReply(status=_own.post(self._visit, method, url, headers, body)))
        else:
            reply = self._platform(method, url, body)
        if reply is None:
            call = f"{method} {self._general(url)}"
            self._unanswered(f"calls {call}", "http", call, "{status: 200, body: {}}")
            return {}
        self._note(url, body, is_accepted=reply.status < 300)
        return _response(reply)

    def _platform(self, method: str, url: str, body: str) -> HttpReply | None:
        """Legacy scripts have no `openidm`, and ask IDM's REST API for the same things, with AM's token."""
        address = urlsplit(url)
        if method == "POST" and _TOKEN_PATH.search(address.path):
            return HttpReply(body={"access_token": "sandbox-script-token", "token_type": "Bearer"})
        resource, query = address.path.partition("/openidm/")[2], dict(parse_qsl(address.query))
        if method == "POST" and resource == "external/email":
            return HttpReply(body={"status": "OK"})
        verb = "query" if "_queryFilter" in query else _IDM_VERBS.get(method, query.get("_action"))
        if not (user := MANAGED_USER.fullmatch(resource)) or verb not in {
            *_IDM_VERBS.values(),
            "query",
            "create",
        }:
            return None
        try:
            found = manage(self._sandbox.directory, verb, user[1], [query, json.loads(body or "null")])
        except CallError as error:
            status = 404 if str(error).startswith("NotFound") else 400
            return HttpReply(status=status, body={"code": status, "message": str(error)})
        if found is None:
            return HttpReply(status=404, body={"code": 404, "reason": "Not Found"})
        return HttpReply(status=201 if verb == "create" else 200, body=found)

    def _openidm(self, verb: str, resource: str, given: list[Any]) -> Any:
        resource, text = resource.lstrip("/"), json.dumps(given, ensure_ascii=False)
        user, result = MANAGED_USER.fullmatch(resource), None
        if answer := answer_to(f"{verb} {resource}", self._sandbox.answers.openidm):
            reply = self._first_case(answer.when, f"{resource} {text}") or answer
            error, result = reply.error, reply.result
            if verb == "query" and not isinstance(result, dict):
                result = {"result": result or [], "resultCount": len(result or [])}
        elif user and verb != "action" and (verb != "query" or "_queryFilter" in given[0]):
            return manage(self._sandbox.directory, verb, user[1], given)
        elif (verb, resource) == ("action", "external/email"):
            error = "The mail server is down" if self._sandbox.variant.mail_server_down else None
            result = {"status": "OK", "message": "Email sent"}
        else:
            call = f"{verb} {self._general(resource)}"
            empty = "[]" if verb == "query" else "{}"
            return self._unanswered(f"asks openidm to {call}", "openidm", call, f"{{result: {empty}}}")
        if verb in {"action", "create"}:
            self._note(resource, text, is_accepted=error is None)
        if error is not None:
            raise CallError(error)
        return result

    def _note(self, address: str, body: str, *, is_accepted: bool) -> None:
        if len(self.sent) < _MAX_SENT:
            self.sent.append((address, body, is_accepted))

    def _first_case(self, cases: Sequence[_Case], text: str) -> _Case | None:
        account, directory = self._visit.known_account, self._sandbox.directory
        for case in cases:
            is_user = case.user is None or (account is not None and account is directory.find(case.user))
            if is_user and (case.contains is None or case.contains in f"{text} {unquote_plus(text)}"):
                return case
        return None

    def _general(self, address: str) -> str:
        """The address as a key that serves every user, and without the parts that may hold a secret."""
        path = re.sub(r"//[^/]*@", "//*", address.partition("?")[0][:300])
        account = self._visit.known_account
        own = {account.name, *account.user.emails} if account else set()
        own.add(str(self._visit.state("oneTimePassword")))
        parts = (
            "*" if unquote_plus(each) in own or _UUID.fullmatch(each) else each for each in path.split("/")
        )
        return re.sub(r"[^!-~]+", "*", "/".join(parts))

    def _unanswered(self, what: str, section: str, key: str, example: str) -> None:
        self._give_up(
            f"{what}, and the sandbox has no answer. Add this to the outcomes, with what the service would "
            f"say:\n{section}:\n  {key if not key.endswith(':') else json.dumps(key)}: {example}"
        )


def _response(reply: HttpReply) -> dict[str, Any]:
    is_text = isinstance(reply.body, str)
    return {
        "status": reply.status,
        "reason": responses.get(reply.status, ""),
        "headers": {"Content-Type": "text/plain" if is_text else "application/json"} | reply.headers,
        "body": reply.body if is_text else "" if reply.body is None else json.dumps(reply.body),
    }

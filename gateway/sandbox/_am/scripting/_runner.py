"""Between a node's visit in the sandbox and a script's run in Rhino."""

import json
from dataclasses import replace
from typing import Any

from starlette.requests import cookie_parser

from gateway.documents.journeys import Script, is_own_script
from gateway.sandbox._am._names import REALM
from gateway.sandbox._am.scripting import _own
from gateway.sandbox._am.scripting._callbacks import from_script, to_script
from gateway.sandbox._am.scripting._calls import Calls
from gateway.sandbox._am.scripting._rhino import NO_RHINO, Rhino, ScriptError, rhino_command
from gateway.sandbox._am.scripting._state import State, keep_changes, shown_state
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._expiring import append_capped
from gateway.sandbox.journeys import SUSPENDED, Callback, NodeError, Result, SetupError, Visit, note_call

_RHINO = Rhino()
# The state travels in the authId.
_MAX_STATE = 50_000
_MAX_LOG = 200
_OWN_NAMES = {"PasswordCallback": "passcode", "ConfirmationCallback": "back"}


def install(sandbox: SandboxContext) -> None:
    sandbox.script_runner, sandbox.can_run_script = _run_script, _can_run
    _own.add_secrets(sandbox)


def _can_run(script: Script) -> bool:
    is_javascript = bool(script.source.strip()) and script.language.upper() == "JAVASCRIPT"
    return is_own_script(script) or (is_javascript and rhino_command() is not None)


def _run_script(visit: Visit) -> Result:
    script, node = visit.node.script, visit.node
    if script is None or rhino_command() is None:
        raise SetupError(NO_RHINO)
    calls = Calls(visit, is_own=is_own_script(script))
    try:
        return _run(visit, script, calls)
    except ScriptError as error:
        if calls.gap is None:
            failure: Exception = NodeError(_printable(f"{node.name}: {error}"))
        else:
            place = f"The script {script.name!r} of the node {node.name!r}"
            failure = SetupError("\n".join(map(_printable, f"{place} {calls.gap}".split("\n"))))
    # With one way on there is nothing to decide, and the fault may be the sandbox's.
    is_excused = calls.gap is not None or visit.progress.has_skipped_a_script
    if is_own_script(script) or not is_excused or not _has_one_way_on(visit):
        raise failure
    visit.progress.has_skipped_a_script = True
    _tell(visit, f"{node.name} has one outcome, so the journey goes on without its script. {failure}")
    return node.outcomes[0]


def _has_one_way_on(visit: Visit) -> bool:
    is_in_a_page = visit.node.id not in visit.journey.nodes
    return len(visit.node.outcomes) == 1 and (is_in_a_page or bool(visit.node.connections))


def _run(visit: Visit, script: Script, calls: Calls) -> Result:
    is_own = is_own_script(script)
    before = shown_state(visit, is_own=is_own)
    typed = [each.value for each in visit.callbacks if isinstance(each.value, str) and len(each.value) <= 10]
    visit.progress.typed = (visit.progress.typed + typed)[-10:] if not is_own else []
    try:
        described = _describe(visit, script, before)
        result = _RHINO.run(script.name, script.source, _libraries(visit, script), described, calls.answer)
    finally:
        _tell_log(visit, calls)
    if calls.gap is not None:
        raise ScriptError(calls.gap)
    if len(json.dumps(result)) > _MAX_STATE:
        raise ScriptError(f"the script {script.name!r} left more than {_MAX_STATE // 1000} kB of state")
    made_earlier = visit.state("oneTimePassword")
    try:
        keep_changes(visit, before, (dict(result["shared"]), dict(result["transient"])))
        asks = [from_script(each) for each in result["asks"]]
        _act_on(visit, result)
    except (TypeError, ValueError, LookupError, AttributeError):
        raise ScriptError(
            f"the script {script.name!r} left a state or an action that AM cannot use"
        ) from None
    for address, body, is_accepted in calls.sent:
        note_call(visit, address, body, made_earlier, is_accepted=is_accepted)
    if asks:
        return [_named_as_ours(each) for each in asks] if is_own else asks
    return _outcome(visit, script, result.get("outcome"))


def _act_on(visit: Visit, result: dict[str, Any]) -> None:
    progress = visit.progress
    for name, value in result["properties"].items():
        progress.properties.pop(name, None)
        progress.properties |= {} if value is None else {name: str(value)}
    if result.get("user"):
        visit.shared.setdefault("username", result["user"])
    if result.get("errorMessage"):
        progress.failure_message = str(result["errorMessage"])
    if details := {name: str(text) for name, text in result["details"].items() if text and result["asks"]}:
        visit.memory["details"] = details


def _outcome(visit: Visit, script: Script, given: Any) -> str:
    outcome = given if isinstance(given, str) else json.dumps(given)
    if given is None or outcome not in visit.node.outcomes:
        gave = (
            "no outcome" if given is None else f"the outcome {outcome[:100]!r}, which the node does not list"
        )
        raise ScriptError(f"the script {script.name!r} gave {gave}")
    _own.note_finding(visit, outcome)
    return outcome


def _describe(visit: Visit, script: Script, state: tuple[State, State]) -> dict[str, Any]:
    is_resumed = any(each.type == SUSPENDED for each in visit.callbacks)
    user = visit.request.session_user
    universal_id = f"id={user},ou=user,o={REALM},ou=services,ou=am-config"
    return {
        "isNextGeneration": script.evaluator_version == "2.0",
        "isStrict": is_own_script(script),
        "isResumed": is_resumed,
        "now": visit.now,
        "shared": state[0],
        "transient": state[1],
        "callbacks": [] if is_resumed else [to_script(each) for each in visit.callbacks],
        "headers": {"x-forgerock-transactionid": visit.progress.id, **visit.headers},
        "parameters": {name: [value] for name, value in visit.query.items()},
        "cookies": cookie_parser(visit.headers.get("cookie", "")),
        "realm": f"/{REALM}",
        "scriptName": script.name,
        "languages": visit.request.languages,
        "journey": {
            "name": visit.journey.name,
            "identityResource": visit.journey.settings.get("identityResource") or "managed/user",
            "innerJourney": visit.journey.inner_only,
            "mustRun": visit.journey.settings.get("mustRun") is True,
        },
        "cookieName": visit.sandbox.variant.sso_cookie,
        "session": user and {"UserId": user, "UserToken": user, "Principal": universal_id, "AuthLevel": "0"},
    }


def _libraries(visit: Visit, script: Script) -> dict[str, str]:
    """Those whose names stand in the script, or in one of themselves."""
    known = {
        name: each for journey in visit.sandbox.journeys.values() for name, each in journey.libraries.items()
    }
    found: dict[str, str] = {}
    for source in (sources := [script.source]):
        new = {name: each.source for name, each in known.items() if name in source and name not in found}
        found |= new
        sources += new.values()
    return found


def _named_as_ours(callback: Callback) -> Callback:
    return replace(callback, name=_OWN_NAMES.get(callback.type, callback.name))


def _tell_log(visit: Visit, calls: Calls) -> None:
    if calls.log:
        _tell(visit, _printable(f"{visit.node.name}: {'; '.join(calls.log)}"))
    unset = (f"\n  {json.dumps(name)}: a value" for name in calls.unset)
    if lines := "".join(each for each in unset if not any(each in said for said in visit.sandbox.script_log)):
        advice = "got null for a property. If that matters, add this to the outcomes:"
        _tell(visit, f"{_printable(visit.node.name)} {advice}\nproperties:{lines}")


def _tell(visit: Visit, text: str) -> None:
    append_capped(visit.sandbox.script_log, text, _MAX_LOG)
    if visit.sandbox.on_problem:
        visit.sandbox.on_problem(text)


def _printable(text: str) -> str:
    """A script may log what a user typed, and a terminal would act on some of that."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)

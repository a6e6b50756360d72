"""Decides what runs at a node: a rule from the outcomes file, AM's own node, or a script."""

from contextlib import suppress

from gateway.documents.journeys import Export, Journey, Node, is_own_script
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._outcomes import Ask, Case, OutcomeRule
from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._passcodes import note_possible_sender
from gateway.sandbox.journeys._visit import NODE_TYPES, NodeError, Result, SetupError, Visit, node_type

SCRIPTED = "ScriptedDecisionNode"


def run_node(visit: Visit) -> Result:
    try:
        rule = visit.sandbox.outcomes.get(visit.node.id)
        kind = NODE_TYPES.get(visit.node.type, NODE_TYPES[SCRIPTED])
        result = _follow(rule, visit) if rule else kind.run(visit)
    except (TypeError, ValueError, AttributeError, LookupError, ArithmeticError) as error:
        # An export's settings differ from one version of AM to the next, so they are not validated ahead.
        raise SetupError(
            f"The node {visit.node.name!r} cannot run with its settings ({type(error).__name__}). Check that"
            " each has a value of the right type."
        ) from error
    if isinstance(result, str) and not is_stock(visit.node) and not is_own_script(visit.node.script):
        visit.progress.has_skipped_a_script |= rule is not None or not is_run(visit.node, visit.sandbox)
        note_possible_sender(visit)
    return result


@node_type(
    SCRIPTED,
    lambda settings: tuple(settings["outcomes"]),
    script="",
    outcomes=[],
    inputs=["*"],
    outputs=["*"],
)
def _scripted_or_unknown(visit: Visit) -> Result:
    if problem := missing_outcome(visit.node, visit.journey, visit.sandbox):
        raise SetupError(problem)
    if visit.sandbox.script_runner and is_run(visit.node, visit.sandbox):
        result: Result = visit.sandbox.script_runner(visit)
        return result
    return _usual_outcome(visit.node, visit.sandbox) or visit.node.outcomes[0]


def _usual_outcome(node: Node, sandbox: SandboxContext) -> str | None:
    connected = {each.casefold(): each for each in node.connections or node.outcomes}
    usual = (connected.get(each.casefold()) for each in sandbox.answers.otherwise)
    return next(filter(None, usual), None)


def is_stock(node: Node) -> bool:
    return node.type in NODE_TYPES and node.type != SCRIPTED


def missing_outcome(node: Node, journey: Journey, sandbox: SandboxContext) -> str | None:
    """Why the sandbox cannot tell where this node leads, if it cannot."""
    if is_stock(node) or is_run(node, sandbox) or node.id in sandbox.outcomes:
        return None
    # A script that only shows a last message has an outcome too, which is left unconnected.
    outcomes = node.outcomes if node.connections or node.id not in journey.nodes else ()
    if len(outcomes) == 1 or (outcomes and _usual_outcome(node, sandbox)):
        return None
    kind = (
        f"a script{_why_not_run(node)}"
        if node.type == SCRIPTED
        else f"a {node.type}, which the sandbox does not know"
    )
    advice = f"one of {', '.join(outcomes)}" if outcomes else "what it asks, as it leads nowhere"
    return f"No outcome is set for {node.name!r} in the journey {journey.name!r}. It is {kind}: set {advice}."


def _why_not_run(node: Node) -> str:
    if node.script is None:
        return ""
    if not node.script.source.strip():
        return " whose text is not in the export"
    if node.script.language.upper() != "JAVASCRIPT":
        return " in Groovy, which the sandbox does not run"
    return ", which the sandbox would run if Java and Rhino were installed"


def journey_problems(sandbox: SandboxContext, name: str) -> list[str]:
    """Each reachable node of a journey and its inner trees at which the sandbox could not go on."""
    main = sandbox.journeys[name]
    problems = (
        []
        if main.enabled and not main.inner_only
        else [f"The journey {name!r} is disabled, or only an inner tree."]
    )
    for journey in Export(sandbox.journeys).used_by(name):
        for node in (each for top in journey.reachable() for each in (top, *top.children)):
            inner = node.inner_journey
            if inner is not None and inner not in sandbox.journeys and node.id not in sandbox.outcomes:
                problems.append(missing_journey(inner))
            problems.append(missing_outcome(node, journey, sandbox) or "")
    return [each for each in dict.fromkeys(problems) if each]


def missing_journey(name: str) -> str:
    return f"The inner tree {name!r} is missing. Give its export too, or set an outcome for its node."


def is_run(node: Node, sandbox: SandboxContext) -> bool:
    has_runner = node.type == SCRIPTED and sandbox.script_runner is not None
    return has_runner and node.script is not None and sandbox.can_run_script(node.script)


def _follow(rule: OutcomeRule, visit: Visit) -> Result:
    if rule.asks and not visit.callbacks:
        return [_callback(ask) for ask in rule.asks]
    own_outcome = None
    if is_stock(visit.node) and not rule.asks:
        # The node still asks what it asks, so that only its decision is replaced.
        with suppress(NodeError):
            own_outcome = NODE_TYPES[visit.node.type].run(visit)
        if isinstance(own_outcome, list):
            return own_outcome
    for ask, callback in zip(rule.asks, visit.callbacks, strict=False):
        if ask.save_as:
            state = visit.transient if ask.type == "password" else visit.shared
            state[ask.save_as] = callback.label or callback.value
    visit.shared.update(rule.set)
    if rule.sends:
        _send_passcode(rule.sends, visit)
    visits = visit.memory["ruleVisits"] = visit.memory.get("ruleVisits", 0) + 1
    outcomes = [case.outcome for case in rule.when if _holds(case, visit)] or rule.outcome[:visits][-1:]
    if outcome := next(iter(outcomes), own_outcome):
        return outcome
    if len(visit.node.outcomes) == 1:
        return visit.node.outcomes[0]
    if rule.asks:
        return [_callback(ask) for ask in rule.asks]
    raise SetupError(f"No case in the rule for {visit.node.name!r} holds, and the rule has no `outcome`.")


def _holds(case: Case, visit: Visit) -> bool:
    answers = [each.label or each.value for each in visit.callbacks if each.inputs]
    account = visit.known_account
    return (
        (case.has is None or bool(visit.state(case.has)))
        and (
            case.user is None or (account is not None and account is visit.sandbox.directory.find(case.user))
        )
        and (case.answer is None or case.answer in answers)
        and (case.answer_is_state is None or (visit.state(case.answer_is_state) or object()) in answers)
    )


def _send_passcode(channel: str, visit: Visit) -> None:
    user, passcode = visit.account.user, visit.state("oneTimePassword")
    contacts = user.emails if channel == "email" else user.phones
    if not passcode or not contacts:
        raise NodeError(f"{visit.node.name}: there is no passcode to send, or no contact to send it to")
    visit.send_passcode(channel, contacts[0], passcode)


def _callback(ask: Ask) -> cb.Callback:
    name, default = ask.save_as or ask.type, ask.options.index(ask.default) if ask.default else 0
    match ask.type:
        case "name" | "password":
            return cb.prompted(name, ask.type.title(), ask.prompt)
        case "text":
            return cb.text_input(name, ask.prompt, ask.value)
        case "hidden":
            return cb.hidden_value(ask.prompt, ask.value)
        case "confirmation":
            return cb.confirmation(name, ask.options, default)
        case "choice":
            return cb.choice(name, ask.prompt, ask.options, default)
        case _:
            return cb.text_output(name, ask.prompt, "2" if ask.type == "error" else "0")

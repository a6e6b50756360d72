"""The Page node, which asks for its children's callbacks in one step."""

from dataclasses import replace

from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._rules import run_node
from gateway.sandbox.journeys._visit import Result, Visit, node_type
from gateway.sandbox.journeys.nodes.federation import SELECT_PROVIDER, SOCIAL
from gateway.sandbox.journeys.nodes.passkeys import offers_autofill


@node_type("PageNode", nodes=[], pageHeader={}, pageDescription={}, stage="")
def _page(visit: Visit) -> Result:
    children, memory = visit.node.children, visit.memory
    owners: dict[str, str] = memory.get("owners", {})
    outcomes: dict[str, str] = {}
    step: list[cb.Callback] = []
    asks_again = False
    # The providers come first, and choosing one leaves the other fields unread.
    for child in sorted(children, key=lambda child: child.type != SELECT_PROVIDER):
        own = [each for each in visit.callbacks if owners.get(str(each.id)) == child.id]
        child_visit = replace(visit, node=child, callbacks=own)
        result = run_node(child_visit)
        # A passkey that is offered beside the fields is one more way to answer, and may be left alone.
        is_optional = offers_autofill(child_visit) and len(children) > 1
        if isinstance(result, list):
            # A child's new callbacks get new ids, so ids are not positions.
            own = cb.numbered(result, memory.get("nextId", 0))
            asks_again |= not (is_optional and visit.callbacks)
            memory["nextId"] = memory.get("nextId", 0) + len(own)
            owners |= {str(each.id): child.id for each in own}
        elif (is_optional and own) or (child.type == SELECT_PROVIDER and result == SOCIAL):
            memory.clear()
            return _connections(visit).get((child.id, result), result)
        else:
            outcomes[child.id] = result
        step += own
    if asks_again:
        memory["owners"] = {str(each.id): owners[str(each.id)] for each in step}
        return step
    memory.clear()
    # From version 2.0 of the node, any child's decision may have a connection of its own.
    connections = _connections(visit)
    decisions = [each for each in outcomes.items() if each[1] != "outcome"] + [*outcomes.items()][-1:]
    last = outcomes.get(children[-1].id, "outcome") if children else "outcome"
    return next((connections[each] for each in decisions if each in connections), last)


def _connections(visit: Visit) -> dict[tuple[str, str], str]:
    """The page's outcome for each child's id and outcome."""
    decided = {outcome: visit.node.decided_by(outcome) for outcome in visit.node.connections}
    return {(child.id, own): outcome for outcome, (child, own) in decided.items()}


def page_details(visit: Visit) -> dict[str, str]:
    details = {"stage": "stage", "header": "pageHeader", "description": "pageDescription"}
    return {key: text for key, setting in details.items() if (text := visit.text(setting))}

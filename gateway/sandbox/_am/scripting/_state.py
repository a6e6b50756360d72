"""The journey's state as a script sees it, and the way back for the script's changes."""

import json
from contextlib import suppress
from typing import Any

from gateway.sandbox._am._names import REALM
from gateway.sandbox.journeys import Visit, nodes_of

State = dict[str, Any]
_PASSCODE = ("oneTimePassword", "oneTimePasswordTimestamp")
_ATTRIBUTES, _DEVICE = "objectAttributes", "forgeRock.device.profile"
# The secrets that a later stock node asks for, so that AM keeps them past a step.
_KEPT = {*_PASSCODE, "password", _ATTRIBUTES, "recoveryCodes", "recoveryCodeDeviceName"}
_THE_SANDBOXS = {"passwordToStore", "suspendedId"}


def shown_state(visit: Visit, *, is_own: bool) -> tuple[State, State]:
    """The shared and the transient state, as far as the node's `inputs` let the script see them."""
    inputs = visit.node.setting("inputs", ["*"])
    shared: State = {"realm": f"/{REALM}", "authLevel": 0} | visit.shared
    transient = {key: value for key, value in visit.transient.items() if key not in _THE_SANDBOXS}
    if is_own:
        # AM keeps a secret past a step only for a node that asks for it by name.
        transient = {key: value for key, value in transient.items() if key in inputs or not visit.callbacks}
    else:
        # Older releases keep the passcode in the shared state, and many scripts were written for those.
        shared |= {key: transient[key] for key in _PASSCODE if key in transient}
    if "passwordToStore" in visit.transient:
        transient[_ATTRIBUTES] = {"password": visit.transient["passwordToStore"]}
    with suppress(KeyError, TypeError, ValueError):
        shared[_DEVICE] = json.loads(shared[_DEVICE])
    shared, transient = (
        {key: value for key, value in state.items() if "*" in inputs or key in inputs}
        for state in (shared, transient)
    )
    return shared, transient


def keep_changes(visit: Visit, before: tuple[State, State], after: tuple[State, State]) -> None:
    for state, old, new in zip((visit.shared, visit.transient), before, after, strict=True):
        for key in old.keys() - new.keys():
            (visit.transient if key in _PASSCODE else state).pop(key, None)
        for key, value in new.items():
            if key not in old or value != old[key]:
                _put(visit, state, key, value)


def _put(visit: Visit, state: State, key: str, value: Any) -> None:
    if key == _ATTRIBUTES:
        attributes = dict(value) if isinstance(value, dict) else {}
        if "password" in attributes:
            visit.transient["passwordToStore"] = attributes.pop("password")
        earlier = {} if state is visit.shared else visit.shared.get(key, {})
        visit.shared[key] = earlier | attributes
    elif key in _PASSCODE:
        visit.transient[key] = str(value) if key == _PASSCODE[0] and isinstance(value, int) else value
    else:
        state[key] = json.dumps(value) if key == _DEVICE and isinstance(value, dict) else value
        if state is visit.transient and key not in {*_KEPT, *_named_inputs(visit), *visit.progress.fleeting}:
            visit.progress.fleeting.append(key)


def _named_inputs(visit: Visit) -> set[str]:
    nodes = nodes_of(visit.sandbox, visit.progress.journey)
    return {str(each) for node in nodes for each in node.setting("inputs", ())}

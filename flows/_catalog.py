"""All the stages, and what is worked out from their declarations."""

from importlib import import_module
from typing import Any

from pydantic import ValidationError

from flows._declaration import Declaration, Work
from flows._messages.moves import Move, invalid
from flows._settings import Policy, TreeNames
from flows._state.sign_in import Stage
from flows._steps.parsed import Branch, Contract
from flows._steps.recognition import RECOGNISERS

# Each stage has the module of its own name.
_DECLARED: list[Declaration] = [import_module(f"flows._stages.{stage.name.lower()}").STAGE for stage in Stage]
STAGES: dict[Stage, Declaration] = {each.stage: each for each in _DECLARED}
STAGE_FIELDS: dict[Stage, type] = {each.stage: each.fields for each in _DECLARED if each.fields}

# The moves of no one stage are listed last.
_ALL_MOVES = dict.fromkeys(move for each in _DECLARED for move in each.moves)
MOVES: dict[str, type[Move]] = {
    move.name: move for move in sorted(_ALL_MOVES, key=lambda move: move.__module__ == Move.__module__)
}
PUBLISHED_MOVES = tuple(move for move in MOVES.values() if move.is_published)

_WORK = {move.name: work for each in _DECLARED for move, work in each.moves.items()}
_BY_MARK = {mark: move for move in MOVES.values() for mark in move.marks}
_BY_SECOND_FACTOR = {name: move for name, move in MOVES.items() if move.fixed.get("secondFactor") == name}


def branches(names: TreeNames, policy: Policy) -> list[Branch]:
    """The options of the factor choice."""
    return [each.branch(names, policy) for each in _DECLARED if each.branch]


def contract_for(names: TreeNames, policy: Policy) -> Contract:
    return Contract(names, policy, RECOGNISERS, branches(names, policy))


def work_for(move: Move, stage: Stage) -> Work | None:
    """A move that several stages share is the business of the one that it is made at."""
    return STAGES[stage].moves.get(type(move)) or _WORK[move.name]


def read_move(document: dict[str, Any]) -> Move:
    """Read a body as exactly one move."""
    try:
        return _kind_of(document).model_validate(document)
    except ValidationError as error:
        first = error.errors(include_input=False, include_url=False)[0]
        if first["loc"][0] == "devicePrint":
            raise invalid("devicePrint", "must be an object or a string") from None
        if first["loc"][0] in {"resume", "returned"}:  # Their keys are the caller's own text.
            raise invalid(str(first["loc"][0]), "must be an object with a few values, all text") from None
        problem = {"missing": "is required", "model_type": "must be an object"}.get(
            first["type"], first["msg"]
        )
        raise invalid(".".join(map(str, first["loc"])), problem.removeprefix("Value error, ")) from None


def _kind_of(document: dict[str, Any]) -> type[Move]:
    # Generated clients send null or false for what they do not mean.
    kinds = {
        move
        for name, value in document.items()
        if (move := _BY_MARK.get(name)) and value is not None and not (value is False and name in move.fixed)
    }
    factor = document.get("secondFactor")
    if factor is not None:
        if not isinstance(factor, str) or factor not in _BY_SECOND_FACTOR:
            *others, last = (name for name, move in _BY_SECOND_FACTOR.items() if move.is_published)
            raise invalid("secondFactor", f"must be {', '.join(others)} or {last}")
        kinds.add(_BY_SECOND_FACTOR[factor])
    names = {kind.name for kind in kinds}
    kinds = {kind for kind in kinds if names.isdisjoint(kind.yields_to)}
    if len(kinds) > 1:
        raise invalid("body", f"must hold one move, not {' and '.join(sorted(kind.name for kind in kinds))}")
    if not kinds:
        raise invalid("body", "must hold a move: userId and password, or an authId and one of those in next")
    return kinds.pop()

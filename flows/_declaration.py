"""What a stage's module says about itself. Everything that must know all stages works from these."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from flows._context import MoveContext, Result
from flows._dependencies import Dependencies
from flows._failures import Failure
from flows._messages.dialogue import Json, Line
from flows._messages.moves import EXAMPLE_AUTH_ID, Move
from flows._settings import Policy, TreeNames
from flows._state.sign_in import SignIn, Stage
from flows._steps.parsed import Branch
from flows._steps.purposes import Purpose

Work = Callable[[MoveContext, Any], Awaitable[Result]]


@dataclass(frozen=True, kw_only=True)
class Declaration:
    stage: Stage
    summary: str
    """One sentence for a front-end developer."""

    # Its moves.
    moves: Mapping[type[Move], Work | None] = field(default_factory=dict)
    """With the work that each does. One with none only leads to the stage that the table names."""
    own_moves: tuple[str, ...] = ()
    """Those that answer the stage itself, as opposed to leaving it."""
    limit: Callable[[Policy], int | None] = lambda policy: None
    """The guesses or prompts that one sign-in may have here."""

    # Its step.
    serves: Collection[Purpose] = ()
    """The kinds of step that it shows."""
    words: Collection[str] = ()
    """Ids and texts of AM's that recognition rests on."""
    branch: Callable[[TreeNames, Policy], Branch] | None = None
    """Its option in the factor choice."""
    arrive: Callable[[MoveContext, Result], Awaitable[Result | None]] | None = None
    """Called when a move ends at this stage. It may give a further outcome."""
    before_any_move: Callable[[MoveContext, Move], Awaitable[None]] | None = None
    after_any_move: Callable[[MoveContext], Awaitable[None]] | None = None

    # Its reply.
    fields: type | None = None
    show: Callable[[SignIn, Dependencies], Mapping[str, object]] = lambda sign_in, deps: {}
    says: Callable[[Json], list[Line]] = lambda reply: []
    secret_fields: Collection[str] = ()
    """Keys whose values are secret, at any depth."""
    failures: tuple[Failure, ...] = ()
    """Those after which a sign-in typically stands at this stage."""
    example: Json


def ongoing(stage: Stage, moves: str, **fields: object) -> Json:
    """An example of a reply."""
    progress = {"authId": EXAMPLE_AUTH_ID, "expiresIn": 280, "next": [*moves.split(), "cancel"]}
    return {"status": "success", "stage": stage.value, **progress, **fields}


def as_stored(sign_in: SignIn, deps: Dependencies) -> Json:
    """The `show` of a stage whose `arrive` has worked out the reply's fields."""
    return sign_in.shown

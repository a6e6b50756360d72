"""Security questions."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from flows._context import MoveContext, Result
from flows._declaration import Declaration, ongoing
from flows._failures import Failure
from flows._guards.guesses import require_guesses_left
from flows._messages.dialogue import Input, Line
from flows._messages.moves import NOT_BLANK, Continuation, TakeAction, continuing, not_blank
from flows._messages.replies import documented
from flows._navigation.actions import take_action
from flows._navigation.guessing import Guessable, guess, spend
from flows._navigation.next_stage import follow_tree
from flows._ports import Factor
from flows._state.sign_in import Stage
from flows._steps.parsed import Branch, TreeError
from flows._steps.purposes import Purpose
from flows._table import Outcome, nppi_is_open


class ChooseQuestions(Continuation):
    """Choose security questions as the second factor."""

    name, label, fixed = "kba", "Answer a security question", {"secondFactor": "kba"}
    example = continuing(secondFactor="kba")

    second_factor: Literal["kba"]


class QuestionAnswer(Continuation):
    """Answer the security question."""

    name, label, marks = "kbaAnswer", "Answer the question", ("kbaAnswer",)
    inputs = (Input(("kbaAnswer",), "text", "Answer", is_secret=True),)
    example = continuing(kbaAnswer="blue")

    kba_answer: Annotated[str, AfterValidator(not_blank), NOT_BLANK] = Field(
        min_length=1, max_length=1024, repr=False
    )


@documented
class KbaFields(TypedDict):
    kbaQuestion: str
    """Show it as text, never as markup."""


async def _arrive(context: MoveContext, result: Result) -> Result | None:
    """Stand at a question, or move on if the tree has none for this user."""
    journey, sign_in = context.journey, context.sign_in
    if not journey.asks(Purpose.QUESTION) and not journey.asks(Purpose.OWN_QUESTION):
        await journey.choose(Factor.KBA)
    if journey.asks(Purpose.QUESTION):
        sign_in.question = journey.step.required(Purpose.QUESTION, "qtext")
        sign_in.steer(Factor.KBA)
        return None
    if journey.asks(Purpose.OWN_QUESTION):
        if not context.policy.use_kba:
            raise TreeError("the tree asks a security question, but policy.useKBA turns them off")
        if result.outcome is Outcome.ASKED:
            await require_guesses_left(context)
        sign_in.question = journey.step.asks[Purpose.OWN_QUESTION].prompt
        if sign_in.ledger.guesses.get(Factor.KBA, 0) < context.policy.kba.max_attempts:
            return None
    elif not journey.asks(Purpose.NPPI_VERDICT) and not journey.asks(Purpose.FACTOR_CHOICE):
        if context.deps.tree.allow_forms and journey.asks(Purpose.FORM):
            return await follow_tree(context)
        raise journey.out_of_place("the choice of security questions")
    ending = None if nppi_is_open(sign_in, context.policy) else Failure.INVALID_ANSWER
    return spend(context, Factor.KBA, result.failure or ending)


async def _answer(context: MoveContext, move: QuestionAnswer) -> Result:
    ask = Purpose.QUESTION if context.journey.asks(Purpose.QUESTION) else Purpose.OWN_QUESTION
    kind = Guessable(Factor.KBA, Factor.KBA, ask, Failure.INVALID_ANSWER, Failure.INVALID_ANSWER)
    limit = context.policy.kba.max_attempts
    return await guess(context, kind, limit, lambda: context.journey.answer({ask: move.kba_answer}))


STAGE = Declaration(
    stage=Stage.KBA,
    summary="Ask the security question.",
    moves={ChooseQuestions: None, QuestionAnswer: _answer, TakeAction: take_action},
    own_moves=("kbaAnswer",),
    limit=lambda policy: policy.kba.max_attempts,
    serves=(Purpose.QUESTION, Purpose.OWN_QUESTION),
    branch=lambda names, policy: Branch(
        Factor.KBA, names.kba_label, "tree.kbaLabel", policy.use_kba, policy.kba.max_attempts
    ),
    arrive=_arrive,
    fields=KbaFields,
    show=lambda sign_in, deps: KbaFields(kbaQuestion=sign_in.question),
    says=lambda reply: [Line(reply["kbaQuestion"])],
    failures=(Failure.INVALID_ANSWER, Failure.TOO_MANY_PASSCODES, Failure.TOO_MANY_SENDS),
    example=ongoing(Stage.KBA, "kbaAnswer nppi", kbaQuestion="What colour is the sample car?"),
)

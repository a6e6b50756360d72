"""Security questions."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from flows._actions import take_action
from flows._context import MoveContext, Result
from flows._declaration import Declaration, ongoing
from flows._dialogue import Input, Line
from flows._failures import Failure
from flows._guessing import Guessable, guess, require_guesses_left, spend
from flows._moves import NOT_BLANK, Continuation, TakeAction, continuing, not_blank
from flows._ports import Factor
from flows._replies import documented
from flows._sign_in import Ask, Stage
from flows._steps import Branch, TreeError, by_prompt
from flows._table import Outcome, nppi_is_open
from flows._walk import follow_tree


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
    if not journey.asks(Ask.QUESTION) and not journey.asks(Ask.OWN_QUESTION):
        await journey.choose(Factor.KBA)
    if journey.asks(Ask.QUESTION):
        sign_in.question, sign_in.chosen = journey.step.required(Ask.QUESTION, "qtext"), Factor.KBA
        return None
    if journey.asks(Ask.OWN_QUESTION):
        if not context.policy.use_kba:
            raise TreeError("the tree asks a security question, but policy.useKBA turns them off")
        if result.outcome is Outcome.ASKED:
            await require_guesses_left(context)
        sign_in.question = journey.step.asks[Ask.OWN_QUESTION].prompt
        if sign_in.guesses.get(Factor.KBA, 0) < context.policy.kba.max_attempts:
            return None
    elif not journey.asks(Ask.NPPI_VERDICT) and not journey.asks(Ask.FACTOR_CHOICE):
        if context.deps.tree.allow_forms and journey.asks(Ask.FORM):
            return await follow_tree(context)
        raise journey.out_of_place("the choice of security questions")
    ending = None if nppi_is_open(sign_in, context.policy) else Failure.INVALID_ANSWER
    return spend(context, Factor.KBA, result.failure or ending)


async def _answer(context: MoveContext, move: QuestionAnswer) -> Result:
    ask = Ask.QUESTION if context.journey.asks(Ask.QUESTION) else Ask.OWN_QUESTION
    kind = Guessable(Factor.KBA, Factor.KBA, ask, Failure.INVALID_ANSWER, Failure.INVALID_ANSWER)
    limit = context.policy.kba.max_attempts
    return await guess(context, kind, limit, lambda: context.journey.answer({ask: move.kba_answer}))


STAGE = Declaration(
    stage=Stage.KBA,
    summary="Ask the security question.",
    moves={ChooseQuestions: None, QuestionAnswer: _answer, TakeAction: take_action},
    own_moves=("kbaAnswer",),
    limit=lambda policy: policy.kba.max_attempts,
    recognisers={"TextInputCallback": by_prompt(Ask.QUESTION, lambda names: names.question_prompt)},
    serves={Ask.QUESTION: Factor.KBA, Ask.OWN_QUESTION: Factor.KBA},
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

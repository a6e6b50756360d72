"""Security questions."""

from flows._context import MoveContext, Result
from flows._failures import Failure
from flows._moves import QuestionAnswer
from flows._ports import Factor
from flows._sign_in import Ask
from flows._stages.guessing import Guessable, guess

_ANSWER = Guessable(Factor.KBA, Ask.QUESTION, Failure.INVALID_ANSWER, Failure.INVALID_ANSWER)


async def fetch_question(context: MoveContext) -> bool:
    """Stand at a question, or say that the tree has none for this user."""
    journey = context.journey
    if not journey.asks(Ask.QUESTION):
        await journey.choose(Factor.KBA)
    if journey.asks(Ask.QUESTION):
        context.sign_in.question = journey.page.required(Ask.QUESTION, "qtext")
        return True
    if journey.asks(Ask.NPPI_VERDICT) or journey.asks(Ask.FACTOR_CHOICE):
        return False
    raise journey.out_of_place("the choice of security questions")


async def answer(context: MoveContext, move: QuestionAnswer) -> Result:
    limit = context.policy.kba.max_attempts
    return await guess(
        context, _ANSWER, limit, lambda: context.journey.answer({Ask.QUESTION: move.kba_answer})
    )

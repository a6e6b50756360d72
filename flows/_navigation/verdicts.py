"""Telling the tree the result of a check that the gateway made itself."""

from joserfc import jwt
from joserfc.jwk import OctKey

from flows._context import MoveContext
from flows._steps.purposes import Purpose

_LIFETIME_SECONDS = 60
_FACTOR_CLAIMS = {
    Purpose.NPPI_VERDICT: "nppi",
    Purpose.EXTERNAL_VERDICT: "external",
    Purpose.AGGREGATOR_VERDICT: "aggregator",
}


async def give_verdict(
    context: MoveContext, ask: Purpose, verdict: bool, provider: str | None = None
) -> None:
    """The only way to a verdict step. It takes a boolean, so that no client's text can get there."""
    journey = context.journey
    await journey.answer({ask: _as_text(context, ask, verdict)}, provider=provider)
    if journey.has_gone_on and not verdict:
        raise journey.out_of_place(f"a false {ask}")
    if verdict and not journey.has_gone_on:
        raise journey.out_of_place(f"a true {ask}; its verdict key may differ from forgerock.verdictKey")


def _as_text(context: MoveContext, ask: Purpose, verdict: bool) -> str:
    key, step = context.deps.am.settings.verdict_key, context.journey.step
    if key is None:
        return "true" if verdict else "false"
    claims = {
        "uid": step.required(ask, "uid"),
        "verdict": verdict,
        "factor": _FACTOR_CLAIMS[ask],
        "exp": int(context.deps.clock()) + _LIFETIME_SECONDS,
    }
    if (nonce := step.data(ask).get("nonce")) is not None:
        claims["nonce"] = nonce
    return jwt.encode({"alg": "HS256"}, claims, OctKey.import_key(key.get_secret_value()))

"""The last stage: tokens."""

import logging
from dataclasses import replace
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from flows._context import MoveContext
from flows._declaration import Declaration
from flows._evidence import Verdict, verdict, wrong_answers
from flows._failures import RefusalError
from flows._guards.guesses import give_back
from flows._guards.mailed_links import drop_notes
from flows._guards.passwords import note_known_address
from flows._messages.replies import AccessInfo, Reply, Time, access_info, documented, timestamp
from flows._ports import Factor, Grant
from flows._settings import RolePolicy
from flows._state.sign_in import Stage
from forgerock import ForgeRock, Tokens

_log = logging.getLogger(__name__)

# Someone other than the user holds these tokens, so they get one role of their own and no refresh.
_ROLE_OF_OTHERS = {Factor.AGGREGATOR: "Aggregator", Factor.TOKEN_EXCHANGE: "Delegated"}


@documented
class FinalFields(TypedDict):
    userId: str
    now: Time
    accessExpiresIn: int
    """Seconds until the access token expires."""
    lastLoginOn: Time | None
    """The sign-in before this one."""
    aii: str
    """The account interaction id that the tree was given."""
    roles: list[str]
    isDeviceTrusted: bool
    """Whether a remembered device stood in for the second factor."""
    destinationInfo: NotRequired[str]
    """The last one that a move carried, if any did."""
    destinationLocation: str
    """Where to send the user."""
    accessInfo: AccessInfo
    authorizationClaims: dict[str, Any]
    """The claims of the verified ID token."""


def roles_in(claims: dict[str, Any], policy: RolePolicy) -> list[str]:
    roles = claims.get(policy.claim)
    if roles is None:
        return list(policy.default)
    return [
        role for role in (roles if isinstance(roles, list) else [roles]) if isinstance(role, str) and role
    ]


async def find_roles(
    am: ForgeRock, tokens: Tokens, policy: RolePolicy
) -> tuple[list[str], Literal["id_token", "userinfo", "default"]]:
    """The user's roles, and where they came from. By default AM gives a scope's claims in userinfo alone."""
    if tokens.claims.get(policy.claim) is not None:
        return roles_in(tokens.claims, policy), "id_token"
    claims = {}
    if "claim" in policy.model_fields_set:
        claims = await am.oauth.userinfo(tokens.access_token, tokens.claims.get("sub"))
    return roles_in(claims, policy), "default" if claims.get(policy.claim) is None else "userinfo"


async def issue(context: MoveContext) -> Reply:
    deps, sign_in, identity = context.deps, context.sign_in, context.sign_in.identity
    tokens, login, found = context.tokens, context.journey.login, verdict(sign_in.evidence, context.policy)
    assert tokens and login and found.refusal is None  # noqa: S101, PT018
    factors = (Factor.TOKEN_EXCHANGE,) if context.delegated_scope is not None else found.factors
    factor = factors[-1] if factors else Factor.NONE
    approval = sign_in.evidence.attempts.get(Factor.APPROVAL)
    provider = approval.provider if approval and found.factors[-1:] == (Factor.APPROVAL,) else None
    tokens = replace(tokens, expires_in=min(tokens.expires_in, deps.sessions.lifetime_seconds))
    if role := next((_ROLE_OF_OTHERS[f] for f in factors + found.unconfirmed if f in _ROLE_OF_OTHERS), None):
        tokens, roles = replace(tokens, refresh_token=None), [role]
    else:
        roles, _ = await find_roles(deps.am, tokens, context.policy.roles)
    location = await deps.destinations.locate(sign_in.destination)
    grant = Grant(
        user_id=identity.user_id,
        account_id=identity.account_id,
        roles=roles,
        factor=factor,
        provider=provider,
        tokens=tokens,
        login=login,
        begun_at=context.begun_at,
        may_enrol=bool(factors) or not (found.unconfirmed or sign_in.evidence.has_detour),
        factors=factors,
        client_id=sign_in.client_id,
    )
    try:
        await deps.sessions.remember(grant)
    except RefusalError:
        if sign_in.progress.is_resumed and context.account:
            await drop_notes(deps, context.account)
        raise
    fields: FinalFields = {
        "userId": sign_in.identity.user_id,
        "now": timestamp(deps.clock()),
        "accessExpiresIn": tokens.expires_in,
        "lastLoginOn": sign_in.identity.last_login_on,
        "aii": sign_in.aii,
        "roles": roles,
        "isDeviceTrusted": factors == (Factor.TRUSTED_DEVICE,),
        "destinationLocation": location,
        "accessInfo": access_info(tokens, with_tokens=sign_in.wants_tokens_in_body),
        "authorizationClaims": tokens.claims,
    }
    if sign_in.destination is not None:
        fields["destinationInfo"] = sign_in.destination
    await give_back(context, sign_in.ledger.refunds(wrong_answers(sign_in.evidence)))
    await note_known_address(context)
    _audit(context, grant, found)
    body = {"status": "success", "stage": Stage.FINAL.value, **fields}
    is_for_browser = not sign_in.wants_tokens_in_body and role is None
    return Reply(200, body, tokens=tokens, login=login if is_for_browser else None)


def _audit(context: MoveContext, grant: Grant, found: Verdict) -> None:
    sign_in, unconfirmed = context.sign_in, [factor.value for factor in found.unconfirmed]
    if {Factor.TRUSTED_DEVICE}.issuperset(found.factors + found.unconfirmed):
        context.audit("bypass", skipped="secondFactor", factor=grant.factor.value)
    if unconfirmed and context.deps.tree.proof == "inferred":
        _log.warning(
            "The factor %s meets no demand: the journey may have let a wrong answer by, or has only just "
            "enrolled it. To take AM's own word, mark the journey and set tree.proof: session",
            unconfirmed[0],
            extra=sign_in.for_the_log,
        )
    context.audit(
        "tokens_issued",
        factor=grant.factor.value,
        factors=[factor.value for factor in grant.factors],
        **({"unconfirmed": unconfirmed} if unconfirmed else {}),
        provider=grant.provider,
        roles=grant.roles,
        aii=sign_in.aii,
    )


STAGE = Declaration(
    stage=Stage.FINAL,
    summary="The user is signed in, and the reply sets the token cookies.",
    fields=FinalFields,
    secret_fields=("access_token", "id_token", "refresh_token"),
    example={
        "status": "success",
        "stage": Stage.FINAL.value,
        "userId": "sample",
        "now": "2025-02-01T08:00:00Z",
        "accessExpiresIn": 3599,
        "lastLoginOn": "2025-01-15T09:30:00Z",
        "aii": "1",
        "roles": ["Consumer"],
        "isDeviceTrusted": False,
        "destinationLocation": "https://www.example.com/portal",
        "accessInfo": {"scope": "openid profile", "expires_in": 3599, "nonce": "q0Zt3kVb"},
        "authorizationClaims": {"sub": "sample", "aud": "sample-client", "exp": 1738400400},
    },
)

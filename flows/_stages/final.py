"""The last stage: tokens."""

from dataclasses import replace
from typing import Any

from flows._context import MoveContext
from flows._ports import Factor, Grant
from flows._replies import FinalFields, Reply, access_info, timestamp
from flows._settings import RolePolicy
from flows._sign_in import SignIn, Stage
from flows._steps import TreeError

# Someone other than the user holds these tokens, so they get one role of their own and no refresh.
_ROLE_OF_OTHERS = {Factor.AGGREGATOR: "Aggregator", Factor.TOKEN_EXCHANGE: "Delegated"}


def roles_in(claims: dict[str, Any], policy: RolePolicy) -> list[str]:
    roles = claims.get(policy.claim)
    if roles is None:
        return list(policy.default)
    return [
        role for role in (roles if isinstance(roles, list) else [roles]) if isinstance(role, str) and role
    ]


async def issue(context: MoveContext) -> Reply:
    deps, sign_in, login, factor = (
        context.deps,
        context.sign_in,
        context.journey.login,
        context.sign_in.passed,
    )
    if login is None or factor is None:
        raise context.journey.out_of_place("a sign-in that nothing has passed")
    tokens = await deps.am.oauth.issue(login, context.delegated_scope)
    if not _is_same_user(sign_in, tokens.claims):
        raise TreeError(
            "the tree signed in another user than forgerock.amAdminUserInfoURL finds by that name"
        )
    if context.delegated_scope is not None:
        factor = Factor.TOKEN_EXCHANGE
    roles = roles_in(tokens.claims, context.policy.roles)
    if factor in _ROLE_OF_OTHERS:
        tokens, roles = replace(tokens, refresh_token=None), [_ROLE_OF_OTHERS[factor]]
    fields: FinalFields = {
        "userId": sign_in.user_id,
        "now": timestamp(deps.clock()),
        "accessExpiresIn": tokens.expires_in,
        "lastLoginOn": sign_in.last_login_on,
        "aii": sign_in.aii,
        "roles": roles,
        "isDeviceTrusted": factor is Factor.TRUSTED_DEVICE,
        "destinationLocation": await deps.destinations.locate(sign_in.destination),
        "accessInfo": access_info(tokens, with_tokens=sign_in.wants_tokens_in_body),
        "authorizationClaims": tokens.claims,
    }
    provider = sign_in.passed_provider
    await deps.sessions.remember(
        Grant(sign_in.user_id, sign_in.account_id, roles, factor, provider, tokens, login)
    )
    await deps.send_budget.settle(sign_in.send_receipts, refund=True)
    context.audit("tokens_issued", factor=factor.value, provider=provider, roles=roles, aii=sign_in.aii)
    return Reply(200, {"status": "success", "stage": Stage.FINAL.value, **fields}, tokens=tokens)


def _is_same_user(sign_in: SignIn, claims: dict[str, Any]) -> bool:
    """One user's name may be another's email address or id, so the tree and the read can disagree."""
    if sign_in.alias is None:
        return True
    subject = str(claims.get("subname") or claims["sub"]).casefold()
    if subject.startswith("(usr!"):
        subject = subject.removeprefix("(usr!").removesuffix(")")
    return subject != sign_in.alias.casefold() and subject in {sign_in.user_id.casefold(), sign_in.account_id}

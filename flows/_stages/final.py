"""The last stage: tokens."""

from dataclasses import replace
from typing import Any

from flows._ports import Factor, Grant
from flows._replies import FinalFields, Reply, access_info, timestamp
from flows._settings import RolePolicy
from flows._sign_in import Stage
from flows._turn import Turn

_AGGREGATOR_ROLE = "Aggregator"


def roles_in(claims: dict[str, Any], policy: RolePolicy) -> list[str]:
    roles = claims.get(policy.claim)
    if roles is None:
        return list(policy.default)
    return [
        role for role in (roles if isinstance(roles, list) else [roles]) if isinstance(role, str) and role
    ]


async def issue(turn: Turn) -> Reply:
    setup, sign_in, login, factor = turn.setup, turn.sign_in, turn.journey.login, turn.sign_in.passed
    if login is None or factor is None:
        raise turn.journey.out_of_place("a sign-in that nothing has passed")
    tokens = await setup.am.oauth.issue(login, turn.delegated_scope)
    roles = roles_in(tokens.claims, turn.policy.roles)
    if factor is Factor.AGGREGATOR:
        tokens, roles = replace(tokens, refresh_token=None), [_AGGREGATOR_ROLE]
    if turn.delegated_scope is not None:
        # Another party holds this token, so it must not count as the user's own approval.
        tokens, factor = replace(tokens, refresh_token=None), Factor.TOKEN_EXCHANGE
    fields: FinalFields = {
        "userId": sign_in.user_id,
        "now": timestamp(setup.clock()),
        "accessExpiresIn": tokens.expires_in,
        "lastLoginOn": sign_in.last_login_on,
        "aii": sign_in.aii,
        "roles": roles,
        "isDeviceTrusted": factor is Factor.TRUSTED_DEVICE,
        "destinationLocation": await setup.destinations.locate(sign_in.destination),
        "accessInfo": access_info(tokens, with_tokens=sign_in.wants_tokens_in_body),
        "authorizationClaims": tokens.claims,
    }
    provider = sign_in.passed_provider
    await setup.sessions.remember(
        Grant(sign_in.user_id, sign_in.account_id, roles, factor, provider, tokens, login)
    )
    await setup.send_budget.settle(sign_in.send_receipts, refund=True)
    turn.audit("tokens_issued", factor=factor.value, provider=provider, roles=roles, aii=sign_in.aii)
    return Reply(200, {"status": "success", "stage": Stage.FINAL.value, **fields}, tokens=tokens)

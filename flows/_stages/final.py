"""The last stage: tokens."""

import logging
from dataclasses import replace
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from flows._context import MoveContext
from flows._declaration import Declaration
from flows._identity import check_subject
from flows._mailed_links import require_main_link
from flows._ports import Factor, Grant
from flows._replies import AccessInfo, Reply, Time, access_info, documented, timestamp
from flows._settings import RolePolicy
from flows._sign_in import Stage
from flows._steps import TreeError
from forgerock import ForgeRock, Login, Tokens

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
    deps, sign_in, login = context.deps, context.sign_in, context.journey.login
    if login is None or sign_in.journey is not None:
        raise context.journey.out_of_place("a sign-in that nothing has passed")
    factor = sign_in.passed or _without_a_factor(context)
    if context.delegated_scope is not None:
        factor = Factor.TOKEN_EXCHANGE
    provider, location = sign_in.passed_provider, await deps.destinations.locate(sign_in.destination)
    tokens = await deps.am.oauth.issue(login, context.delegated_scope)
    if tokens.expires_in > deps.sessions.lifetime_seconds:
        tokens = replace(tokens, expires_in=deps.sessions.lifetime_seconds)
    try:
        await check_subject(context, tokens.claims)
        if sign_in.is_resumed:
            await require_main_link(context)
        if factor in _ROLE_OF_OTHERS:
            tokens, roles = replace(tokens, refresh_token=None), [_ROLE_OF_OTHERS[factor]]
        else:
            roles, _ = await find_roles(deps.am, tokens, context.policy.roles)
        begun_at, may_enrol = sign_in.expires_at - deps.policy.sign_in_seconds, not sign_in.is_doubtful
        await deps.sessions.remember(
            Grant(
                sign_in.user_id,
                sign_in.account_id,
                roles,
                factor,
                provider,
                tokens,
                login,
                begun_at,
                may_enrol,
                () if factor is Factor.NONE else (factor,),
                sign_in.client_id,
            )
        )
    except Exception:
        await _discard(deps.am, tokens, login)
        raise
    fields: FinalFields = {
        "userId": sign_in.user_id,
        "now": timestamp(deps.clock()),
        "accessExpiresIn": tokens.expires_in,
        "lastLoginOn": sign_in.last_login_on,
        "aii": sign_in.aii,
        "roles": roles,
        "isDeviceTrusted": factor is Factor.TRUSTED_DEVICE,
        "destinationLocation": location,
        "accessInfo": access_info(tokens, with_tokens=sign_in.wants_tokens_in_body),
        "authorizationClaims": tokens.claims,
    }
    if sign_in.destination is not None:
        fields["destinationInfo"] = sign_in.destination
    await context.refund_all()
    context.audit("tokens_issued", factor=factor.value, provider=provider, roles=roles, aii=sign_in.aii)
    body = {"status": "success", "stage": Stage.FINAL.value, **fields}
    is_for_browser = not sign_in.wants_tokens_in_body and factor not in _ROLE_OF_OTHERS
    return Reply(200, body, tokens=tokens, login=login if is_for_browser else None)


def _without_a_factor(context: MoveContext) -> Factor:
    sign_in = context.sign_in
    if not sign_in.has_answered or (
        sign_in.has_password and sign_in.name_prompt is None and not sign_in.step
    ):
        raise context.journey.out_of_place("its start, without asking for a user name and a password")
    if sign_in.is_print_enough and sign_in.has_password:
        factor = Factor.TRUSTED_DEVICE
    elif context.policy.allow_password_only:
        factor = Factor.NONE
    else:
        raise TreeError(
            "the tree gave a token with neither a second factor nor a device print behind it. Name the "
            "factor's step in tree.steps if it has one, or set policy.allowPasswordOnly if that is meant"
        )
    context.audit("bypass", skipped="secondFactor", factor=factor.value)
    return factor


async def _discard(am: ForgeRock, tokens: Tokens, login: Login) -> None:
    """End what AM made for a sign-in that is refused after all. Nobody else has seen it."""
    try:
        await am.oauth.revoke(tokens.refresh_token or tokens.access_token)
        await am.log_out(login)
    except Exception as error:  # Whatever goes wrong here must not hide why the sign-in was refused.
        _log.warning("The tokens of a refused sign-in could not be revoked: %s", type(error).__name__)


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

"""The tokens that a login leads to, and the roles in them."""

from contextlib import suppress

from flows import FAULTS, find_roles
from forgerock import ForgeRock, ForgeRockError, Login, Tokens
from forgerock.wire import json_object
from gateway.app.settings import Settings
from gateway.cli.diagnosis._probe import Probe
from gateway.cli.diagnosis._report import Report

_SOURCES = {"id_token": "the ID token", "userinfo": "userinfo, since the ID token lacks it"}


async def check_tokens(am: ForgeRock, login: Login, settings: Settings, report: Report) -> None:
    tokens = None
    with report.check("tokens", "forgerock.oauth", "Look for this request in AM's log") as check:
        tokens = await am.oauth.issue(login)
        check.ok("AM issues tokens, and the ID token is verified")
    if tokens is None:
        report.not_tried("the tokens", "roles")
        return
    await check_roles(am, tokens, settings, report)
    with report.check("revocation", "forgerock.oauth", "Logging out needs /token/revoke") as check:
        for token in filter(None, (tokens.access_token, tokens.refresh_token)):
            await am.oauth.revoke(token)
        check.ok("the tokens are revoked again")


async def check_roles(am: ForgeRock, tokens: Tokens, settings: Settings, report: Report) -> None:
    policy = settings.policy.roles
    with report.check(
        "roles", "policy.roles.claim", "The ID token lacks it, so userinfo must answer"
    ) as check:
        roles, source = await find_roles(am, tokens, policy)
        if source in _SOURCES:
            check.ok(f"the claim {policy.claim} comes from {_SOURCES[source]}, and holds {len(roles)}")
        elif "claim" in policy.model_fields_set:
            check.warn(
                "neither the ID token nor userinfo has it, so this user gets policy.roles.default. If they "
                "have roles, check AM's claims script and forgerock.oauth.scope"
            )
        elif await _userinfo_has(am, tokens, policy.claim):
            check.warn(
                f"userinfo has the claim {policy.claim}, but is asked only if this key is set. Until then "
                "this user gets policy.roles.default"
            )
        else:
            check.ok("come from policy.roles.default, since the ID token has none")


async def forecast_roles(probe: Probe, settings: Settings, *, has_admin: bool) -> str:
    """What can be said of the roles' origin without the user's tokens."""
    policy = settings.policy.roles
    is_asked = "claim" in policy.model_fields_set
    sentences = [
        f"They will come from the ID token's claim {policy.claim}, {'else from userinfo, ' * is_asked}"
        f"else from policy.roles.default ({', '.join(policy.default) or 'none'})"
    ]
    if not is_asked:
        sentences.append("Userinfo is asked only if policy.roles.claim is set")
    if has_admin and (is_added := await _adds_claims_to_id_tokens(probe)) is not None:
        where = "the ID token too" if is_added else "userinfo alone"
        sentences.append(f"By its alwaysAddClaimsToToken, AM gives a scope's claims in {where}")
    return ". ".join(sentences)


async def _adds_claims_to_id_tokens(probe: Probe) -> bool | None:
    """None if this admin may not read the provider's settings."""
    url = f"{probe.settings.json_url}/realm-config/services/oauth-oidc"
    with suppress(*FAULTS):
        found = json_object(await probe.am.admin.get(url, "protocol=2.1,resource=1.0", "provider read")) or {}
        section = found.get("advancedOIDCConfig", found)
        if isinstance(section, dict) and isinstance(is_added := section.get("alwaysAddClaimsToToken"), bool):
            return is_added
    return None


async def _userinfo_has(am: ForgeRock, tokens: Tokens, claim: str) -> bool:
    with suppress(ForgeRockError):
        return (await am.oauth.userinfo(tokens.access_token)).get(claim) is not None
    return False

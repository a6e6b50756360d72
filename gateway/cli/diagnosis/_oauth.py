"""AM as an OpenID provider, and the gateway's client in it."""

from contextlib import suppress

from forgerock import ForgeRock, ForgeRockError, Login
from gateway.cli.diagnosis._probe import Probe
from gateway.cli.diagnosis._report import Check, Report

_SECTION = "forgerock.oauth"
_SHARED_SECRET = ("basic", "post")


async def check_oauth(probe: Probe, report: Report, admin: Login | None) -> None:
    if await _check_discovery(probe, report):
        advice = "The realm's OAuth2 Provider needs an RSA or EC signing key, at a jwks_uri within reach"
        with report.check("keys", _SECTION, advice) as check:
            await probe.am.oauth.issuer()
            check.ok("AM publishes a key to verify ID tokens with")
    else:
        report.not_tried("discovery", "keys")
    if await _check_authorize(probe, report):
        await _check_token_endpoint(probe, report)
        if admin:
            await _check_authorize_method(probe, report, admin)
    else:
        report.not_tried("a known client id", "client secret")


async def _check_discovery(probe: Probe, report: Report) -> bool:
    settings, client = probe.settings, probe.settings.oauth
    key = "forgerock.accessTokenURL" if settings.access_token_url else "forgerock.realm"
    with report.check("discovery", key, "See whether the realm's OAuth2 Provider is up") as check:
        found = await probe.fetch(settings.discovery_url)
        if not isinstance(issuer := found.get("issuer"), str):
            check.fail(
                f"there is no discovery document beside the token endpoint (HTTP {probe.status}). The realm "
                "needs an OAuth2 Provider service with OpenID Connect"
            )
            return False
        check.ok(f"the issuer is {report.quote(issuer)}")
        if client.issuer not in (None, issuer):
            check.warn("is another one. Remove it unless AM's ID tokens really name it", f"{_SECTION}.issuer")
        scopes = found.get("scopes_supported")
        if isinstance(scopes, list) and (unlisted := [s for s in client.scope.split() if s not in scopes]):
            check.warn(
                f"AM does not list {', '.join(unlisted)}. See that the client has it", f"{_SECTION}.scope"
            )
    return check.has_passed


async def _check_authorize(probe: Probe, report: Report) -> bool:
    """AM looks at the client and its redirect URI before it asks for a login. False for an unknown id."""
    with report.check(
        "OAuth client", "forgerock.authorizeURL", "It must be AM's authorize endpoint"
    ) as check:
        try:
            await probe.am.oauth.try_authorize(Login("none", {}))
            check.ok("AM knows the client id and the redirect URI")
        except ForgeRockError as error:
            # The client names only the causes that it knows, from the reply's body or from its redirect.
            cause = str(error)
            if "invalid_client" in cause:
                check.fail("AM has no active client of this id in the realm", f"{_SECTION}.clientId")
                return False
            if "redirect_uri_mismatch" in cause:
                check.fail(
                    "must be one of the client's Redirection URIs, letter for letter",
                    f"{_SECTION}.redirectURI",
                )
            elif "invalid_scope" in cause:
                check.fail("AM refuses one of these. Add it to the client's scopes", f"{_SECTION}.scope")
            elif "unauthorized_client" in cause or "unsupported_response_type" in cause:
                check.fail("the client needs the authorization code grant in AM", f"{_SECTION}.clientId")
            elif probe.status is not None and 300 <= probe.status < 400:
                check.ok("AM knows the client id and the redirect URI")
            elif probe.status in {400, 401}:
                check.warn(
                    "AM does not say without a login whether it is registered", f"{_SECTION}.redirectURI"
                )
            else:
                raise
    return True


async def _check_authorize_method(probe: Probe, report: Report, admin: Login) -> None:
    """Only a real login gets as far as `csrf` and consent. The admin's serves, and its code is never used."""
    try:
        await probe.am.oauth.try_authorize(admin)
    except ForgeRockError as error:
        # Any other refusal may be the admin's alone, who need not even belong to the realm.
        if "bad_request" in str(error) or "consent page" in str(error):
            Check(report, "authorize", f"{_SECTION}.authorizeMethod").fail_with(str(error), "")


async def _check_token_endpoint(probe: Probe, report: Report) -> None:
    method = probe.settings.oauth.client_auth
    credential = {"private_key_jwt": "the signed assertion", "tls": "the certificate"}.get(
        method, "the secret"
    )
    with report.check("client secret", "forgerock.accessTokenURL", "It must be AM's token endpoint") as check:
        if await _accepts(probe, probe.am):
            check.ok(f"AM accepts {credential}, sent by clientAuth: {method}")
        elif method in _SHARED_SECRET:
            await _explain_refusal(probe, check)
        elif probe.said("Invalid authentication method"):
            check.fail(
                "the client's profile in AM names another method. Make them agree", f"{_SECTION}.clientAuth"
            )
        elif method == "tls":
            check.fail(
                "AM refuses the client. Name the certificate that it expects, and see that any proxy "
                "in front of AM passes it on",
                "outbound.tls.certFile",
            )
        else:
            check.fail(
                "AM refuses what it signs. The client's profile needs the public key; also check keyId, "
                "keyAlgorithm, audience and this machine's clock",
                f"{_SECTION}.privateKey",
            )


async def _explain_refusal(probe: Probe, check: Check) -> None:
    client = probe.settings.oauth
    is_wrong_method = probe.said("Invalid authentication method")
    other = "post" if client.client_auth == "basic" else "basic"
    with suppress(ForgeRockError):
        if await _accepts(probe, probe.am_with(oauth=client.model_copy(update={"client_auth": other}))):
            check.fail(f"AM accepts the secret only the other way. Write {other}", f"{_SECTION}.clientAuth")
            return
    if is_wrong_method and probe.said("Invalid authentication method"):
        check.fail(
            "AM takes neither basic nor post. Write private_key_jwt or tls, whichever the client's Token "
            "Endpoint Authentication Method is, or set that to client_secret_basic",
            f"{_SECTION}.clientAuth",
        )
    else:
        check.fail("AM refuses it for this clientId. Set the same one in both", f"{_SECTION}.clientSecret")


async def _accepts(probe: Probe, am: ForgeRock) -> bool:
    try:
        await am.oauth.try_client()
    except ForgeRockError as error:
        if "invalid_client" in str(error):
            return False
        # AM gets to the redirect URI only once it knows who is asking, and that has a check of its own.
        if not probe.said("redirect_uri_mismatch"):
            raise
    return True

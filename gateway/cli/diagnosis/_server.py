"""Whether AM and the realm are where the settings say."""

from contextlib import suppress
from urllib.parse import urlsplit

from flows import ServiceError
from forgerock import ForgeRockError
from gateway.cli.diagnosis._probe import Probe
from gateway.cli.diagnosis._report import Report

_USUAL_CONTEXT_PATHS = ("/am", "/openam", "/auth", "/sso", "")


async def check_server(probe: Probe, report: Report) -> bool:
    with report.check(
        "server info", "forgerock.baseURL", "See whether AM is up behind this address"
    ) as check:
        if "cookieName" in await probe.fetch(f"{probe.settings.base_url}/json/serverinfo/*"):
            check.ok(f"AM answers, and its SSO cookie is {report.quote(await probe.am.cookie_name())}")
            return True
        status = probe.status or 0
        if found := await _other_base_url(probe):
            check.fail(f"AM is not at this context path (HTTP {status}). Write {found}")
        elif status == 404 and await _has_a_tree_endpoint(probe):
            check.warn("AM has no server info here, so the stock SSO cookie is assumed and /readyz will fail")
        elif 300 <= status < 400:
            check.fail(f"answers with a redirect (HTTP {status}), which is never followed. Give its target")
        elif status in {401, 403}:
            check.fail(f"something in front of AM refuses this machine (HTTP {status}). Have it let through")
        else:
            check.fail(
                f"what answers (HTTP {status}) is not AM. Give its address with the context path, such as /am"
            )
    return check.has_passed


async def check_realm(probe: Probe, report: Report) -> bool:
    settings = probe.settings
    with report.check("realm", "forgerock.realm") as check:
        # Any one sign will do, since a proxy may hide the others.
        for url in (
            f"{settings.json_url}/serverinfo/*",
            f"{settings.oauth_url}/.well-known/openid-configuration",
        ):
            with suppress(ServiceError):
                if await probe.fetch(url):
                    check.ok(f"AM has the realm {settings.realm}")
                    return True
        if await _has_a_tree_endpoint(probe):
            check.ok(f"AM has the realm {settings.realm}")
        elif probe.status in {400, 404}:
            check.fail(
                f"AM has no realm {settings.realm}. Write its name as AM's console shows it, a/b for a "
                "nested one, or / for the root"
            )
        else:
            check.fail(f"AM gave {probe.status or 'no answer'} within the realm. See whether it is active")
    return check.has_passed


async def _other_base_url(probe: Probe) -> str | None:
    """Only the configured host is asked, and is sent no secret."""
    url = urlsplit(probe.settings.base_url)
    segments = url.path.split("/")
    shorter = ["/".join(segments[:length]) for length in range(2, len(segments))]
    for path in dict.fromkeys([*shorter, *_USUAL_CONTEXT_PATHS]):
        candidate = f"{url.scheme}://{url.netloc}{path}"
        with suppress(ServiceError):
            if path != url.path and "cookieName" in await probe.fetch(f"{candidate}/json/serverinfo/*"):
                return candidate
    return None


async def _has_a_tree_endpoint(probe: Probe) -> bool:
    try:
        await probe.am.tree.start({})
    except ForgeRockError:
        return probe.said("No Configuration found")
    return True

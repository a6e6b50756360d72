"""Whether AM and the realm are where the settings say."""

import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from urllib.parse import urlsplit

from flows import ServiceError
from forgerock import ForgeRockError
from gateway.cli.diagnosis._probe import Probe
from gateway.cli.diagnosis._report import CLOCK_ADVICE, FQDN_ADVICE, Report

_USUAL_CONTEXT_PATHS = ("/am", "/openam", "/auth", "/sso", "")
_LEEWAY_SECONDS = 60


async def check_server(probe: Probe, report: Report) -> bool:
    with report.check(
        "server info", "forgerock.baseURL", "See whether AM is up behind this address"
    ) as check:
        info = await probe.fetch(f"{probe.settings.base_url}/json/serverinfo/*")
        if "cookieName" in info:
            ahead = _seconds_ahead(probe)
            probe.is_cloud = str(info.get("cloudOnlyFeaturesEnabled")).lower() == "true"
            probe.is_custom_domain = info.get("realm", "/") != "/"
            server = "PingOne Advanced Identity Cloud" if probe.is_cloud else "AM"
            check.ok(f"{server} answers, and its SSO cookie is {report.quote(await probe.am.cookie_name())}")
            if abs(ahead) > _LEEWAY_SECONDS:
                check.warn(
                    f"the server's clock is {abs(ahead)} seconds {'ahead of' if ahead > 0 else 'behind'} "
                    f"this machine's, which can spoil tokens. {CLOCK_ADVICE}",
                    "forgerock",
                )
            return True
        status = probe.status or 0
        if probe.said("FQDN") and probe.said("is not valid"):
            host = urlsplit(probe.settings.base_url).hostname
            check.fail(f"AM answers, but refuses the host name {host} (FQDN is not valid). {FQDN_ADVICE}")
        elif found := await _other_base_url(probe):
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
        for url in (f"{settings.json_url}/serverinfo/*", settings.discovery_url):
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


def _seconds_ahead(probe: Probe) -> int:
    """By the latest reply's Date header. Zero if it has none that can be read."""
    try:
        date = parsedate_to_datetime(probe.last.headers["date"] if probe.last else "")
        return round(date.timestamp() - time.time())
    except (KeyError, ValueError, OverflowError):
        return 0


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

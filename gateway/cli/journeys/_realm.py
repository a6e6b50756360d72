"""Reading the configured journey from AM itself."""

from contextlib import suppress
from dataclasses import replace

from forgerock import ForgeRock, ForgeRockError
from forgerock.exports import read_journey
from forgerock.wire import json_object
from gateway.app.settings import Settings
from gateway.cli.journeys._analysis import Analysis, analyse
from gateway.cli.journeys._graph import Remark
from gateway.documents.journeys import parse_export

_REPLAYABLE = (
    "the realm does not allowlist authentication sessions, so whoever reaches AM directly can post "
    "an earlier step again, which rewinds its limits"
)


async def analyse_realm(am: ForgeRock, settings: Settings) -> Analysis | None:
    """None if the realm has no such tree. Raises `ForgeRockError` or `DocumentError`."""
    name = am.settings.tree_url.params["authIndexValue"]
    data = await read_journey(am, name)
    if data is None:
        return None
    realm = await _realm_settings(am)
    tree = data["trees"][name]["tree"]
    tree["treeTimeout"] = tree.get("treeTimeout") or realm.get("authenticationSessionsMaxDuration")
    analysis = analyse(parse_export(data), name, settings)
    is_stateless = realm.get("authenticationSessionsStateManagement") == "JWT"
    if is_stateless and realm.get("authenticationSessionsWhitelist") is False:
        return replace(analysis, cautions=[*analysis.cautions, Remark(None, _REPLAYABLE)])
    return analysis


async def _realm_settings(am: ForgeRock) -> dict[str, object]:
    """Empty if this admin may not read them."""
    url = f"{am.settings.json_url}/realm-config/authentication"
    with suppress(ForgeRockError):
        reply = json_object(await am.admin.get(url, "protocol=2.1,resource=1.0", "realm settings read")) or {}
        if isinstance(trees := reply.get("trees"), dict):
            return trees
    return {}

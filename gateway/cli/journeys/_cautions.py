"""What is wrong with a journey, or worth a look, beyond how its steps are recognised."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from flows import Policy
from gateway.app.settings import Settings
from gateway.cli.journeys._callbacks import (
    PROTECT_SIGNALS,
    asks_for_passcode,
    is_protect,
    is_scripted,
    unknown_in,
)
from gateway.cli.journeys._graph import Frame, Graph, Remark
from gateway.cli.journeys._limits import UNLIMITED, Limit
from gateway.cli.journeys._marks import marks_of
from gateway.cli.journeys._needs import value_at
from gateway.cli.journeys._outcomes import deciding
from gateway.cli.journeys._proofs import has_app_prompt_only
from gateway.cli.journeys._steps import Steps, Walk
from gateway.documents.journeys import Node, own_settings

ASKS_AGAIN = "it asks for the name or the password a second time, which reads as a wrong password"
_USUAL_MINUTES = 5
_BY_CALLBACK = {
    "RedirectCallback": "the provider must send the user back to your sign-in page. Set that address in AM",
    "SuspendedTextOutputCallback": (
        "the mailed link leads to AM, unless the realm's External Login Page URL is your sign-in page"
    ),
    **dict.fromkeys(
        ("PingOneProtectInitializeCallback", "PingOneProtectEvaluationCallback"),
        "your front-end must run PingOne Protect's collector; the gateway only relays it",
    ),
    **dict.fromkeys(
        ("DeviceBindingCallback", "DeviceSigningVerifierCallback"),
        "only an app with Ping's SDK can answer it",
    ),
}
_BY_TYPE = {
    "PersistentCookieDecisionNode": "it is always false, as the gateway keeps no cookie of AM's",
    "AnonymousUserNode": "it signs strangers in as one shared account, which gets tokens like any other",
    "ProvisionIdmAccountNode": "it sends a new user to IDM's page, which must lead back to your own",
    "product-Saml2Node": (
        "set the hosted SP's Local Authentication URL to your sign-in page. AM's authenticationStep cookie "
        "reaches only the gateway, so no user comes back without that, and one whom the provider refuses "
        "never does"
    ),
    **dict.fromkeys(
        ("DeviceGeoFencingNode", "DeviceGeofencingNode", "DeviceLocationMatchNode"),
        "it needs the device's location, which the gateway's page does not collect. Set deviceLocation on "
        "the Device Profile Collector, and have your own front-end send a devicePrint with an identifier, "
        "metadata and location: {latitude, longitude}",
    ),
    "SessionDataNode": "it needs an AM session, and a sign-in through the gateway has none",
}


def structural_problems(
    graph: Graph, steps: Steps, walk: Walk, settings: Settings | None
) -> Iterator[Remark]:
    journey = graph.export.journeys[graph.name]
    for is_so, text in (
        (not journey.enabled, "it is disabled"),
        (journey.inner_only, "it may run only as an inner tree"),
        (
            journey.settings.get("noSession") is True,
            "it makes no session, which the gateway needs to get tokens",
        ),
        (not walk.is_whole, "it is too large to check in full, so this report covers only its first part"),
        (walk.is_whole and not walk.reaches_success, "no sign-in through the gateway reaches Success"),
    ):
        if is_so:
            yield Remark(None, text)
    for frame, place in walk.places.items():
        node = graph.node(place)
        if frame in steps.unreadable:
            yield Remark(frame, "its settings cannot be read")
        if node.inner_journey in graph.export.journeys:
            yield Remark(frame, f"it runs the inner tree {node.inner_journey} from within that same tree")
        elif flaws := graph.export.unreadable.get(node.inner_journey or ""):
            yield Remark(frame, f"its inner tree {node.inner_journey} cannot be read: {flaws[0]}")
        elif node.inner_journey is not None:
            yield Remark(
                frame, f"its inner tree {node.inner_journey} is not in the export, so it was not checked"
            )
        if (
            settings
            and own_settings(node).get("kind") == "verdict"
            and settings.forgerock.verdict_key is None
        ):
            yield Remark(frame, "it accepts only signed verdicts, and forgerock.verdictKey is not set")


def disagreements(graph: Graph, limits: list[Limit], policy: Policy) -> Iterator[Remark]:
    for limit in limits:
        ours = value_at({"policy": policy}, limit.key)
        effect = limit.if_lower if limit.value < ours else limit.if_higher if limit.value > ours else ""
        if effect:
            amount = "any number of" if limit.value == UNLIMITED else f"{limit.value:g}"
            yield Remark(limit.frame, f"it allows {amount} {limit.unit}, and {limit.key} is {ours}: {effect}")
    minutes = graph.export.journeys[graph.name].settings.get("treeTimeout")
    is_known = isinstance(minutes, int) and minutes > 0
    seconds = 60 * (minutes if isinstance(minutes, int) and is_known else _USUAL_MINUTES)
    if policy.sign_in_seconds > seconds:
        lasts = f"AM ends the journey after {seconds} seconds" + (
            "" if is_known else ", unless the realm says otherwise"
        )
        yield Remark(None, f"{lasts}, and policy.signInSeconds is {policy.sign_in_seconds}")


def cautions(graph: Graph, steps: Steps, walk: Walk, settings: Settings | None) -> Iterator[Remark]:
    for frame, place in walk.places.items():
        node, sent = graph.node(place), steps.of(frame)
        types = {callback["type"] for step in sent or [] for callback in step["callbacks"]}
        texts = [_BY_TYPE.get(each.type) for each in (node, *node.children)]
        texts += map(_BY_CALLBACK.get, sorted(types))
        texts += _protect_cautions(node, sent or [])
        if node.script and "stagedoor.factor" in node.script.code and not own_settings(node):
            texts.append("its script may set a mark, which cannot be checked here")
        if node.type not in _BY_TYPE:
            unknown = unknown_in(node, graph.export.journeys[frame[0]])
            texts += [f"{why}. Try it with check --live --user" for why in unknown]
        if loose := [outcome for outcome in node.outcomes if outcome not in node.connections]:
            texts.append(f"its outcome {loose[0]} leads nowhere, which ends the journey with an error")
        if settings and settings.recaptcha and any("Captcha" in each for each in types):
            texts.append("the gateway's recaptcha is set too. A token verifies once, so users must pass both")
        if "WebAuthn" in deciding(node).type:
            texts += _passkey_cautions(deciding(node), settings.public_url if settings else None)
        views = walk.views[frame]
        if views and all(view.is_asked_again for view in views) and follows_a_script(graph, frame):
            texts.append(f"if the script before it ever leads here, {ASKS_AGAIN}")
        texts += _script_cautions(graph, walk, frame)
        yield from (Remark(frame, text) for text in texts if text)


def _protect_cautions(node: Node, sent: list[dict[str, Any]]) -> Iterator[str]:
    script = deciding(node).script
    if any(is_protect(each) for step in sent for each in step["callbacks"]) or (
        script and "MetadataCallback" in script.callbacks and "PingOneProtect" in script.code
    ):
        yield (
            "it is PingOne Protect, sent as Metadata. Your front-end must run its collector, and AM gets no "
            f"signals unless tree.steps has {{id: {PROTECT_SIGNALS}, is: relay}}"
        )
    elif deciding(node).type.startswith("PingOneProtect"):
        yield (
            "it is PingOne Protect, sent as a script, which the gateway never runs. Turn the node's "
            "useScript off, so that tree.steps can relay it"
        )


def follows_a_script(graph: Graph, frame: Frame) -> bool:
    """Whether only a script's decision leads to the node, as where an inner tree asks for a missing name."""
    journey = graph.export.journeys[frame[0]]
    before = [node for node in journey.reachable() if frame[1] in node.connections.values()]
    return journey.entry != frame[1] and all(
        is_scripted(node) and len(node.connections) > 1 for node in before
    )


def _script_cautions(graph: Graph, walk: Walk, frame: Frame) -> Iterator[str]:
    node, views = deciding(graph.node(walk.places[frame])), walk.views[frame]
    journey = graph.export.journeys[frame[0]]
    after = [journey.nodes[to] for to in journey.nodes[frame[1]].connections.values() if to in journey.nodes]
    is_marked = any(map(marks_of, after))
    is_uncounted = not (is_marked or any(view.factor for view in views))
    if has_app_prompt_only(node, views) and not is_marked:
        yield (
            "its prompt alone makes it count as the factor app. Say what it is in tree.steps, with "
            "{prompt: TEXT, is: passcode} or is: appCode"
        )
    if is_uncounted and asks_for_passcode(node, journey):
        yield "it seems to take a passcode, which counts once tree.steps has {prompt: TEXT, is: passcode}"
    elif is_uncounted and node.type == "KbaVerifyNode":
        yield "it counts with a mark, or in a Page node once tree.steps has {stage: NAME, is: question}"
    asks = (
        {ask.name for view in views for ask in view.asks}
        if is_scripted(node) and not own_settings(node)
        else set()
    )
    if "OTP_DELIVERY" in asks:
        yield "its answer is not signed. The script must send only to the user's own contacts"
    if any(ask.endswith("VERDICT") for ask in asks):
        yield "its script must accept only signed verdicts, or anyone who reaches AM can answer true"


def _passkey_cautions(node: Node, public_url: str | None) -> Iterator[str]:
    domain, origins = str(node.setting("relyingPartyDomain", "")).lower(), node.setting("origins")
    page = urlsplit(public_url or "")
    if domain and not f".{page.hostname}".endswith(f".{domain}"):
        yield f"its passkeys work only on a page at {domain} or below it" + (
            ", and publicURL is not" if public_url else ""
        )
    if public_url and origins and f"{page.scheme}://{page.netloc}" not in str(origins):
        yield "its origins do not list publicURL"

"""The trees that every sandbox has, built to fit its variant."""

from functools import lru_cache

from gateway.documents.journeys import Journey
from gateway.sandbox._am._names import DEFAULT_TREE, MAIN_TREE, VERDICT_TREE
from gateway.sandbox._variant import Variant
from gateway.sandbox.journeys.builder import Builder

_FALLBACKS = {"OTP": ("KBA", "NPPI"), "KBA": ("NPPI",), "NPPI": ()}


@lru_cache(maxsize=16)
def own_trees(variant: Variant) -> dict[str, Journey]:
    main = Builder(MAIN_TREE)
    _add_credentials(main, variant)
    _add_device(main, variant)
    _add_factors(main, variant)
    return {each.name: each for each in (main.build(), _verdict_tree(variant), _default_tree(variant))}


def main_tree(variant: Variant) -> Journey:
    return own_trees(variant)[MAIN_TREE]


def _collectors(variant: Variant) -> dict[str, dict[str, bool]]:
    if not variant.validated_callbacks:
        return {"UsernameCollector": {}, "PasswordCollector": {}}
    settings = {"validateInput": True, "hasPolicies": False}
    return {"ValidatedUsername": settings, "ValidatedPassword": settings}


def _default_tree(variant: Variant) -> Journey:
    tree = Builder(DEFAULT_TREE)
    tree.decide("headers", "ZeroPageLogin", "check", "credentials")
    tree.page("credentials", _collectors(variant), "check")
    tree.decide("check", "DataStoreDecision", "success", "failure")
    return tree.build()


def _verdict_tree(variant: Variant) -> Journey:
    tree = Builder(VERDICT_TREE)
    kind, settings = next(iter(_collectors(variant).items()))
    tree.add("name", kind, "verdict", **settings)
    passed = tree.mark("approval", "unlocked")
    tree.decide("verdict", "SandboxVerdict", passed, "failure", factor="external", mustBeSigned=True)
    tree.add("unlocked", "SandboxUnlocked", "success")
    return tree.build()


def _add_credentials(tree: Builder, variant: Variant) -> None:
    after_password = "choice" if variant.device_print == "none" else "device"
    if variant.page_node:
        tree.page("name", _collectors(variant), "check")
        tree.decide("metadata", "SandboxMetadata", after_password, "failure")
        after_password = "metadata" if variant.asks_metadata else after_password
    else:
        (name, name_settings), (password, password_settings) = _collectors(variant).items()
        tree.add("name", name, "metadata" if variant.asks_metadata else "password", **name_settings)
        tree.decide("metadata", "SandboxMetadata", "password", "failure")
        tree.add("password", password, "check", **password_settings)
    loops = variant.wrong_password == "loop"  # noqa: S105
    tree.decide("check", "DataStoreDecision", after_password, "name" if loops else "failure")


def _add_device(tree: Builder, variant: Variant) -> None:
    known = tree.mark("trustedDevice")
    if variant.device_print == "profile":
        tree.add("device", "DeviceProfileCollector", "match")
        tree.add("match", "DeviceMatch", {"true": known, "false": "choice", "unknownDevice": "choice"})
        tree.add("save", "DeviceSave", "success", maxSavedProfiles=20)
    else:
        tree.decide("device", "SandboxDevicePrint", known, "choice")
        tree.add("save", "SandboxSavePrint", "success")
    tree.add(
        "remember",
        "ChoiceCollector",
        {"YES": "save", "NO": "success"},
        choices=["NO", "YES"] if variant.no_first else ["YES", "NO"],
        prompt="Remember this device?",
        callbackName="remember",
    )


def _add_factors(tree: Builder, variant: Variant) -> None:
    passed = "remember" if variant.asks_to_remember and variant.device_print != "none" else "success"
    entries: dict[str, str] = {factor: factor for factor in variant.factors} or {"None": "success"}
    tree.add(
        "choice",
        "ChoiceCollector",
        entries,
        choices=[*entries],
        prompt="Choose a second factor",
        callbackName="factor",
    )

    def factor(name: str, node_type: str, leads_to: dict[str, str], /, **settings: object) -> None:
        tree.add(
            name,
            node_type,
            {"back": "choice"} | leads_to,
            back=variant.back_option,
            **settings,
        )

    undelivered = {"message": "undelivered", "choice": "choice" if len(entries) > 1 else "failure"}
    factor(
        "delivery",
        "SandboxDelivery",
        {"true": "passcode", "false": undelivered.get(variant.delivery_failure, "failure")},
        asks=variant.otp_delivery_step,
        length=variant.passcode_digits,
    )
    tree.add("undelivered", "SandboxDeliveryError", "choice")
    otp, kba, nppi, approval = (tree.mark(each, passed) for each in ("otp", "kba", "nppi", "approval"))
    factor(
        "passcode", "SandboxPasscode", {"true": otp, "false": "wrong OTP"}, seconds=variant.passcode_seconds
    )
    no_questions = _fallback("KBA", variant)
    factor("question", "SandboxQuestion", {"true": kba, "false": "wrong KBA", "none": no_questions})
    factor("details", "SandboxVerdict", {"true": nppi, "false": "wrong NPPI"}, factor="nppi")
    factor("External", "SandboxVerdict", {"true": approval, "false": "failure"}, factor="external")
    aggregator = tree.mark("aggregator")
    if variant.aggregator_verdict_step:
        factor("Aggregator", "SandboxVerdict", {"true": aggregator, "false": "failure"}, factor="aggregator")
    else:
        tree.add("Aggregator", "SandboxAggregator", aggregator)
    _add_limit(tree, variant, "OTP", variant.otp_attempts, "delivery", "passcode")
    _add_limit(tree, variant, "KBA", variant.kba_attempts, "question", "question")
    _add_limit(tree, variant, "NPPI", variant.nppi_attempts, "details", "details")


def _add_limit(tree: Builder, variant: Variant, factor: str, attempts: int, first: str, again: str) -> None:
    """The three ways to a factor: by choice, as the fallback of another, and after a wrong guess."""
    limit, fallback = {"factor": factor, "attempts": attempts}, _fallback(factor, variant)
    at_limit = {"next_factor": fallback, "choice": "choice", "fail": "failure"}[variant.at_limit]
    tree.decide(factor, "SandboxAttemptsLeft", first, "failure", **limit)
    tree.decide(f"else {factor}", "SandboxAttemptsLeft", first, fallback, **limit)
    tree.decide(f"wrong {factor}", "SandboxAttemptsLeft", again, at_limit, counts=True, **limit)


def _fallback(factor: str, variant: Variant) -> str:
    return next((f"else {later}" for later in _FALLBACKS[factor] if later in variant.factors), "failure")

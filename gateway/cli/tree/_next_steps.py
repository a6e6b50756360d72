"""What is left to do after `stagedoor tree export`."""

import shlex
from collections.abc import Iterator

from gateway.app.settings import PLACEHOLDER, Settings
from gateway.cli.tree._contract import MAIL_NODE, MARK_PREFIX, Plan


def next_steps(plan: Plan, settings: Settings | None, file: str) -> Iterator[str]:
    """Each step is a paragraph, and may have a command on a second line."""
    am = settings and settings.forgerock
    url = am.base_url if am and PLACEHOLDER not in am.base_url else "AM_URL"
    kind = [] if plan.is_cloud else ["-m", "classic"]
    command = ["frodo", "journey", "import", "-a", "-f", file, *kind, url, plan.realm or "REALM"]
    login = "`frodo conn save`" if plan.is_cloud else "FRODO_USERNAME and FRODO_PASSWORD"
    yield (
        f"Import it, which replaces any journey of the same name. Give frodo an administrator's login by "
        f"{login}, and run:\n{shlex.join(command)}"
    )
    if not am or am.auth_index_value != plan.name:
        yield f"Set forgerock.authIndexValue to {plan.name} in the gateway."
    names = ", ".join(MARK_PREFIX + factor for factor in _factors(plan))
    is_set = settings and settings.tree.proof == "session"
    proof = "" if is_set else " Then set tree.proof to session in the gateway."
    yield (
        f"Add the Session Property Whitelist Service to the realm, and list {names}. AM tells the gateway "
        f"which factors passed only by these.{proof}"
    )
    if plan.has_uuids and not plan.is_cloud:
        yield (
            "The journey takes user ids to be UUIDs, and looks each one up through IDM's managed/user. "
            "If AM knows users by name, export again with --no-uuid-ids."
        )
    if plan.is_next_generation and not plan.is_cloud and plan.am_version >= 8:
        yield "The scripts are made for AM 8. For AM 7.4 or 7.5, export again with --am-version 7."
    if plan.has_verdicts:
        if not am or am.verdict_key is None:
            yield (
                "Set forgerock.verdictKey in the gateway to the output of `openssl rand -hex 32`. "
                "The journey accepts only signed verdicts."
            )
        encoding = "" if plan.is_cloud else " If the secret store's format is base64, encode the text first."
        yield f"Give AM the text of forgerock.verdictKey as {_secret(plan, 'verdict.key')}.{encoding}"
    yield from _sending(plan)
    if plan.policy.use_kba:
        attribute = plan.question_attribute
        is_read = am and am.attributes.has_kba.casefold() == attribute.casefold()
        yield (
            f"Security questions are read from the user's {attribute}, with answers as salted SHA-256. "
            "For predefined questions, put their texts in SETTINGS.questions of the question script."
            + (
                ""
                if is_read
                else f" Unless a flag says who has some, set forgerock.attributes.hasKBA to {attribute}."
            )
        )
    if plan.locks_accounts:
        yield (
            "Let AM write each user's retryLimitNodeCount: the directory's schema and the identity store's "
            "user attributes must have it, or AM cannot count wrong guesses. If that cannot "
            "be, export again with --no-retry-count."
        )
        yield (
            f"Tell your help desk that more than {plan.guesses_before_lock} wrong passcodes, or as many "
            "wrong answers, with no sign-in between them make an account inactive until they unlock it. "
            "Whoever made those guesses had the password, so reset it first."
        )
    elif plan.policy.use_kba or plan.policy.otp.channels:
        yield (
            "Keep browsers from reaching this journey except through the gateway. Without "
            "retryLimitNodeCount, AM forgets wrong guesses at each new sign-in, and only the gateway "
            "limits them."
        )
    if plan.policy.use_nppi and plan.is_cloud:
        yield (
            "In the NPPI verdict's script, set SETTINGS.referenceAttribute to the attribute that holds "
            "the user's personReferenceId, such as fr-attr-istr1."
        )
    elif plan.policy.use_nppi:
        yield "List personReferenceId among the identity store's user attributes."
    minutes = -(-plan.policy.sign_in_seconds // 60)
    yield (
        "Under Authentication > Settings > Trees, turn on allowlisting, without which an earlier step "
        f"and its verdict can be replayed. Set the maximum duration to at least {minutes} min."
    )
    yield "Check the result:\nstagedoor check --live --user NAME"


def _factors(plan: Plan) -> list[str]:
    is_used = {
        "otp": plan.policy.otp.channels,
        "kba": plan.policy.use_kba,
        "nppi": plan.policy.use_nppi,
        "approval": plan.has_authenticators or plan.passwordless_name,
        "aggregator": plan.has_aggregators,
        "trustedDevice": plan.policy.remember_device == "ask",
    }
    return [factor for factor, used in is_used.items() if used]


def _sending(plan: Plan) -> Iterator[str]:
    channels = plan.policy.otp.channels
    if "email" in channels:
        yield (
            f'Enter your mail server in the node "{MAIL_NODE}". Or put the URL of a mail service in '
            f"{_property(plan, 'email.url')}, which lets a sign-in go on after a failed send."
        )
    if phones := [_property(plan, f"{channel}.url") for channel in channels if channel != "email"]:
        yield (
            f"Put the https:// URL of the service that reaches phones in {' and '.join(phones)}, "
            f"and its bearer token in {_secret(plan, 'send.token')}."
        )


def _property(plan: Plan, name: str) -> str:
    if plan.is_cloud:
        return f"the ESV esv-stagedoor-{name.replace('.', '-')}"
    return f"the system property script.stagedoor.{name}"


def _secret(plan: Plan, name: str) -> str:
    return _property(plan, name) if plan.is_cloud else f"the secret scripted.node.stagedoor.{name}"

"""The contract's journeys, fitted to a configuration."""

import re
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from flows import Limits, Policy, TreeNames
from gateway.app.settings import PLACEHOLDER, Settings
from gateway.cli.tree._frodo import Cell, JourneyWriter
from gateway.cli.tree._scripts import phone_rules, script_source
from gateway.documents.journeys import FAILURE, SUCCESS

MAIL_NODE = "Mail the passcode"
MARK_PREFIX = "stagedoor.factor."
_CHOICE = "Choose a factor"
_LOCK = "Lock the account"
_PASSCODE_STATE = ("oneTimePassword", "oneTimePasswordTimestamp")
_GRACE_SECONDS = 10
# The gateway's budget refills with time and AM's count does not, so AM allows several budgets in a row.
_BUDGETS_BEFORE_LOCK = 3


class ExportError(ValueError):
    """The configuration describes no journey that can be built."""


@dataclass(frozen=True)
class Plan:
    """What the journeys depend on. The defaults give the whole contract."""

    name: str = "Stagedoor"
    realm: str = ""
    passwordless_name: str | None = None
    names: TreeNames = field(default_factory=TreeNames)
    policy: Policy = field(default_factory=Policy)
    limits: Limits = field(default_factory=Limits)
    mail_attributes: tuple[str, ...] = ("mail",)
    phone_attributes: tuple[str, ...] = ("telephoneNumber", "phone")
    kba_attribute: str = ""
    """Where the gateway looks to tell who has security questions."""
    has_authenticators: bool = True
    has_aggregators: bool = True
    is_cloud: bool = False
    is_next_generation: bool = False
    has_uuids: bool = False
    """A profile is read by its UUID and not by the user's name. Identity Cloud's always are."""
    counts_on_account: bool = True
    """Wrong guesses are also counted in the user's `retryLimitNodeCount`."""
    am_version: int = 8

    @classmethod
    def of(cls, settings: Settings) -> "Plan":
        am = settings.forgerock
        return cls(
            name=cls.name if PLACEHOLDER in am.auth_index_value else am.auth_index_value,
            realm="" if PLACEHOLDER in am.realm else am.realm,
            passwordless_name=am.passwordless_tree,
            names=settings.tree,
            policy=settings.policy,
            limits=settings.limits,
            mail_attributes=tuple(am.attributes.mail),
            phone_attributes=tuple(am.attributes.phone),
            kba_attribute=am.attributes.has_kba,
            has_authenticators=bool(settings.authenticators),
            has_aggregators=any(token.purpose == "aggregator" for token in settings.super_tokens),
            is_cloud=am.service_account is not None,
            has_uuids="_queryfilter=" in am.user_url.lower(),
        )

    @property
    def is_platform(self) -> bool:
        """Whether IDM stands beside AM, and gives the users their ids."""
        return self.is_cloud or self.has_uuids

    @property
    def locks_accounts(self) -> bool:
        return self.counts_on_account and bool(self.policy.otp.channels or self.policy.use_kba)

    @property
    def has_verdicts(self) -> bool:
        factors = self.policy.use_nppi or self.has_authenticators or self.has_aggregators
        return factors or self.passwordless_name is not None

    @property
    def question_attribute(self) -> str:
        is_idms = self.is_cloud or (self.has_uuids and self.kba_attribute.casefold() != "kbainfo")
        return "fr-idm-kbaInfo" if is_idms else "kbaInfo"

    @property
    def guesses_before_lock(self) -> int:
        most = max(self.policy.otp.max_attempts, self.policy.kba.max_attempts)
        return _BUDGETS_BEFORE_LOCK * max(
            most, int(re.findall(r"\d+", self.limits.failed_factors_per_account)[0])
        )


def build_export(plan: Plan) -> dict[str, Any]:
    trees = {plan.name: _SignIn(plan).build()}
    if plan.passwordless_name:
        if plan.passwordless_name.casefold() == plan.name.casefold():
            raise ExportError("forgerock.passwordlessTree must differ from forgerock.authIndexValue")
        trees[plan.passwordless_name] = _passwordless(plan, plan.passwordless_name)
    return {"meta": {"exportTool": "stagedoor tree export"}, "trees": trees}


class _SignIn:
    """The password and the device on the top row, then a row for each factor, left to right.

    What follows a factor stands to the right of the longest row, so that few connections cross a node.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._names, self._policy = plan.names, plan.policy
        self._tree = _writer(plan, plan.name, "A password and a second factor, through the Stagedoor gateway")
        self._rows = count(1.5)
        self._remembers = plan.policy.remember_device == "ask"
        self._passed = "Remember this device?" if self._remembers else SUCCESS
        self._buttons = {
            "nextLabel": "Continue" if plan.names.back_label.strip().casefold() == "next" else "Next",
            "backLabel": plan.names.back_label,
        }

    def build(self) -> dict[str, Any]:
        entry = self._credentials()
        self._choice()
        if self._remembers:
            self._device()
        if self._plan.locks_accounts:
            self._tree.node(_LOCK, "AccountLockoutNode", (8.8, 4.3), FAILURE, lockAction="LOCK")
        return self._tree.finish(entry, (11, 2.4), (11, 6), **_identity_resource(self._plan))

    def _credentials(self) -> str:
        tree, after = self._tree, "Collect the device print" if self._remembers else _CHOICE
        source = script_source("metadata", {"prompt": self._names.metadata_prompt})
        after = tree.script("Read the metadata", source, (3, 0), {"done": after})
        if self._plan.is_platform:
            after = _find_user(tree, (2.5, 0.7), after)
            fields = [
                tree.child(
                    "User name", "ValidatedUsernameNode", usernameAttribute="userName", validateInput=False
                ),
                tree.child(
                    "Password", "ValidatedPasswordNode", passwordAttribute="password", validateInput=False
                ),
            ]
        else:
            fields = [
                tree.child("User name", "UsernameCollectorNode"),
                tree.child("Password", "PasswordCollectorNode"),
            ]
        after = tree.node(
            "Check the password", "DataStoreDecisionNode", (2, 0), {"true": after, "false": FAILURE}
        )
        return tree.node(
            "Sign in", "PageNode", (1, 0), after, nodes=fields, pageHeader={}, pageDescription={}
        )

    def _device(self) -> None:
        tree, no, yes = self._tree, self._names.no_label, self._names.yes_label
        _require_distinct("tree.noLabel and tree.yesLabel", [no, yes])
        known = {
            "true": _mark(tree, "trustedDevice", (6, 0), SUCCESS),
            "false": _CHOICE,
            "unknownDevice": _CHOICE,
        }
        match = tree.node(
            "Known device?", "DeviceMatchNode", (5, 0), known, acceptableVariance=0, expiration=30
        )
        collects = {"deviceMetadata": True, "deviceLocation": False, "maximumSize": "3"}
        tree.node("Collect the device print", "DeviceProfileCollectorNode", (4, 0), match, **collects)
        saves = {"maxSavedProfiles": 5, "saveDeviceMetadata": True, "saveDeviceLocation": False}
        save = tree.node("Save the device", "DeviceSaveNode", (9.9, 3.6), SUCCESS, **saves)
        self._choose(self._passed, (8.8, 3.2), {no: SUCCESS, yes: save})

    def _choice(self) -> None:
        plan, names, policy = self._plan, self._names, self._policy
        branches = []
        if policy.otp.channels:
            branches.append((names.otp_label, self._passcode()))
        if policy.use_kba:
            branches.append((names.kba_label, self._question()))
        if policy.use_nppi:
            settings = {"maxAttempts": policy.nppi.max_attempts, "referenceAttribute": "personReferenceId"}
            branches.append((names.nppi_label, self._verdict("nppi", names.nppi_verdict_prompt, **settings)))
        if plan.has_authenticators:
            branches.append((names.external_label, self._verdict("external", names.external_verdict_prompt)))
        if not branches:
            raise ExportError(
                "the configuration has no second factor: list policy.otp.channels, turn on policy.useKBA or "
                "policy.useNPPI, or add an authenticator"
            )
        if plan.has_aggregators:
            branches.append(
                (names.aggregator_label, self._verdict("aggregator", names.aggregator_verdict_prompt))
            )
        if len(branches) == 1:
            # A choice of one sends no step, which would leave Back nowhere to go.
            branches.append(("Give up" if branches[0][0].casefold() == "cancel" else "Cancel", FAILURE))
        _require_distinct("the factors' labels under tree", [label for label, _ in branches])
        self._choose(_CHOICE, (0.5, 3), dict(branches))

    def _choose(self, name: str, cell: Cell, to: dict[str, str]) -> None:
        labels = list(to)
        self._tree.node(
            name, "ChoiceCollectorNode", cell, to, prompt=name, choices=labels, defaultChoice=labels[0]
        )

    def _passcode(self) -> str:
        tree, otp, plan = self._tree, self._policy.otp, self._plan
        row = next(self._rows)
        limit = {"factor": "otp", "maxAttempts": otp.max_attempts, **self._buttons}
        lifetime = {"ttlSeconds": otp.ttl_seconds, "graceSeconds": _GRACE_SECONDS}
        source = script_source("passcode", {"prompt": "One Time Password", **limit, **lifetime})
        check = self._guess("otp", "Check the passcode", "Limit wrong passcodes", source, (6.9, row))
        mail = tree.node(
            MAIL_NODE,
            "OneTimePasswordSmtpSenderNode",
            (5.95, row + 0.35),
            check,
            # Under .invalid, which never resolves, so that no passcode leaves before this is filled in.
            hostName="mail.invalid",
            hostPort=465,
            sslOption="SSL",
            fromEmailAddress="no-reply@mail.invalid",
            emailAttribute=next(iter(plan.mail_attributes), "mail"),
            smsGatewayImplementationClass="com.sun.identity.authentication.modules.hotp.DefaultSMSGatewayImpl",
        )
        sent = {"sent": check, "smtp": mail, "failed": _CHOICE}
        send = tree.script(
            "Send the passcode", script_source("sender", {}), (5, row), sent, _PASSCODE_STATE[:1]
        )
        make = tree.node("Make a passcode", "OneTimePasswordGeneratorNode", (4, row), send, length=6)
        sends = self._limit("Limit the sends", (3, row), otp.max_sends, make, FAILURE, is_per_account=False)
        contacts = {
            "channels": otp.channels,
            "mailAttributes": plan.mail_attributes,
            "phoneAttributes": plan.phone_attributes,
            "region": self._policy.phone_region,
            "phones": phone_rules(self._policy.phone_region),
        }
        source = script_source("delivery", {"prompt": self._names.otp_delivery_prompt, **limit, **contacts})
        ways = {"accepted": sends, "refused": _CHOICE, "back": _CHOICE, "spent": _CHOICE}
        return tree.script("Check the contact", source, (2, row), ways)

    def _question(self) -> str:
        settings = {
            "prompt": self._names.question_prompt,
            "factor": "kba",
            "maxAttempts": self._policy.kba.max_attempts,
            **self._buttons,
            "attributes": [self._plan.question_attribute],
            "questions": {},
        }
        source = script_source("question", settings)
        cell = (2, next(self._rows))
        return self._guess("kba", "Ask a security question", "Limit wrong answers", source, cell)

    def _guess(self, factor: str, name: str, counter: str, source: str, cell: Cell) -> str:
        """A step that can be guessed at. Its count on the account outlives the journey, and any replay."""
        wrong, (column, row) = name, cell
        if self._plan.counts_on_account:
            limit = self._plan.guesses_before_lock
            wrong = self._limit(counter, (column + 1, row + 0.4), limit, name, _LOCK, is_per_account=True)
        right = _mark(self._tree, factor, (column + 1, row), self._passed)
        ways = {"right": right, "wrong": wrong, "back": _CHOICE, "spent": _CHOICE}
        return self._tree.script(name, source, cell, ways, _PASSCODE_STATE if factor == "otp" else ())

    def _limit(
        self, name: str, cell: Cell, limit: int, within: str, beyond: str, *, is_per_account: bool
    ) -> str:
        settings = {"retryLimit": limit, "incrementUserAttributeOnFailure": is_per_account}
        return self._tree.node(
            name, "RetryLimitDecisionNode", cell, {"Retry": within, "Reject": beyond}, **settings
        )

    def _verdict(self, factor: str, prompt: str, **settings: Any) -> str:
        name = f"Check the {'NPPI' if factor == 'nppi' else factor} verdict"
        source = script_source(
            "verdict", {"prompt": prompt, "factor": factor, "maxAttempts": 1, **self._buttons, **settings}
        )
        # An aggregator's remembered device would next sign in with the user's own roles.
        then, row = SUCCESS if factor == "aggregator" else self._passed, next(self._rows)
        passed = _mark(self._tree, "approval" if factor == "external" else factor, (3.2, row), then)
        ways = {"true": passed, "false": name, "invalid": FAILURE, "back": _CHOICE, "spent": _CHOICE}
        return self._tree.script(name, source, (2, row), ways)


def _passwordless(plan: Plan, name: str) -> dict[str, Any]:
    tree = _writer(plan, name, "A sign-in by an authenticator alone, on the Stagedoor gateway's signed word")
    after = tree.node(
        "Account active?", "AccountActiveDecisionNode", (4, 0), {"true": SUCCESS, "false": FAILURE}
    )
    if plan.is_platform:
        after = _find_user(tree, (3, 0.5), after)
    after = _mark(tree, "approval", (3, 0), after)
    settings = {"prompt": plan.names.external_verdict_prompt, "factor": "external", "maxAttempts": 1}
    ways = {"true": after, "false": FAILURE, "invalid": FAILURE}
    # The verdict comes before any look at the account, so that a stranger cannot learn which names exist.
    after = tree.script("Check the external verdict", script_source("verdict", settings), (2, 0), ways)
    if plan.is_platform:
        asks = {"usernameAttribute": "userName", "validateInput": False}
        entry = tree.node("User name", "ValidatedUsernameNode", (1, 0), after, **asks)
    else:
        entry = tree.node("User name", "UsernameCollectorNode", (1, 0), after)
    return tree.finish(entry, (5, 0), (5, 1), **_identity_resource(plan))


def _writer(plan: Plan, name: str, description: str) -> JourneyWriter:
    version = "2.0" if plan.is_next_generation else "1.0"
    has_own_context = plan.is_next_generation and not plan.is_cloud and plan.am_version >= 8
    context = "SCRIPTED_DECISION_NODE" if has_own_context else "AUTHENTICATION_TREE_DECISION_NODE"
    return JourneyWriter(name, description, evaluator_version=version, context=context, realm=plan.realm)


def _mark(tree: JourneyWriter, factor: str, cell: Cell, after: str) -> str:
    """AM's own word to the gateway that the factor has passed."""
    properties = {f"{MARK_PREFIX}{factor}": "true"}
    return tree.node(f"Mark {factor}", "SetSessionPropertiesNode", cell, after, properties=properties)


def _find_user(tree: JourneyWriter, cell: Cell, after: str) -> str:
    """Where ids are UUIDs, a script reads a profile by its `_id`, which this node looks up."""
    ways = {"true": after, "false": FAILURE}
    return tree.node(
        "Find the user",
        "IdentifyExistingUserNode",
        cell,
        ways,
        identityAttribute="userName",
        identifier="userName",
    )


def _identity_resource(plan: Plan) -> dict[str, str]:
    realm = plan.realm.strip("/").rpartition("/")[2] or "alpha"
    resource = f"managed/{realm}_user" if plan.is_cloud else "managed/user"
    return {"identityResource": resource} if plan.is_platform else {}


def _require_distinct(what: str, labels: list[str]) -> None:
    if len({label.strip().casefold() for label in labels}) < len(labels):
        raise ExportError(f"{what} must differ from each other")

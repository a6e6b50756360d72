"""Nodes that read and change the profile: attributes, terms, security questions and new accounts."""

import secrets
from typing import Any

from gateway.sandbox._account import Account
from gateway.sandbox._users import Question, User
from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._policies import (
    collected,
    find_by,
    policies_for,
    policy_outputs,
    profile_of,
    value_at,
    with_values,
)
from gateway.sandbox.journeys._query_filter import matches
from gateway.sandbox.journeys._visit import DECISION, NodeError, Result, Visit, decided, node_type

QUESTIONS = (
    "What colour is the sample car?",
    "What is the sample pet called?",
    "Where is the sample school?",
)
_QUESTIONS_TO_DEFINE = 2
_IDENTITY = {"identityAttribute": "userName"}
_RESOURCE = {"identityResource": "managed/user"}
_PROMPTS = {
    "userName": "Username",
    "givenName": "First Name",
    "sn": "Last Name",
    "mail": "Email Address",
    "telephoneNumber": "Telephone Number",
    "preferences/updates": "Send me news and updates",
    "preferences/marketing": "Send me special offers",
}
_NEEDED_TO_CREATE = ("userName", "givenName", "sn", "mail")
_TERMS = {
    "version": "1.0",
    "terms": "These are sample terms. Nothing here is real, and accepting them binds nobody.",
    "createDate": "2025-01-15T09:30:00.000Z",
}


@node_type(
    "AttributeCollectorNode", attributesToCollect=[], required=False, validateInputs=False, **_IDENTITY
)
def _attribute_collector(visit: Visit) -> Result:
    account, is_answered = visit.known_account, bool(visit.callbacks)
    profile = profile_of(account) if account else {}
    validates_only = any(each.inputs["validateOnly"] for each in visit.callbacks)
    step, is_complete = [], is_answered and not validates_only
    for name in visit.setting("attributesToCollect"):
        known = collected(visit).get(name, value_at(profile, name))
        kind, empty = _attribute_type(name, known)
        value = visit.answer(name) if is_answered else (empty if known is None else known)
        policies = policies_for(name, visit) if visit.setting("validateInputs") and kind == "String" else []
        is_given = value not in ("", None)
        checked = policy_outputs(
            name, policies, value if is_answered and is_given and value != known else None
        )
        is_complete &= not checked["failedPolicies"] and (is_given or not visit.setting("required"))
        outputs = {"name": name, "prompt": visit.words(_PROMPTS.get(name, name))}
        outputs |= {
            "required": visit.setting("required"),
            **checked,
            "validateOnly": validates_only,
            "value": value,
        }
        inputs = {"": value, "validateOnly": validates_only}
        step.append(cb.Callback(name, f"{kind}AttributeInputCallback", outputs, inputs))
    if step and not is_complete:
        return step
    collected(visit).update({each.name: each.value for each in step if each.value not in ("", None)})
    return "outcome"


def _attribute_type(name: str, known: object) -> tuple[str, Any]:
    """The export does not have IDM's schema, so the value or the name has to tell."""
    if isinstance(known, bool) or (known is None and name.startswith("preferences/")):
        return "Boolean", False
    if isinstance(known, int | float) or (known is None and (name == "age" or "Integer" in name)):
        return "Number", None
    return "String", ""


@node_type("IdentifyExistingUserNode", DECISION, identityAttribute="mail", identifier="userName")
def _identify(visit: Visit) -> Result:
    attribute = visit.setting("identityAttribute")
    if attribute in collected(visit):
        found = find_by(visit, attribute, collected(visit)[attribute])
    else:
        account = visit.known_account
        found = [account] if account else find_by(visit, attribute, visit.shared.get("username", ""))
    if len(found) == 1:
        visit.shared.update(username=found[0].name, _id=str(found[0].uuid))
    return decided(len(found) == 1)


@node_type(
    "SearchForUserNode",
    ("found", "notFound", "ambiguous"),
    datastoreAttributes=[],
    sharedStateAttribute="username",
)
def _search(visit: Visit) -> Result:
    """A marketplace node."""
    wanted = visit.state(visit.setting("sharedStateAttribute")) or ""
    names = {
        each.name
        for key in ("userName", *visit.setting("datastoreAttributes"))
        for each in find_by(visit, key, wanted)
    }
    if len(names) != 1:
        return "ambiguous" if names else "notFound"
    visit.shared["username"] = names.pop()
    return "found"


@node_type("DisplayUserNameNode", userName="userName", identityAttribute="mail")
def _display_name(visit: Visit) -> Result:
    return "outcome" if visit.callbacks else [cb.text_output("message", visit.account.name)]


@node_type("IncrementLoginCountNode", **_IDENTITY)
def _increment_login_count(visit: Visit) -> Result:
    visit.account.change(login_count=visit.account.user.login_count + 1)
    return "outcome"


@node_type("LoginCountDecisionNode", DECISION, interval="AT", amount=25, **_IDENTITY)
def _login_count(visit: Visit) -> Result:
    count, amount = visit.account.user.login_count, visit.setting("amount")
    return decided(count == amount if visit.setting("interval") == "AT" else amount and count % amount == 0)


@node_type("QueryFilterDecisionNode", DECISION, queryFilter="true", **_IDENTITY)
def _query_filter(visit: Visit) -> Result:
    try:
        return decided(matches(visit.setting("queryFilter"), profile_of(visit.account)))
    except ValueError:
        raise NodeError(f"{visit.node.name}: its queryFilter does not parse") from None


@node_type(
    "AttributeValueDecisionNode",
    DECISION,
    comparisonOperation="PRESENT",
    comparisonAttribute="",
    comparisonValue="",
    **_IDENTITY,
)
def _attribute_value(visit: Visit) -> Result:
    value = value_at(profile_of(visit.account), visit.setting("comparisonAttribute"))
    if value is None or visit.setting("comparisonOperation") == "PRESENT":
        return decided(value is not None)
    return decided(
        (decided(value) if isinstance(value, bool) else str(value)) == visit.setting("comparisonValue")
    )


@node_type("AttributePresentDecisionNode", DECISION, presentAttribute="password", **_IDENTITY)
def _attribute_present(visit: Visit) -> Result:
    name, profile = visit.setting("presentAttribute"), profile_of(visit.account)
    return decided(name == "password" or value_at(profile, name) is not None)


@node_type("RequiredAttributesDecisionNode", DECISION, **_RESOURCE)
def _required_attributes(visit: Visit) -> Result:
    return decided(all(name in collected(visit) for name in _NEEDED_TO_CREATE))


@node_type("TermsAndConditionsDecisionNode", DECISION, **_IDENTITY)
def _terms_decision(visit: Visit) -> Result:
    return decided(visit.account.user.accepted_terms)


@node_type("AcceptTermsAndConditionsNode")
def _accept_terms(visit: Visit) -> Result:
    if not visit.answer("terms"):
        return [cb.Callback("terms", "TermsAndConditionsCallback", _TERMS, {"": False})]
    visit.shared["termsAccepted"] = True
    return "outcome"


@node_type("ConsentNode", allRequired=False, message={})
def _consent(visit: Visit) -> Result:
    if visit.callbacks and (visit.answer("consent") or not visit.setting("allRequired")):
        return "outcome"
    outputs = {
        "name": "sample",
        "displayName": "A sample service",
        "icon": "",
        "accessLevel": "Actual Profile",
    }
    outputs |= {"isRequired": visit.setting("allRequired"), "message": visit.text("message", "Share these?")}
    return [cb.Callback("consent", "ConsentMappingCallback", outputs | {"fields": ["mail"]}, {"": False})]


@node_type("KbaDecisionNode", DECISION, **_IDENTITY)
def _kba_decision(visit: Visit) -> Result:
    return decided(len(visit.account.user.kba) >= _QUESTIONS_TO_DEFINE)


@node_type("KbaCreateNode", message={}, allowUserDefinedQuestions=True)
def _kba_create(visit: Visit) -> Result:
    may_be_own = visit.setting("allowUserDefinedQuestions")
    given = {each.inputs["question"]: each.inputs["answer"] for each in visit.callbacks}
    if len(given) == _QUESTIONS_TO_DEFINE and all(
        each in QUESTIONS or (may_be_own and each) for each in given
    ):
        visit.transient["kbaInfo"] = given
        return "outcome"
    prompt = visit.text("message", "Select a security question")
    outputs = {"prompt": prompt, "predefinedQuestions": QUESTIONS, "allowUserDefinedQuestions": may_be_own}
    return [
        cb.Callback(f"question{number}", "KbaCreateCallback", outputs, {"question": "", "answer": ""})
        for number in range(1, _QUESTIONS_TO_DEFINE + 1)
    ]


@node_type("KbaVerifyNode", DECISION, kbaInfoAttribute="kbaInfo", **_IDENTITY)
def _kba_verify(visit: Visit) -> Result:
    answers = {each.question: each.answer for each in visit.account.user.kba}
    if not answers:
        raise NodeError(f"{visit.node.name}: the user has no security questions")
    if not visit.callbacks:
        return [cb.prompted("userAnswer", "Password", secrets.choice(list(answers)))]
    expected = answers.get(visit.callbacks[0].outputs["prompt"])
    is_right = expected is not None and visit.answer("userAnswer").strip().casefold() == expected.casefold()
    return decided(visit.checked("kba", is_right))


@node_type(
    "PatchObjectNode", ("PATCHED", "FAILURE"), patchAsObject=False, ignoredFields=[], **_RESOURCE, **_IDENTITY
)
def _patch_object(visit: Visit) -> Result:
    if visit.known_account is None:
        return "FAILURE"
    _store(visit, visit.account, visit.setting("ignoredFields"))
    return "PATCHED"


@node_type("CreateObjectNode", ("CREATED", "FAILURE"), **_RESOURCE)
def _create_object(visit: Visit) -> Result:
    name = str(collected(visit).get("userName") or visit.shared.get("username", "")).strip()
    directory = visit.sandbox.directory
    if not name or directory.find(name):
        return "FAILURE"
    # An account that comes from an identity provider has no password that anybody knows.
    directory.add(User(user_id=name, password=secrets.token_urlsafe(), accepted_terms=False))
    visit.shared["username"] = name
    _store(visit, visit.account, [])
    return "CREATED"


@node_type("ProvisionDynamicAccountNode ProvisionIdmAccountNode", accountProviderClass="")
def _provision(visit: Visit) -> Result:
    if _create_object(visit) == "FAILURE":
        raise NodeError(f"{visit.node.name}: the account has no name, or exists already")
    return "outcome"


def _store(visit: Visit, account: Account, ignored: list[str]) -> None:
    """Nothing that a form collects is kept until this happens."""
    user = account.user
    values = {name: value for name, value in collected(visit).items() if name not in [*ignored, "userName"]}
    changes: dict[str, Any] = {}
    for name, field, had in (("mail", "emails", user.emails), ("telephoneNumber", "phones", user.phones)):
        if name in values:
            changes[field] = [values.pop(name), *had[1:]]
    password = visit.transient.get("passwordToStore")
    if password and password != user.password and "password" not in ignored:
        changes |= {"password": password, "password_state": "valid"}
    if questions := visit.transient.get("kbaInfo"):
        # AM does not check for blank answers, so neither is the model asked to.
        changes["kba"] = [
            Question.model_construct(question=q, answer=a.strip()) for q, a in questions.items()
        ]
        visit.enrolled("kba")
    if visit.shared.get("termsAccepted"):
        changes["accepted_terms"] = True
    account.change(profile=with_values(user.profile, values), **changes)

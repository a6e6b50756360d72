"""The sandbox's users as a script sees them: by `idRepository`, and as IDM's managed objects."""

import base64
import hashlib
import json
import re
import secrets
from typing import Any

from gateway.documents.journeys import managed_name
from gateway.sandbox._account import Account
from gateway.sandbox._am.scripting._rhino import CallError
from gateway.sandbox._directory import Directory
from gateway.sandbox._users import Question, User
from gateway.sandbox.journeys import matches, profile_of, value_at, with_values

MANAGED_USER = re.compile(r"/?managed/(?:\w+_)?user(?:/([^/]*))?")
_LISTS = {"mail": "emails", "telephonenumber": "phones"}


def read_attribute(directory: Directory, account: Account, name: str) -> list[str]:
    entry = _implied(account) | {key.lower(): each for key, each in directory.attributes(account).items()}
    value = entry.get(name.lower(), account.user.profile.get(managed_name(name) or name, []))
    return [each if isinstance(each, str) else json.dumps(each) for each in _as_list(value)]


def write_attribute(account: Account, name: str, values: list[Any]) -> None:
    texts = [str(each) for each in values if each is not None]
    if managed := managed_name(name):
        _change(account, managed, texts if "Multivalued" in managed else next(iter(texts), None))
    elif name.lower() in _LISTS:
        account.change(**{_LISTS[name.lower()]: texts})
    elif name.lower() in {"inetuserstatus", "userpassword"}:
        _change(account, "accountStatus" if name.lower() == "inetuserstatus" else "password", texts[0])
    elif name in account.user.profile:
        _change(account, name, next(iter(texts), None))
    else:
        others = {key: each for key, each in account.user.attributes.items() if key.lower() != name.lower()}
        account.change(attributes=others | {name: texts})


def manage(directory: Directory, verb: str, user_id: str | None, given: list[Any]) -> Any:
    """What `openidm` does with managed users. `given` holds the arguments after the resource's name."""
    if verb == "query":
        try:
            found = [each for each in map(_managed, directory) if matches(given[0]["_queryFilter"], each)]
        except ValueError:
            raise CallError("BadRequestException: the _queryFilter does not parse") from None
        return {"result": found, "resultCount": len(found), "pagedResultsCookie": None}
    if verb == "create":
        if directory.find(given[1]["userName"]):
            raise CallError("PreconditionFailedException: a user of that name exists")
        directory.add(User(user_id=given[1]["userName"], password=secrets.token_urlsafe()))
        user_id = str(directory.require(given[1]["userName"]).uuid)
    account = directory.find_by_id(user_id or "")
    if account is None:
        if verb == "read":
            return None
        raise CallError("NotFoundException: no user has that id")
    if verb == "delete":
        directory.remove(account.name)
    for field, value in given[1].items() if verb in {"create", "update"} else ():
        if value != _managed(account).get(field):
            _change(account, field, value)
    for operation in given[1] if verb == "patch" else ():
        _patch(account, operation["operation"], operation["field"].strip("/"), operation.get("value"))
    return _managed(account)


def _patch(account: Account, operation: str, field: str, value: Any) -> None:
    old = value_at(_managed(account), field.removesuffix("/-"))
    if field.endswith("/-"):
        value = [*(old or []), value]
    elif operation == "increment":
        value = (old or 0) + value
    elif operation == "remove":
        value = [each for each in old if each != value] if isinstance(old, list) and value else None
    _change(account, field.removesuffix("/-"), value)


def _change(account: Account, field: str, value: Any) -> None:
    user = account.user
    if field.lower() in _LISTS:
        others = getattr(user, _LISTS[field.lower()])[1:]
        account.change(**{_LISTS[field.lower()]: [str(value), *others] if value else others})
    elif field == "accountStatus":
        account.change(status=str(value).title())
    elif field == "password":
        account.change(password=str(value or secrets.token_urlsafe()))
    elif field not in {"_id", "_rev", "userName"}:
        account.change(profile=with_values(user.profile, {field: value}))


def _managed(account: Account) -> dict[str, Any]:
    return {"_rev": "1", **_names(account), **profile_of(account)}


def _names(account: Account) -> dict[str, str]:
    """Every real entry has these, so scripts take them for granted."""
    person = account.user.person
    first, last = (person.first_name, person.last_name) if person else ("Sample", account.name)
    return {"givenName": first, "sn": last, "cn": f"{first} {last}"}


def _implied(account: Account) -> dict[str, Any]:
    """What AM keeps in the entry for the user's id, questions and devices, by lower-case name."""
    questions = [_kba_info(each, account.name) for each in account.user.kba]
    return {
        **{name.lower(): value for name, value in _names(account).items()},
        **dict.fromkeys(("_id", "fr-idm-uuid"), str(account.uuid)),
        **dict.fromkeys(("kbainfo", "fr-idm-kbainfo"), questions),
        "oathdeviceprofiles": [{"deviceName": "OATH Device"}] * bool(account.oath_device),
        "pushdeviceprofiles": [{"deviceName": "Push Device"}] * account.has_push,
        "webauthndeviceprofiles": [
            {"deviceName": "New Security Key", "credentialId": each.id} for each in account.passkeys
        ],
        "deviceprofiles": account.device_prints,
    }


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _kba_info(question: Question, user_name: str) -> str:
    """A question as AM's self-service stores it."""
    salt = hashlib.sha256(f"{user_name} {question.question}".encode()).digest()[:16]
    answer_text = question.answer.lower()
    # It takes as many bytes as Java counts characters.
    digest = hashlib.sha256(answer_text.encode()[: len(answer_text.encode("utf-16-le")) // 2] + salt).digest()
    hashed = {"algorithm": "SHA-256", "data": base64.b64encode(digest + salt).decode()}
    answer = {"$crypto": {"type": "salted-hash", "value": hashed}}
    return json.dumps({"customQuestion": question.question, "answer": answer})

import json

import pytest

from tests.gateway.authenticators.saltedge.bank import API, PAYMENT, answer_body, error_of

NOT_FOUND = (404, "AuthorizationNotFound")


@pytest.mark.parametrize("user", ["saltedge", "saltedge-android"])
async def test_an_app_lists_shows_answers_and_revokes(bank, user):
    app = await bank.enrol(user)
    assert await app.waiting() == []
    payment = await bank.payment(user_id=user, authorization_code="ab/cd+e=")

    [item] = await app.waiting()
    assert item == await app.show(payment["id"])
    assert (item["description"], item["expires_at"]) == (PAYMENT["description"], payment["expires_at"])

    await app.answer(item, True)
    assert (await bank.result(payment))["status"] == "confirmed"
    assert await app.waiting() == []

    revoked = await bank.signed(app, "DELETE", "/connections")
    assert revoked.json() == {"data": {"success": True, "access_token": app.access_token}}
    assert error_of(await bank.signed(app, "GET", "/authorizations")) == (401, "ConnectionNotFound")


async def test_each_fault_of_a_signed_request_has_its_class(small_bank):
    app = await small_bank.enrol()
    elsewhere = f"https://other.example.com{API}/authorizations"
    forwarded = {"Host": "other.example.com", "X-Forwarded-Host": "other.example.com"}
    cases = [
        ({"headers": {"Access-Token": None}}, "AuthorizationRequired"),
        ({"headers": {"Access-Token": b"\xff unknown"}}, "ConnectionNotFound"),
        ({"headers": {"Signature": None}}, "SignatureMissing"),
        ({"headers": {"Signature": b"\xff"}}, "InvalidSignature"),
        ({"headers": {"Signature": "AAAA"}}, "InvalidSignature"),
        ({"headers": {"Expires-at": None}}, "SignatureExpired"),
        ({"headers": {"Expires-at": "2099-01-01T00:00:00Z"}}, "SignatureExpired"),
        ({"headers": {"Expires-at": "9" * 5000}}, "SignatureExpired"),
        ({"headers": {"Expires-at": str(int(small_bank.clock()) + 1000)}}, "InvalidSignature"),
        ({"seconds": 0}, "SignatureExpired"),
        ({"seconds": 3700}, "SignatureExpired"),
        ({"url": elsewhere, "headers": forwarded}, "InvalidSignature"),
    ]

    for change, error_class in cases:
        assert error_of(await small_bank.signed(app, "GET", "/authorizations", **change))[1] == error_class, (
            change
        )
    for path, change in [("", {"headers": forwarded}), ("", {"seconds": 3600}), ("?page=%31", {})]:
        response = await small_bank.signed(app, "GET", f"/authorizations{path}", **change)
        assert response.json() == {"data": []}


async def test_a_bad_answer_is_an_error_and_decides_nothing(small_bank):
    app, payment = await small_bank.enrol(), await small_bank.payment()
    other, code = await small_bank.payment(), payment["authorization_code"]
    path = f"/authorizations/{payment['id']}"
    answers = [
        *({"confirm": confirm, "authorization_code": code} for confirm in ("true", 1, None)),
        *(
            {"confirm": False, "authorization_code": wrong}
            for wrong in ("", "é", 1, other["authorization_code"])
        ),
        {"confirm": False},
        {"confirm": True, "authorization_code": code, "padding": "x" * 5000},
        [],
    ]

    for body in ["", "{", *(json.dumps({"data": answer}) for answer in answers)]:
        assert error_of(await small_bank.signed(app, "PUT", path, body)) == (400, "BadRequest"), body

    padded = await small_bank.signed(app, "PUT", f"{path}?{'x' * 5000}", answer_body(payment))
    assert error_of(padded) == (400, "BadRequest")

    denial = await small_bank.signed(app, "PUT", path, answer_body(payment, False))
    assert denial.json() == {"data": {"success": True, "id": payment["id"]}}


async def test_the_body_is_part_of_what_is_signed(small_bank):
    app, payment = await small_bank.enrol(), await small_bank.payment()
    path = f"/authorizations/{payment['id']}"
    headers = dict((await small_bank.signed(app, "PUT", path, "{}")).request.headers)
    del headers["content-length"]

    response = await small_bank.client.put(API + path, headers=headers, content=answer_body(payment))

    assert error_of(response) == (400, "InvalidSignature")


async def test_foreign_answered_expired_and_unknown_ids_look_alike(bank):
    app, _ = await bank.enrol(), await bank.enrol("saltedge-android")
    foreign, answered = await bank.payment(user_id="saltedge-android"), await bank.payment()
    expired = await bank.payment(expires_in=60)
    await app.answer(answered, False)
    bank.clock.advance(60)
    unknown = [{"id": name, "authorization_code": "x"} for name in ("0" * 32, "444", "%00")]

    for item in [foreign, answered, expired, *unknown]:
        path = f"/authorizations/{item['id']}"
        assert error_of(await bank.signed(app, "GET", path)) == NOT_FOUND
        assert error_of(await bank.signed(app, "PUT", path, answer_body(item))) == NOT_FOUND

    assert (await bank.signed(app, "GET", "/authorizations")).json() == {"data": []}
    statuses = [(await bank.result(item))["status"] for item in (foreign, answered, expired)]
    assert statuses == ["pending", "denied", "expired"]

import asyncio
import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from gateway.sandbox import Fault, Variant
from tests.gateway.authenticators.saltedge.bank import INTERNAL, KEY, PAYMENT, error_of, section

DOC = Path(__file__).parents[4] / "docs/authenticators/saltedge.md"


def documented_routes():
    routes = re.findall(r"^\| `(GET|POST|DELETE) (/[^`?]+)", DOC.read_text(), re.MULTILINE)
    assert len(routes) == 6
    return [(method, INTERNAL + path) for method, path in routes]


async def test_every_route_needs_the_key_and_without_one_none_is_served(small_bank, open_bank):
    keyless = await open_bank(**section(internalKey=None))

    for method, path in documented_routes():
        for given in ("", "Bearer", "Bearer wrong", b"Bearer \xff", KEY["Authorization"][7:]):
            response = await small_bank.client.request(method, path, headers={"Authorization": given})
            assert error_of(response) == (401, "Unauthorized")
        assert (await keyless.client.request(method, path, headers=KEY)).status_code == 404


async def test_guessing_the_key_is_limited_per_address(small_bank):
    guesser, path = small_bank.browser("192.0.2.7").client, f"{INTERNAL}/log?user_id=otp"
    for _ in range(60):
        await guesser.get(path, headers={"Authorization": "Bearer wrong"})

    assert error_of(await guesser.get(path, headers=KEY)) == (429, "TooManyRequests")
    assert (await small_bank.client.get(path, headers=KEY)).json() == {"data": []}


async def test_a_question_that_cannot_be_put_says_why(small_bank):
    await small_bank.enrol()
    mistakes = {
        "user_id": [None, " ", 7, "x" * 300],
        "title": [None, " ", "x" * 201, "a\x00b"],
        "description": ["\u202e00.1 EUR"],
        "expires_in": [0, 3601, "60", True],
        "authorization_code": [""],
    }

    for field, values in mistakes.items():
        for value in values:
            response = await small_bank.create(**{field: value})
            assert error_of(response) == (400, "BadRequest")
            assert response.json()["error_message"].startswith(f"{field}: ")
    assert "takes only user_id" in (await small_bank.create(authorizationCode="x")).text
    assert error_of(await small_bank.create(user_id="nobody")) == (404, "UserNotFound")
    assert error_of(await small_bank.create(user_id="otp")) == (409, "UserNotEnrolled")
    small_bank.sandbox.inject(Fault.status(500), times=None)
    assert error_of(await small_bank.create()) == (503, "ServiceUnavailable")


async def test_text_reads_as_written_with_no_tag_and_the_push_says_nothing_of_the_payment(small_bank):
    app = await small_bank.enrol()
    plain = ["A & B, if < 5", "Smith & Sons <pay@example.com>"]
    for description in ("To <img src=x> & Co", "<!-- hidden", "<b title=a@example.com>", *plain):
        await small_bank.payment(description=description)

    shown = [item["description"] for item in await app.waiting()]

    assert shown == [
        "To <\u2060img src=x> & Co",
        "<\u2060!-- hidden",
        "<\u2060b title=a@example.com>",
        *plain,
    ]
    assert b"Payment" not in small_bank.calls("push", "saltedge")[0].body


@pytest.mark.usefixtures("slow_inserts")
async def test_the_banks_own_code_is_used_once_so_its_call_can_be_repeated(bank):
    app = await bank.enrol()

    responses = await asyncio.gather(*(bank.create(authorization_code="sample-1") for _ in range(3)))

    assert sorted(response.status_code for response in responses) == [200, 200, 201]
    [item] = await app.waiting()
    await app.answer(item, True)
    assert (await bank.payment(authorization_code="sample-1"))["status"] == "confirmed"
    changed = await bank.create(authorization_code="sample-1", description="999.00 EUR")
    assert error_of(changed) == (409, "CodeAlreadyUsed")
    assert len(bank.calls("push", "saltedge")) == 1


async def test_connections_are_listed_and_revoked_for_their_user_alone(bank):
    first, other = await bank.enrol(), await bank.enrol("saltedge-android")
    second = await bank.enrol(browser=await bank.by_approval())
    listed = await bank.listed("/connections", " SALTEDGE ")
    assert [each["id"] for each in listed] == [second.connection_id, first.connection_id]

    await bank.internal("DELETE", f"/connections/{first.connection_id}")
    rest = await bank.internal("DELETE", "/connections", params={"user_id": "saltedge"})

    assert rest.json()["data"]["revoked"] == [second.connection_id]
    assert error_of(await bank.signed(first, "GET", "/authorizations")) == (401, "ConnectionNotFound")
    assert await other.waiting() == []
    assert error_of(await bank.internal("DELETE", "/connections")) == (400, "BadRequest")
    for name in (first.connection_id, "%00"):
        assert error_of(await bank.internal("DELETE", f"/connections/{name}")) == (404, "ConnectionNotFound")
        assert error_of(await bank.internal("GET", f"/authorizations/{name}")) == (
            404,
            "AuthorizationNotFound",
        )


async def test_a_user_name_finds_phones_that_are_kept_under_ams_own_id(open_bank):
    query = (
        'http://sandbox.test/am/json/realms/root/realms/{realm}/users?_queryFilter=uid eq "{{{{username}}}}"'
    )
    realm = (await open_bank()).settings["forgerock"]["realm"]
    bank = await open_bank(
        variant=Variant(uuid_ids=True), forgerock={"amAdminUserInfoURL": query.format(realm=realm)}
    )
    app = await bank.enrol()

    payment = await bank.payment()

    assert [item["id"] for item in await app.waiting()] == [payment["id"]]


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
async def test_the_log_can_be_checked_with_openssl_as_the_manual_says(bank, tmp_path):
    app = await bank.enrol()
    for confirm in (False, True):
        await app.answer(payment := await bank.payment(), confirm)
    await app.revoke()
    denial, entry = await bank.listed("/log")
    later = await bank.internal("GET", "/log", params={"user_id": "saltedge", "after": denial["id"]})
    assert later.json()["data"] == [entry] == [(await bank.result(payment))["log"]]
    assert await bank.listed("/log", "otp") == []

    for name in ("message", "public_key", "signature", "content"):
        (tmp_path / name).write_bytes(entry[name].encode())
    script = """base64 -d signature > raw; openssl dgst -sha256 -verify public_key -signature raw message
        sha256sum content"""
    output = subprocess.run(script, shell=True, cwd=tmp_path, capture_output=True, text=True).stdout

    signed = json.loads(entry["message"].split("|", 3)[3])["data"]
    assert output.split() == ["Verified", "OK", signed["authorization_code"], "content"]
    assert (signed["confirm"], denial["status"]) == (True, "denied")
    assert PAYMENT.items() <= json.loads(entry["content"]).items()

"""Reading users, and what signing in does to them."""

from urllib.parse import quote

import pytest

from gateway.sandbox import User, Variant
from tests.gateway.sandbox.walker import JSON, Walker


async def test_fields_select_without_regard_to_case_and_unset_ones_are_missing():
    am = Walker(Variant.spec(hidden_attributes=("kbauser",)))

    reply = await am.read_user("KBA", _fields="username,INETUSERSTATUS,mail,kbaUser")

    assert reply.json() == {"_id": "kba", "_rev": "-1", "username": "kba", "inetUserStatus": ["Active"]}


async def test_a_name_must_be_encoded_as_one_segment():
    name = "a/b c?é"
    am = Walker(users=[User(user_id=name, password="p", attributes={"cpr": "007", "inetuserstatus": []})])

    found = (await am.read_user(quote(name, safe=""))).json()

    assert (found["username"], found["cpr"], "inetUserStatus" in found) == (name, ["007"], False)
    assert (await am.read_user(quote(name))).status_code == 404


async def test_with_uuids_only_a_query_finds_a_name():
    am = Walker(Variant.spec(uuid_ids=True))

    (found,) = (await am.read_user("", _queryFilter='uid eq "otp"')).json()["result"]

    assert (await am.read_user("otp")).status_code == 404
    assert (await am.read_user(found["_id"])).json() == found


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ('/userName eq "OTP"', ["otp"]),
        ('uid eq "x" or uid eq "kba"', ["kba"]),
        (r'uid eq "x\" or uid eq \"kba"', []),
        ('kbaUser eq "true" and mail eq "everything@example.com"', ["everything"]),
        ('uid eq "a"b"', None),
        ('uid eq "otp" or ', None),
        (r'uid eq "\q"', None),
        ("", None),
    ],
)
async def test_query_filters(text, names):
    reply = await Walker().read_user("", _queryFilter=text)

    assert reply.status_code == (400 if names is None else 200)
    assert [user["username"] for user in reply.json().get("result", [])] == (names or [])


async def test_the_admins_session_expires():
    am = Walker()
    assert (await am.read_user("otp")).status_code == 200
    am.now += 7200
    assert (await am.http.get(f"{JSON}/users/otp")).status_code == 401


async def test_only_a_right_password_moves_the_last_login():
    am = Walker()
    await am.credentials("otp", "wrong")
    assert (await am.read_user("otp")).json()["lastLoginTime"] == ["20250115093000.000Z"]
    await am.credentials("otp")
    assert (await am.read_user("otp")).json()["lastLoginTime"] == ["20270115080000Z"]


async def test_five_wrong_passwords_lock_the_account_for_ten_minutes():
    am = Walker()
    for password in ["wrong"] * 4 + ["sandbox"] + ["wrong"] * 4:
        await am.credentials("otp", password)
    assert "pwdAccountLockedTime" not in (await am.read_user("otp")).json()

    await am.credentials("otp", "wrong")
    assert (await am.read_user("otp")).json()["pwdAccountLockedTime"] == ["20270115080000.000Z"]
    am.now += 599
    await am.credentials("otp")
    assert am.asked == ["username"]
    am.now += 1
    await am.credentials("otp")
    assert am.asked == ["factor"]


async def test_ams_own_lock_shows_in_its_replies_and_not_in_the_directory():
    am = Walker(Variant.modern(lockout="am", lock_after=3))
    messages = []

    for password in ["wrong"] * 3 + ["sandbox"]:
        await am.credentials("otp", password)
        messages.append(am.step["message"][:13])

    assert messages == ["Login failure", "Warning: You ", "User Locked O", "User Locked O"]
    assert not [name for name in (await am.read_user("otp")).json() if name.startswith("pwd")]


@pytest.mark.parametrize(
    ("lock", "is_locked"),
    [
        ({"lockedTime": "000001010000Z"}, True),
        ({"lockedTime": "202701150851+0100"}, True),
        ({"lockedTime": "202701150850+0100"}, False),
        ({"lockedTime": "2027011507,9Z"}, True),
        ({"lockedTime": "2027-01-15T07:55:00Z"}, True),
        ({"lockedSecondsAgo": 599}, True),
        ({"lockedSecondsAgo": 601}, False),
    ],
    ids=str,
)
async def test_a_lock_in_each_form(lock, is_locked):
    am = Walker(users=[User(userId="u", password="p", **lock)])
    await am.credentials("u", "p")
    assert am.asked == (["username"] if is_locked else ["factor"])

from datetime import UTC, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from forgerock import Account
from forgerock._settings import AttributeNames


def account(**attributes):
    return Account(attributes, AttributeNames(), "typed")


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("20240108232735Z", "2024-01-08T23:27:35"),
        ("20240108232735.516Z", "2024-01-08T23:27:35.516"),
        ("20240108232735,5Z", "2024-01-08T23:27:35.5"),
        ("202401082327Z", "2024-01-08T23:27:00"),
        ("202401082327.5Z", "2024-01-08T23:27:30"),
        ("2024010823Z", "2024-01-08T23:00:00"),
        ("2024010823.25Z", "2024-01-08T23:15:00"),
        ("20240108232735+0530", "2024-01-08T17:57:35"),
        ("20240108232735-05", "2024-01-09T04:27:35"),
        ("20161231235960Z", "2017-01-01T00:00:00"),
    ],
)
def test_reads_every_form_of_generalized_time(text, moment):
    assert account(pwdAccountLockedTime=[text]).locked_at == datetime.fromisoformat(f"{moment}Z")


@given(st.datetimes(datetime(1971, 1, 1), datetime(9000, 1, 1)), st.integers(-23 * 60, 23 * 60))  # noqa: DTZ001
def test_a_time_written_in_any_zone_reads_back(naive, minutes):
    moment = naive.replace(tzinfo=timezone(timedelta(minutes=minutes)))

    assert account(lastLoginTime=[moment.strftime("%Y%m%d%H%M%S.%f%z")]).last_login == moment.astimezone(UTC)


@given(st.one_of(st.text(), st.from_regex(r"[0-9]{8,15}([.,][0-9]+)?(Z|[+-][0-9]{2,4})", fullmatch=True)))
def test_no_text_is_an_error(text):
    moment = account(pwdAccountLockedTime=[text]).locked_at

    assert moment is None or moment.tzinfo is UTC


@pytest.mark.parametrize(
    ("attributes", "is_locked"),
    [
        ({}, False),
        ({"inetUserStatus": ["active"]}, False),
        ({"INETUSERSTATUS": "Inactive"}, True),
        ({"inetUserStatus": ["Deleted"]}, True),
        ({"pwdAccountLockedTime": ["000001010000Z"]}, True),
        ({"pwdAccountLockedTime": ["00000101000000.000Z"]}, True),
        ({"pwdAccountLockedTime": ["20240108232735Z"]}, False),
    ],
)
def test_hard_locks(attributes, is_locked):
    assert account(**attributes).is_hard_locked is is_locked


def test_values_of_any_shape_are_used_or_skipped():
    odd = account(_id="AB-1", mail=[None, {}, " a@example.com ", ""], kbaUser=[True], lastLoginTime=7)

    assert (odd.id, odd.username, odd.emails) == ("ab-1", "typed", ["a@example.com"])
    assert odd.has_kba
    assert odd.last_login is None


@pytest.mark.parametrize(
    ("value", "has_entries"),
    [
        ([{"questionId": "1", "answer": {}}], True),
        (['{"questionId": "1"}'], True),
        ({"customQuestion": "Why?"}, True),
        ([], False),
        ([{}], False),
        (["[]", "{}", "false"], False),
    ],
)
def test_a_list_of_objects_counts_where_it_has_entries(value, has_entries):
    assert Account({"kbaInfo": value}, AttributeNames(hasKBA="kbaInfo"), "sam").has_kba is has_entries


@pytest.mark.parametrize(
    ("typed", "attributes", "name", "own_id"),
    [
        ("mary  ANN\u200f", {"uid": ["Mary Ann"]}, "Mary Ann", "mary ann"),
        ("jose", {"sAMAccountName": ["José"]}, "José", "josé"),
        ("\uff53am", {"uid": ["other", "sam"]}, "sam", "sam"),
        ("\uff33AM", {}, "\uff33AM", "sam"),
        ("9F-1", {"uid": ["sam"], "username": "sam"}, "sam", "9f-1"),
    ],
)
def test_an_echoed_name_gives_way_to_the_directorys_own(typed, attributes, name, own_id):
    resource = {"_id": typed, "username": typed} | attributes

    found = Account(resource, AttributeNames(userName="sAMAccountName"), typed)

    assert (found.username, found.id) == (name, own_id)

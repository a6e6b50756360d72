import socket

import pytest
from hypothesis import given
from hypothesis import strategies as st

from maskers import mask_email, normalize_email

words = st.text("abcdefghijklmnopqrstuvwxyz0123456789", min_size=1, max_size=30)


@pytest.mark.parametrize(
    ("address", "masked"),
    [
        ("a@example.com", "*@e***.com"),
        ("ab@example.com", "a*@e***.com"),
        ("abc@example.com", "a*c@e***.com"),
        ("abcd@example.com", "a**d@e***.com"),
        ("abcde@example.com", "a***e@e***.com"),
        ("abcdefghijklmnopqrstuvwxyz@example.com", "a***z@e***.com"),
        ("abc@x.org", "a*c@*.org"),
        ("abc@xy.org", "a*c@x*.org"),
        ("abc@mail.example.co.uk", "a*c@m***.uk"),
    ],
)
def test_masks(address, masked):
    assert mask_email(address) == masked


@given(words, words)
def test_a_mask_hides_something_of_each_part_and_never_its_length(local, name):
    masked_local, _, masked_name = mask_email(f"{local}@{name}.com").removesuffix(".com").partition("@")

    for part, masked, most_shown in ((local, masked_local, 2), (name, masked_name, 1)):
        assert 1 <= masked.count("*") <= 3
        assert len(masked.replace("*", "")) <= min(most_shown, len(part) - 1)


@given(st.one_of(st.text(), st.emails()))
def test_whatever_is_accepted_can_be_masked(text):
    address = normalize_email(text)

    assert address is None or "*" in mask_email(address)


@pytest.mark.parametrize(
    ("text", "address"),
    [
        (" Sam@Example.COM ", "Sam@example.com"),
        ("sam@corp.local", "sam@corp.local"),
        ("sam@CORP.TEST", "sam@corp.test"),
        ("josé@bücher.example", "josé@bücher.example"),
        ("sam", None),
        ("sam@", None),
        ("sam@localhost", None),
        ("a b@example.com", None),
        ("sam@example.com\r\nBcc: other@example.com", None),
    ],
)
def test_normalizes_without_dns(text, address, monkeypatch):
    monkeypatch.setattr(socket, "socket", None)

    assert normalize_email(text) == address


def test_refuses_to_mask_what_is_no_address():
    with pytest.raises(ValueError, match="email address"):
        mask_email("sam")


@pytest.mark.parametrize("text", ["\u200fsam@example.com", "\ufeffsam@exam\u00adple.com\u200d\u00a0"])
def test_invisible_marks_do_not_hide_an_address(text):
    assert normalize_email(text) == "sam@example.com"

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from maskers import Phone, contact_id, mask_phone, parse_phone


@pytest.mark.parametrize(
    ("text", "region", "phone"),
    [
        ("(202) 555-0143", "US", Phone("+12025550143", is_mobile=True)),
        ("202.555.0143 ext. 9", "US", Phone("+12025550143", is_mobile=True)),
        ("+44 20 7946 0958", "US", Phone("+442079460958", is_mobile=False)),
        ("20 12 34 56", "DK", Phone("+4520123456", is_mobile=True)),
        ("\u202a+44\u202f20\u202f7946\u202f0958\u202c", "US", Phone("+442079460958", is_mobile=False)),
        ("202\u2009555\u200b0143\u200f", "US", Phone("+12025550143", is_mobile=True)),
        ("+52 1 55 1234 5678", "US", Phone("+525512345678", is_mobile=True)),
        ("0044 20 7946 0958", "US", Phone("+442079460958", is_mobile=False)),
        ("(0044) 20 7946 0958", "US", Phone("+442079460958", is_mobile=False)),
        ("٠٠٤٤ ٢٠ ٧٩٤٦ ٠٩٥٨", "US", Phone("+442079460958", is_mobile=False)),
        ("0011 44 20 7946 0958", "AU", Phone("+442079460958", is_mobile=False)),
        ("000 000 0000", "US", None),
        ("555-0143", "US", None),
        ("n/a", "US", None),
    ],
)
def test_reads_numbers_as_people_write_them(text, region, phone):
    assert parse_phone(text, region) == phone


@given(st.one_of(st.text(), st.from_regex(r"\+?1? ?\(?202\)?[ -]?555[ -]?[0-9]{4}", fullmatch=True)))
def test_any_text_is_skipped_or_shows_four_digits(text):
    phone = parse_phone(text, "US")

    assert phone is None or mask_phone(phone) == f"(***) ****-{phone.e164[-4:]}"
    assert phone is None or re.fullmatch(r"\+[0-9]{5,17}", phone.e164)


def test_a_contact_id_depends_on_the_key():
    ids = {contact_id("2025550143", key) for key in (b"one", b"one", b"two", None)}

    assert len(ids) == 3
    assert all(re.fullmatch("[0-9a-f]{32}", each) for each in ids)
    assert contact_id("abc", None) == "900150983cd24fb0d6963f7d28e17f72"  # RFC 1321

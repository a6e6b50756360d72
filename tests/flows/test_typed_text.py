import logging

import pytest

from flows._messages.typed import plain_name, trimmed
from tests.support.harness import RIGHT_DETAILS, Harness
from tests.support.scripted_am import TO_CHOICE


@pytest.mark.parametrize(
    ("typed", "on_record"),
    [
        ("Doe Jr", "Doe, Jr."),
        ("St John", "St. John"),
        ("كريمي", "کریمی"),
        ("مُحَمَّد", "محمـد"),
        ("أحمدي", "احمدی"),
        ("رضائي", "رضایی"),
        ("Doe．", "doe"),
    ],
)
def test_one_name_in_two_spellings(typed, on_record):
    assert plain_name(typed) == plain_name(on_record)


@pytest.mark.parametrize(("typed", "on_record"), [("Doe", "Doe Jr."), ("كريمي", "گریمی"), ("कमल", "कमाल")])
def test_two_names(typed, on_record):
    assert plain_name(typed) != plain_name(on_record)


def test_only_the_marks_around_a_user_name_go():
    assert trimmed("\u200f \ufeffمی\u200cرود\u2069\u00a0") == "می\u200cرود"


@pytest.mark.parametrize("digits", ["٠١٢٣٤٥٦٧٨٩", "۰۱۲۳۴۵۶۷۸۹", "०१२३४५६७८९", "０１２３４５６７８９"])
async def test_digits_of_any_script(digits):
    def typed(text):
        return f"\u200f{text.translate(str.maketrans('0123456789', digits))}"

    world = Harness()
    by_code, by_details = world.browser(), world.browser()
    await by_code.start("\u200fotp\u200e")
    await by_code.send_otp()
    await by_details.start("nppi")
    details = {name: typed(value) for name, value in RIGHT_DETAILS.items()}

    assert (await by_code.move(passcode=typed(world.sandbox.last_passcode())))["stage"] == "device"
    assert (await by_details.move(nppi=details))["stage"] == "device"


async def test_a_skipped_contact_is_logged_without_its_value(am, caplog):
    caplog.set_level(logging.WARNING)
    am.account |= {"mail": ["MARKER", "\u200fsam@example.com"], "telephoneNumber": ["MARKER 12"]}

    reply = await am.browser(*TO_CHOICE, policy={"otp": {"channels": ["email", "sms"]}}).start("sam")

    assert len(reply["otp"]["contactOptions"]) == 1
    assert (caplog.text.count("of user sam is skipped"), "MARKER" in caplog.text) == (2, False)

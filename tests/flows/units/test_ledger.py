"""The ledger alone."""

from flows import Factor
from flows._ledger import Ledger


def unit(name):
    return [(name, "window")]


def names(receipt):
    return [name for name, _ in receipt]


def test_a_new_ledger_has_counted_nothing_and_gives_nothing_back():
    ledger = Ledger()

    assert (ledger.guesses, ledger.sends, ledger.passwords, ledger.refunds(())) == ({}, {}, 0, [])
    assert (ledger.password_debts, ledger.has_had_send, ledger.is_send_counted) == ({}, False, False)


def test_guesses_and_sends_are_counted_apart_and_by_factor():
    ledger = Ledger()

    for _ in range(3):
        ledger.count_guess(Factor.OTP)
        ledger.count_send(Factor.APPROVAL)
    ledger.count_guess(Factor.KBA)
    ledger.count_send(Factor.OTP)
    ledger.count_guess(Factor.OTP, -1)
    ledger.count_send(Factor.APPROVAL, -1)

    assert ledger.guesses == {Factor.OTP: 2, Factor.KBA: 1}
    assert ledger.sends == {Factor.APPROVAL: 2, Factor.OTP: 1}


def test_only_the_last_answer_to_each_question_can_come_back():
    ledger = Ledger()

    for asked, name in (("otp", "first"), ("app", "code"), ("otp", "second")):
        ledger.note_guess(asked, unit(name), is_wrong=False)

    assert (names(ledger.refunds(())), ledger.wrong_guesses) == (["code", "second"], [unit("first")])


def test_an_answer_with_an_error_after_it_does_not():
    ledger = Ledger()

    ledger.note_guess("otp", unit("first"), is_wrong=False)
    ledger.note_guess("otp", unit("second"), is_wrong=True)

    assert (ledger.refunds(()), ledger.wrong_guesses) == ([], [unit("first"), unit("second")])


def test_nor_does_one_for_a_factor_that_did_not_pass():
    ledger = Ledger()
    for asked in ("otp", "app", "form Code"):
        ledger.note_guess(asked, unit(asked), is_wrong=False)

    assert names(ledger.refunds({Factor.OTP})) == ["app", "form Code"]
    assert names(ledger.refunds({Factor.APP, None})) == ["otp"]


def charged():
    ledger = Ledger(start_receipts=unit("start"), password_receipts=unit("password"), has_had_send=True)
    ledger.send_receipts += unit("send")
    ledger.count_guess(Factor.OTP)
    ledger.note_guess("otp", unit("wrong"), is_wrong=True)
    ledger.note_guess("otp", unit("guess"), is_wrong=False)
    return ledger


def test_all_else_comes_back():
    assert names(charged().refunds(())) == ["start", "password", "send", "guess"]


def test_what_was_paid_for_another_user_is_forfeit_but_still_counts_in_this_sign_in():
    ledger = charged()

    ledger.forfeit()

    assert ledger == Ledger(start_receipts=unit("start"), guesses={Factor.OTP: 1})

"""What one sign-in has guessed and sent, and which of the units that it was charged may come back. No I/O.

A unit comes back only once AM has issued a token, and only for an answer that was not seen to be wrong.
"""

from collections.abc import Collection
from dataclasses import dataclass, field

from flows._ports import Factor

Receipt = list[tuple[str, str]]
"""The counters that a unit was taken from, each with its window."""

_FACTORS = {factor.value: factor for factor in Factor}


@dataclass(repr=False)
class Ledger:
    guesses: dict[Factor, int] = field(default_factory=dict)
    """By the limit that they fall under. `Factor.NONE` is that of secrets in forms."""
    sends: dict[Factor, int] = field(default_factory=dict)
    passwords: int = 0

    start_receipts: Receipt = field(default_factory=list)
    password_receipts: Receipt = field(default_factory=list)
    send_receipts: Receipt = field(default_factory=list)
    last_guesses: dict[str, Receipt] = field(default_factory=dict)
    """The last answer to each factor or form, while it may have been right."""
    wrong_guesses: list[Receipt] = field(default_factory=list)

    password_debts: dict[str, str] = field(default_factory=dict)
    """Who, in hex, is to pay each budget for a password that only seemed right, if the journey fails."""
    has_had_send: bool = False
    """The tree has sent this user something of its own accord."""
    is_send_counted: bool = False
    """The next code that the tree sends has been counted already."""
    last_option: str = ""
    """The label of the last option or button that the user picked."""

    def count_guess(self, limit: Factor, number: int = 1) -> None:
        self.guesses[limit] = self.guesses.get(limit, 0) + number

    def count_send(self, factor: Factor, number: int = 1) -> None:
        self.sends[factor] = self.sends.get(factor, 0) + number

    def note_guess(self, asked: str, receipt: Receipt, *, is_wrong: bool) -> None:
        """`asked` is a factor, or tells one form from another. To be asked again is to have been wrong."""
        if earlier := self.last_guesses.pop(asked, None):
            self.wrong_guesses.append(earlier)
        if is_wrong:
            self.wrong_guesses.append(receipt)
        else:
            self.last_guesses[asked] = receipt

    def forfeit(self) -> None:
        """What has been paid so far may have been aimed at another user, and stays with that one."""
        self.password_receipts, self.send_receipts, self.last_guesses, self.wrong_guesses = [], [], {}, []
        self.has_had_send = False

    def refunds(self, wrong: Collection[Factor | None]) -> Receipt:
        """What a sign-in that has succeeded gets back. In `wrong`, None stands for the secrets in forms."""
        receipt = [*self.start_receipts, *self.password_receipts, *self.send_receipts]
        for asked, units in self.last_guesses.items():
            if _FACTORS.get(asked) not in wrong:
                receipt += units
        return receipt

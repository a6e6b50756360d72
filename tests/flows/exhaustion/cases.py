"""The sign-ins that are played.

The gateway sees only the steps of the path that a sign-in takes, so playing every short path covers every
journey that has one, with loops and restarts unrolled. Each path is played on a journey that goes on to the
next part whatever the answer, which is the worst that a journey can do.
"""

from itertools import pairwise
from typing import NamedTuple

USERS = ("ann", "new")
"""One has every factor, and the other no app, phone, passkey or recovery code."""

ANSWERS = {
    # `other` is the right answer, but as the other user.
    "login": ("right", "wrong", "other"),
    "name": ("right", "other"),
    "password": ("right", "wrong"),
    "anykey": ("right", "wrong", "other"),
    "provider": ("right", "decline", "other"),
    "lookup": ("right", "other"),
    "passcode": ("right", "wrong"),
    "app": ("right", "wrong"),
    "recovery": ("right", "wrong"),
    "question": ("right", "wrong"),
    "push": ("right", "wrong", "decline"),
    "passkey": ("right", "wrong", "decline"),
    # Whose device it is: the first user's, nobody's, or the other user's.
    "print": ("right", "wrong", "other"),
    "collect": ("right",),
    "remember": ("right", "decline"),
    "newkey": ("right", "decline"),
    "newapp": ("right",),
    "link": ("right",),
    "ask": ("right",),
    "menu": ("right",),
    "terms": ("right",),
    "profile": ("right",),
    "wait": ("right",),
}
_NEED_A_DEVICE = {"anykey", "app", "recovery", "push", "passkey", "newkey", "newapp", "newphone"}


def moves(text):
    """`passcode` is that part with each of its answers, and `passcode:wrong` with that one."""
    named = (word.partition(":") for word in text.split())
    return [(part, each) for part, _, answer in named for each in ([answer] if answer else ANSWERS[part])]


class Bound(NamedTuple):
    """Each opening, followed by up to `depth` of `then` in any order, repeats included."""

    openings: list
    then: list
    depth: int
    users: tuple[str, ...] = USERS
    password_only: bool = False


EVERYTHING = moves(" ".join(ANSWERS))
_OPENINGS = moves("login:right login:wrong name:right anykey:right provider:right")
_THREE_OF = moves(
    "login:other provider:other passcode passkey:right passkey:wrong print:right print:wrong newkey:right"
    " link ask terms"
)
_FOUR_OF = moves("login:other passcode:right passkey:right print:right terms")
_NAMELESS = moves("lookup profile app:right password:right")
_ENROLLING = moves(
    "newphone:right newquestion:right newapp push:right question:right recovery:right passcode:right"
)
BOUNDS = [
    Bound(moves("login:right"), EVERYTHING, 2),
    Bound(moves("name:right"), EVERYTHING, 2, users=("ann",)),
    Bound(
        moves("anykey:right provider:right"), [*_THREE_OF, *moves("anykey login:right")], 2, users=("ann",)
    ),
    Bound(moves("anykey:right provider:right lookup:right"), _NAMELESS, 3, users=("ann",)),
    Bound(moves("login:wrong anykey:right provider:right"), EVERYTHING, 1),
    Bound(_OPENINGS, EVERYTHING, 1, password_only=True),
    Bound(moves("login:right"), _THREE_OF, 3, users=("ann",)),
    Bound(moves("login:right"), _FOUR_OF, 4, users=("ann",)),
    Bound(moves("login:right"), _ENROLLING, 3, users=("new",)),
]


class Case(NamedTuple):
    user: str
    moves: tuple[tuple[str, str], ...]
    marks: bool
    password_only: bool

    def __str__(self):
        path = " ".join(f"{part}:{answer}" for part, answer in self.moves)
        settings = ["marks" if self.marks else "inferred"] + ["allowPasswordOnly"] * self.password_only
        return f"{self.user}: {path} ({', '.join(settings)})"

    @property
    def names(self):
        return [f"{part}{number}" for number, (part, _) in enumerate(self.moves)]

    @property
    def sketch(self):
        return "; ".join(f"{a} > {b} | {b} | {b}" for a, b in pairwise([*self.names, "success"]))

    @property
    def prints(self):
        return {answer for part, answer in self.moves if part == "print"}

    @property
    def links(self):
        return sum(part == "link" for part, _ in self.moves)

    @property
    def is_the_same_for_both_users(self):
        return _NEED_A_DEVICE.isdisjoint(part for part, _ in self.moves)

    def then(self, move):
        return self._replace(moves=(*self.moves, move))


def openings(bound):
    return [
        Case(user, (move,), marks, bound.password_only)
        for move in bound.openings
        for marks in (False, True)
        for user in bound.users
    ]


def other_than(user):
    return USERS[user == USERS[0]]

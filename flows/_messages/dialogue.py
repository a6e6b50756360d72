"""How a move is asked for and a reply is told, for a client that knows no stage by name. No I/O."""

from typing import Any, Literal, NamedTuple

Json = dict[str, Any]

Kind = Literal[
    "user",  # A user name.
    "text",
    "code",  # A passcode, or any other code that a person copies.
    "identifier",  # Digits that identify a person.
    "date",
    "number",
    "boolean",
    "choice",  # One of `Input.choices`.
    "reference",  # An id that an earlier reply gave.
    "token",  # Issued to a program, and never typed from memory.
    "query",  # The query values of an address, as an object.
    "json",
]


class Input(NamedTuple):
    """One value of a move, at `path` in its body. Without a `prompt` no person is asked for it."""

    path: tuple[str, ...]
    kind: Kind
    prompt: str = ""
    is_secret: bool = False
    is_required: bool = True
    choices: tuple[tuple[str, str], ...] = ()
    """Each value with its label."""


class Option(NamedTuple):
    """One way to make a move: post `body`, with the `authId` and a value for each of `inputs`."""

    word: str
    """Picks it in a menu."""
    label: str
    body: Json
    inputs: tuple[Input, ...] = ()
    done: str = ""
    """What to say once it has succeeded."""
    wait: float = 0
    """Seconds to let pass first."""
    needs: str = ""
    """What the move needs that a terminal lacks. Then `body` is the way to tell the gateway so, if any."""


class Line(NamedTuple):
    """Something to tell the user. `qr_code` is text that is best also shown as a QR code."""

    text: str
    qr_code: str = ""

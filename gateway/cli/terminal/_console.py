"""Asking and telling, on a terminal or through pipes."""

import getpass
import json
import select
import sys
import time
from contextlib import suppress
from typing import Any

import typer

from gateway.documents.display import masked, printable


class Console:
    """Everything that it prints passes `printable`. Answers that are piped in are never echoed."""

    def __init__(self) -> None:
        self.is_terminal = sys.stdin.isatty()

    def say(self, text: str = "", *, is_problem: bool = False) -> None:
        typer.echo(printable(text), err=is_problem)

    def show_json(self, heading: str, body: Any) -> None:
        for line in f"{heading} {json.dumps(masked(body), indent=2, ensure_ascii=False)}".split("\n"):
            self.say(line)

    def show_qr_code(self, link: str) -> None:
        if sys.stdout.isatty():
            import segno

            with suppress(ValueError):  # Too long for a code; the link itself is printed as well.
                segno.make_qr(link).terminal(compact=True, border=2)

    def ask(self, question: str, *, is_secret: bool = False) -> str:
        """One line, untouched but for its ending. Raises `EOFError` and `UnicodeError`."""
        prompt = f"{printable(question)}: "
        if self.is_terminal:
            answer = getpass.getpass(prompt) if is_secret else input(prompt)
            return answer.encode().decode()
        typer.echo(prompt)
        line = sys.stdin.buffer.readline()
        if not line:
            raise EOFError
        # Windows ends piped lines with CR LF, and may start them with a byte-order mark.
        answer = line.decode("utf-8-sig").removesuffix("\n").removesuffix("\r")
        if "\0" in answer:
            raise UnicodeError("UTF-16")
        return answer

    def pause(self, seconds: float) -> bool:
        """Wait, and say whether the user cut it short with Enter."""
        if not self.can_interrupt:
            time.sleep(seconds)
            return False
        if not select.select([sys.stdin], [], [], seconds)[0]:
            return False
        sys.stdin.readline()
        return True

    @property
    def can_interrupt(self) -> bool:
        # A pipe's next line answers a later question, and Windows cannot select on a console.
        return self.is_terminal and sys.platform != "win32"

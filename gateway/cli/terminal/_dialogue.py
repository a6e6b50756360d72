"""One sign-in, stage by stage."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from gateway.cli.terminal._client import Ending, GatewayClient, Reason, Staged, StopError
from gateway.cli.terminal._console import Console

_Move = dict[str, Any]
_OR_OTHERS = "(Enter alone for other options)"
_POLL_SECONDS = (0.2, 30)


class _Option(NamedTuple):
    word: str
    label: str
    move: Callable[[], _Move | None]


class Dialogue:
    def __init__(self, line: GatewayClient, console: Console) -> None:
        self._line = line
        self._console = console
        self._reply: Staged | None = None
        self._offered: Staged | None = None
        self._sent_to = ""

    def run(self, user_id: str | None, extras: _Move) -> Ending:
        """`extras` go with the credentials. Raises `StopError` if the sign-in is broken off."""
        try:
            return self._converse(user_id, extras)
        except EOFError:
            stop = StopError(Ending.BAD_INPUT, "The input ended before the sign-in did.")
        except UnicodeError:
            stop = StopError(Ending.BAD_INPUT, "An answer is not UTF-8 text.")
        except KeyboardInterrupt:
            stop = StopError(Ending.INTERRUPTED, "Interrupted.")
        if self._console.is_terminal:
            self._console.say()
        if self._reply and self._reply.auth_id:
            with suppress(StopError):
                self._line.send({"authId": self._reply.auth_id, "cancel": True})
        raise stop

    def _converse(self, user_id: str | None, extras: _Move) -> Ending:
        console = self._console
        move: _Move = {
            "userId": user_id or self._required("User name"),
            "password": self._required("Password", is_secret=True),
            **extras,
        }
        while True:
            self._reply = reply = self._line.send(move)
            for reason in reply.failure_reasons:
                console.say(_explained(reason), is_problem=True)
            if reply.stage == "final":
                self._welcome(reply)
                return Ending.SIGNED_IN
            if reply.auth_id is None:
                console.say("Cancelled." if "cancel" in move else "Not signed in.", is_problem=True)
                return Ending.UNAVAILABLE if reply.http_status >= 500 else Ending.REFUSED
            if reply.stage == "secondFactor":
                self._offered = reply
            if not reply.failure_reasons:
                self._confirm(move, reply)
            # Malformed details leave the stage where it was, and typing them again must not answer that one.
            is_mending = "nppi" in move and "nppi" in reply.next
            chosen = self._details() if is_mending else self._answer(reply)
            while chosen is None:
                chosen = self._choose(reply)
            move = {"authId": reply.auth_id, **chosen}

    def _confirm(self, move: _Move, reply: Staged) -> None:
        console, approval = self._console, reply.approval
        if "delivery" in move:
            console.say(f"A passcode was sent {self._sent_to}.")
        if "authenticatorId" not in move or reply.stage != "approval":
            return
        if approval.challenge:
            console.say(f"Check that your device shows: {approval.challenge}")
        if approval.redirect_url:
            console.say(f"Open this page to approve: {approval.redirect_url}")
        if approval.link:
            console.show_qr_code(approval.link)
            console.say(f"Open this link on your phone: {approval.link}")
        console.say(
            f"Waiting for your approval {_OR_OTHERS if console.can_interrupt else ''}".strip() + "..."
        )

    def _answer(self, reply: Staged) -> _Move | None:
        """The stage's own move, or None to choose among the others."""
        if "passcode" in reply.next:
            return self._secret("passcode", "Passcode")
        if "kbaAnswer" in reply.next:
            self._console.say(reply.kba_question)
            return self._secret("kbaAnswer", "Answer")
        if "poll" in reply.next:
            shortest, longest = _POLL_SECONDS
            is_cut_short = self._console.pause(min(max(reply.approval.poll_after, shortest), longest))
            return None if is_cut_short else {"poll": True}
        if "saveDevice" in reply.next:
            return {"saveDevice": self._agrees("Remember this device? [y/N]")}
        if reply.stage == "nppi":
            self._console.say("Confirm your personal details.")
            return self._details()
        return None

    def _choose(self, reply: Staged) -> _Move | None:
        options = list(self._options(reply))
        self._console.say("How do you want to go on?")
        for number, option in enumerate(options, 1):
            self._console.say(f"  {number}. {option.label}")
        by_answer = {option.word: option for option in reversed(options)}
        by_answer |= {str(number): option for number, option in enumerate(options, 1)}
        while True:
            answer = self._console.ask("Choice").strip().lower()
            if answer in by_answer:
                return by_answer[answer].move()
            if answer == "aggregator" and reply.stage == "secondFactor":
                token = self._required("Super token", is_secret=True)
                return {"secondFactor": "aggregator", "superToken": token}
            words = ", ".join(dict.fromkeys(option.word for option in options))
            self._ask_again(f"The choice must be a number from 1 to {len(options)}, or one of: {words}.")

    def _options(self, reply: Staged) -> Iterator[_Option]:
        offered, is_resend = self._offered or reply, "resendOtp" in reply.next
        if "otp" in reply.next or is_resend:
            word, what = ("resend", "Send a new passcode") if is_resend else ("otp", "Send a passcode")
            for contact in offered.otp.contact_options:
                for channel in contact.channels:
                    where = f"by {channel} to {contact.description}"
                    move = {"secondFactor": "otp", "delivery": {"contactId": contact.id, "channel": channel}}
                    resend = {"resendOtp": True} if is_resend else {}
                    yield _Option(word, f"{what} {where}", partial(self._deliver, {**move, **resend}, where))
        for device in offered.authenticators if "approval" in reply.next else []:
            move = {"secondFactor": "approval", "authenticatorId": device.id}
            yield _Option("approval", f"Approve with {device.provider}: {device.description}", move.copy)
        if "kba" in reply.next:
            yield _Option("kba", "Answer a security question", lambda: {"secondFactor": "kba"})
        if "nppi" in reply.next:
            yield _Option("nppi", "Confirm personal details", self._details)
        if {"passcode", "kbaAnswer", "poll"} & set(reply.next):
            yield _Option("back", "Go back", partial(self._answer, reply))
        yield _Option("cancel", "Cancel the sign-in", lambda: {"cancel": True})

    def _deliver(self, move: _Move, where: str) -> _Move:
        self._sent_to = where
        return move

    def _details(self) -> _Move | None:
        identifier = self._console.ask(f"SSN or account number {_OR_OTHERS}", is_secret=True)
        if not identifier.strip():
            return None
        details = {
            "accountIdentifier": identifier,
            "lastName": self._required("Last name"),
            "birthDate": self._required("Date of birth (YYYY-MM-DD)"),
        }
        return {"secondFactor": "nppi", "nppi": details}

    def _secret(self, field: str, question: str) -> _Move | None:
        answer = self._console.ask(f"{question} {_OR_OTHERS}", is_secret=True)
        return {field: answer} if answer.strip() else None

    def _required(self, question: str, *, is_secret: bool = False) -> str:
        while not (answer := self._console.ask(question, is_secret=is_secret)):
            self._ask_again(f"{question} must not be empty.")
        return answer

    def _agrees(self, question: str) -> bool:
        while (answer := self._console.ask(question).strip().lower()) not in {"y", "yes", "n", "no", ""}:
            self._ask_again("The answer must be y or n.")
        return answer.startswith("y")

    def _ask_again(self, problem: str) -> None:
        # Piped answers that have slipped by a line would go on to spend the user's attempts.
        if not self._console.is_terminal:
            raise StopError(Ending.BAD_INPUT, problem)
        self._console.say(problem, is_problem=True)

    def _welcome(self, reply: Staged) -> None:
        self._console.say(f"Signed in as {reply.user_id}{' on a trusted device' * reply.is_device_trusted}.")
        facts = {
            "Roles": ", ".join(reply.roles),
            "Last sign-in": reply.last_login_on,
            "Destination": reply.destination_location,
        }
        for name, fact in facts.items():
            if fact:
                self._console.say(f"  {name}: {fact}")


def _explained(reason: Reason) -> str:
    text = f"{reason.description} ({reason.code})"
    if reason.field:
        text += f": {reason.field} {reason.problem}"
    if reason.seconds_remaining is not None:
        text += f": try again in {reason.seconds_remaining} seconds"
    if reason.request_id:
        text += f": the gateway's log has the cause, under request {reason.request_id}"
    return f"{text}."

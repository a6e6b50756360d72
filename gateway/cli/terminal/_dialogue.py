"""One sign-in, stage by stage. What to say and ask at each comes from the stages' declarations."""

from contextlib import suppress
from typing import Any

from flows import MOVES, STAGES, Input, Option, Stage
from gateway.cli.terminal._client import Ending, GatewayClient, Reason, Staged, StopError
from gateway.cli.terminal._console import Console
from gateway.cli.terminal._questions import OR_OTHERS, Questions, can_skip

_Json = dict[str, Any]
_LINK = Input(("resume",), "query", "The link in the message", is_secret=True)
_WAIT_SECONDS = (0.2, 30)


class Dialogue:
    def __init__(self, gateway: GatewayClient, console: Console) -> None:
        self._gateway = gateway
        self._console = console
        self._questions = Questions(console)
        self._auth_id: str | None = None
        self._offers: _Json = {}
        self._said: list[str] = []
        self._taken = [Option("", "", {})]

    def run(self, user_id: str | None, extras: _Json, *, password: str | None = None) -> Ending:
        """Raises `StopError` if the sign-in is broken off.

        `extras` go with the first move, which is `start` if they hold that. A name or password that is given
        answers the first question for it.
        """
        self._questions.know(user_id, password)
        try:
            return self._converse(extras)
        except EOFError:
            stop = StopError(Ending.BAD_INPUT, "The input ended before the sign-in did.")
        except UnicodeError:
            stop = StopError(Ending.BAD_INPUT, "An answer is not UTF-8 text.")
        except KeyboardInterrupt:
            stop = StopError(Ending.INTERRUPTED, "Interrupted.")
        except StopError as error:
            if error.ending is Ending.UNAVAILABLE:
                raise
            stop = error
        if self._console.is_terminal:
            self._console.say()
        if self._auth_id:
            with suppress(StopError):
                self._gateway.send({"authId": self._auth_id, "cancel": True})
        raise stop

    def _converse(self, extras: _Json) -> Ending:
        console = self._console
        move = self._first_move(extras)
        while True:
            reply = self._gateway.send(move)
            self._auth_id = reply.auth_id
            for reason in reply.failure_reasons:
                console.say(_explained(reason), is_problem=True)
            if self._taken[0].done and not reply.failure_reasons:
                console.say(self._taken[0].done)
            self._tell(reply)
            if reply.auth_id:
                move = {"authId": reply.auth_id, **self._next_move(reply)}
            elif reply.stage is Stage.FINAL:
                self._welcome(reply)
                return Ending.SIGNED_IN
            elif reply.failure_reasons or "cancel" in move:
                console.say("Cancelled." if "cancel" in move else "Not signed in.", is_problem=True)
                return Ending.UNAVAILABLE if reply.http_status >= 500 else Ending.REFUSED
            elif reply.stage is Stage.CREDENTIALS:
                console.say("Done. This journey signs nobody in.")
                return Ending.SIGNED_IN
            elif reply.stage is not Stage.FORM:
                raise StopError(
                    Ending.UNAVAILABLE, "The server replies, but not as a Stagedoor gateway does."
                )
            else:
                # The journey has paused, and goes on from a link that was mailed to the user.
                move = extras | {"start": True, "resume": self._questions.ask(_LINK)}

    def _first_move(self, extras: _Json) -> _Json:
        if extras.get("start"):
            return extras
        (option,) = MOVES["credentials"].options({})
        return (self._questions.fill(option, may_skip=False) or {}) | extras

    def _tell(self, reply: Staged) -> None:
        lines = list(STAGES[reply.stage].says(reply.body))
        is_repeated = _waits(self._taken[0]) and self._said == [line.text for line in lines]
        self._said = [line.text for line in lines]
        for line in [] if is_repeated else lines:
            if line.qr_code:
                self._console.show_qr_code(line.qr_code)
            self._console.say(line.text)

    def _next_move(self, reply: Staged) -> _Json:
        if reply.stage is Stage.SECOND_FACTOR:
            self._offers = {name: value for name, value in reply.body.items() if name != "actions"}
        seen = self._offers | reply.body
        options = {name: MOVES[name].options(seen) for name in reply.next if name in MOVES}
        own = next((options.pop(name) for name in STAGES[reply.stage].own_moves if name in options), [])
        menu = [(option.word, option.label, [option]) for each in options.values() for option in each]
        unlisted = {
            o.word: [o] for move in MOVES.values() if not move.is_published for o in move.options(seen)
        }
        chosen = None
        if own and own[0].needs:
            self._console.say(f"A terminal cannot do this, since it needs {own[0].needs}.", is_problem=True)
        elif own and (can_skip(own[0]) or len(menu) == 1):
            chosen = own
        if own:
            word, label = ("back", "Go back") if chosen else (own[0].word, own[0].label)
            menu.insert(len(menu) - 1, (word, label, own))
        # What was malformed is asked for again, so that typing it anew does not answer another question.
        if self._taken[0].inputs and any(reason.field for reason in reply.failure_reasons):
            chosen = self._taken
        while chosen is None or (move := self._make(chosen, is_own=chosen is own)) is None:
            chosen = self._questions.choose("How do you want to go on?", menu, unlisted)
        self._taken = chosen
        return move

    def _make(self, buttons: list[Option], *, is_own: bool) -> _Json | None:
        """The options share their inputs, as a form's buttons do. None if the user wants another way on."""
        console, option = self._console, buttons[0]
        if _waits(option):
            if not _waits(self._taken[0]):
                console.say(f"Waiting for your approval {OR_OTHERS * console.can_interrupt}".strip() + "...")
            shortest, longest = _WAIT_SECONDS
            if console.pause(min(max(option.wait, shortest), longest)):
                return None
        # What the stage shows, such as a QR code or recovery codes, may never be shown again.
        only_shows = is_own and len(buttons) == 1 and not (_waits(option) or option.needs or option.inputs)
        if only_shows and console.ask("Press Enter to go on, or type anything for other options").strip():
            return None
        move = self._questions.fill(option)
        if move is not None and len(buttons) > 1:
            pressed = self._questions.choose(
                "Go on with:", [(each.word, each.label, each) for each in buttons]
            )
            move |= {name: value for name, value in pressed.body.items() if value}
        return move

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


def _waits(option: Option) -> bool:
    return "poll" in option.body


def _explained(reason: Reason) -> str:
    text = f"{reason.description} ({reason.code})"
    if reason.field:
        text += f": {reason.field} {reason.problem}"
    if reason.seconds_remaining is not None:
        text += f": try again in {reason.seconds_remaining} seconds"
    if reason.request_id:
        text += f": the gateway's log has the cause, under request {reason.request_id}"
    return f"{text}."

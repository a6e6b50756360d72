"""From a tape to a file that is known to play back as the sign-in went."""

import io
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.representer import SafeRepresenter

from flows import MOVES
from gateway.testing._client import Client, Reply, cookies_of
from gateway.testing._playback import Playback, played_back
from gateway.testing._references import Wildcard
from gateway.testing._scenario import VERSION, Exchange
from gateway.testing.recording._aliases import Aliases
from gateway.testing.recording._capture import RealStep, Tape
from gateway.testing.recording._scrub_moves import scrub_move
from gateway.testing.recording._scrub_replies import ReplyScrubber
from gateway.testing.recording._scrub_settings import scrub_settings
from gateway.testing.runner import gateway_log

_Json = dict[str, Any]
_HEADING = (
    "# A recorded sign-in, with secrets and personal data replaced. Run it with: stagedoor replay FILE\n"
)


class RecordingError(Exception):
    """The sign-in cannot be recorded."""


def require_free(file: Path) -> None:
    """Checked before the sign-in, which may have cost a passcode or an attempt by the time it is saved."""
    if os.path.lexists(file):
        raise RecordingError(f"{file} exists already: remove it or choose another name.")
    if not (file.parent.is_dir() and os.access(file.parent, os.W_OK)):
        raise RecordingError(f"{file.parent} is not a folder that can be written to.")


def save(tape: Tape, file: Path) -> None:
    # A malformed move reaches no service and changes nothing, and its scrubbed form would be well formed.
    real = [step for step in tape.steps if not _is_irq(step)]
    if not real:
        raise RecordingError("The gateway refused the first request as malformed.")
    aliases = Aliases()
    client_id = tape.client.headers.get("X-Client-Id")
    settings = scrub_settings(tape.settings, client_id, aliases)
    headers = {"X-Client-Id": aliases.name("client-id", client_id)} if client_id else {}
    scrubber = ReplyScrubber(tape.settings, tape.started_at, aliases)
    upstream = [list(map(Exchange.model_validate, scrubber.exchanges(step.calls))) for step in real]

    def rehearse() -> list[_Json]:
        with played_back(settings, tape.vendors) as (client, playback):
            return list(_rehearse(client, playback, headers, zip(real, upstream, strict=True), aliases))

    # Whatever differs between two runs is fresh each time, such as the state, the nonce and the authId.
    with gateway_log():
        first, second = rehearse(), rehearse()
    steps = []
    for one, other in zip(first, second, strict=True):
        if "send" in one:
            one["expect"] = _common(one["expect"], other["expect"])
            for mine, theirs in zip(one["upstream"], other["upstream"], strict=True):
                mine["request"] = _common(mine["request"], theirs["request"])
        steps.append({key: value for key, value in one.items() if value})
    vendors = {"vendors": tape.vendors} if tape.vendors else {}
    _write({"version": VERSION, "recorded": True, **vendors, "settings": settings, "steps": steps}, file)


def _is_irq(step: RealStep) -> bool:
    return any("problem" in reason for reason in step.reply.get("failureReasons", []))


def _rehearse(
    client: Client,
    playback: Playback,
    headers: dict[str, str],
    steps: Iterable[tuple[RealStep, list[Exchange]]],
    aliases: Aliases,
) -> Iterator[_Json]:
    """Play the scrubbed inputs, and give the steps with all that the gateway sent and answered."""
    seconds = 0
    seen: _Json = {}
    seen_in_playback: _Json = {}
    for step, exchanges in steps:
        if step.seconds > seconds:
            yield {"advanceClock": step.seconds - seconds}
            playback.clock.advance(step.seconds - seconds)
            seconds = step.seconds
        playback.load(exchanges)
        move = scrub_move(step, seen, seen_in_playback, aliases)
        reply = client.send(move, headers)
        seen, seen_in_playback = seen | step.reply, seen_in_playback | reply
        if _gist(reply, seen_in_playback) != _gist(step.reply, seen):
            raise RecordingError(
                f"The reply at stage {step.reply['stage']} depends on something that scrubbing removes,"
                " such as an ID token's bad signature, so playback would not repeat it."
            )
        yield {
            "send": move,
            "headers": headers,
            "httpStatus": reply.http_status,
            "expect": dict(reply),
            "cookies": {name: "set" for name, value in cookies_of(reply.response).items() if value},
            "upstream": [
                {
                    "operation": exchange.operation,
                    "request": call,
                    "reply": exchange.reply.model_dump(by_alias=True, exclude_unset=True),
                }
                for call, exchange in playback.heard
            ],
        }


def _gist(reply: Reply, seen: _Json) -> object:
    """All of a reply that scrubbing must leave as it was: where it stands, and the ways on from there."""
    fields = [reply.get(name) for name in ("status", "stage", "next", "expiresIn")]
    flags = {name: value for name, value in reply.items() if isinstance(value, bool)}
    options = [option for name in reply.get("next", []) for option in MOVES[name].options(seen)]
    inputs = [[(each.kind, len(each.choices)) for each in option.inputs] for option in options]
    return reply.http_status, reply.code, fields, flags, inputs


def _common(one: Any, other: Any) -> Any:
    """What two runs agree on, as an expectation."""
    if isinstance(one, dict) and isinstance(other, dict):
        return {key: _common(value, other.get(key)) for key, value in one.items()}
    if isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        return list(map(_common, one, other))
    if one != other:
        return Wildcard.ANY.value
    if isinstance(one, Wildcard):
        return one.value
    return one.replace("${", "$${") if isinstance(one, str) else one


class _Representer(SafeRepresenter):
    def represent_scalar(self, tag: Any, value: Any, style: Any = None, anchor: Any = None) -> Any:
        # Between braces, parsers of YAML 1.1 take an unquoted question mark for the start of a key.
        return super().represent_scalar(tag, value, "'" if "?" in value else style, anchor)


def _write(document: _Json, file: Path) -> None:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.Representer, yaml.width = _Representer, 4096
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    yaml.dump(document, text)
    try:
        with file.open("x", encoding="utf-8") as output:
            output.write(_HEADING + text.getvalue())
    except OSError as error:
        raise RecordingError(f"{file} cannot be written: {error.strerror}.") from None

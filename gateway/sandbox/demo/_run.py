"""What `stagedoor demo` does: choose the ports, say how to try it, and serve."""

import json
import socket
from collections.abc import Callable
from contextlib import ExitStack

from gateway.sandbox import Message
from gateway.sandbox.demo._demo import Demo
from gateway.web.server import StartError, serve_apps

_USUAL_PORT, _USUAL_SANDBOX_PORT = 8080, 8081


def run(*, port: int | None, sandbox_port: int | None, tree: str, say: Callable[[str], None]) -> None:
    """Serve until SIGTERM or SIGINT. A port that was asked for and is busy is a `StartError`."""
    if port and port == sandbox_port:
        raise StartError(f"--port and --sandbox-port are both {port}. Each needs its own.")
    with ExitStack() as held:
        # Those asked for come first, so that neither is taken as the other's default.
        asked = [None if number is None else _hold(held, number) for number in (port, sandbox_port)]
        chosen = asked[0] or _hold(held, _USUAL_PORT, or_any=True)
        sandbox_port = asked[1] or _hold(held, _USUAL_SANDBOX_PORT, or_any=True)
    if port is None and chosen != _USUAL_PORT:
        say(f"Port {_USUAL_PORT} is in use, so the demo takes port {chosen}.\n")
    demo = Demo(port=chosen, sandbox_port=sandbox_port, tree=tree)
    demo.sandbox.on_message = lambda message: say(_announcement(message))
    serve_apps({sandbox_port: demo.sandbox.app, chosen: demo.app}, on_ready=lambda: say(_introduction(demo)))


def _hold(held: ExitStack, port: int, *, or_any: bool = False) -> int:
    try:
        listener = held.enter_context(socket.create_server(("127.0.0.1", port)))
    except OSError as error:
        if or_any:
            return _hold(held, 0)
        reason = (error.strerror or "").partition(" (")[0].lower()
        raise StartError(f"Cannot listen on port {port}: {reason}. Choose another, or 0 for any.") from None
    return int(listener.getsockname()[1])


def _announcement(message: Message) -> str:
    return f"Passcode for {message.user}, by {message.channel} to {message.contact}: {message.passcode}"


def _introduction(demo: Demo) -> str:
    sample = demo.sandbox.user("everything")
    body = json.dumps({"userId": sample.user_id, "password": sample.password})
    width = max(len(user.user_id) for user in demo.users)
    lines = [
        f'Sample users, each with the password "{sample.password}":',
        *(f"  {user.user_id:{width}}  {user.about}".rstrip() for user in demo.users),
        "",
        f"Answers to their questions: {', '.join(each.answer for each in sample.kba)}",
    ]
    if person := sample.person:
        lines.append(f"Their personal details: {person.ssn}, {person.last_name}, {person.birth_date}")
    lines += [f"Left out: {name}. {reason}" for name, reason in demo.left_out.items()]
    lines += [
        "",
        f"Stagedoor is running on {demo.url}, and the simulated AM on {demo.sandbox_url}",
        "",
        f"  In a browser   {demo.url}/login",
        f"  In a terminal  stagedoor login {demo.url}",
        f"  With curl      curl {demo.url}/authenticate -H 'Content-Type: application/json' -d '{body}'",
        "",
        "Passcodes appear here as they are sent. Ctrl-C stops the demo.",
    ]
    return "\n".join(lines)

"""What `stagedoor demo` does: choose the ports, say how to try it, and serve."""

import json
import shlex
import socket
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from gateway.sandbox import Sandbox
from gateway.sandbox.demo._demo import Demo
from gateway.web.server import StartError, serve_apps

_USUAL_PORT, _USUAL_SANDBOX_PORT = 8080, 8081


def run(
    sandbox: Sandbox,
    *,
    port: int | None,
    sandbox_port: int | None,
    config: Path | None,
    say: Callable[[str], None],
) -> None:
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
    demo = Demo(sandbox, port=chosen, sandbox_port=sandbox_port, config=config)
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


def _introduction(demo: Demo) -> str:
    sample = demo.users[0]
    body = json.dumps({"userId": sample.user_id, "password": sample.password})
    curl = ["curl", f"{demo.url}/authenticate", "-H", "Content-Type: application/json", "-d", body]
    width = max(len(user.user_id) for user in demo.users)
    is_shared = all(user.password == sample.password for user in demo.users)
    lines = [
        f'Sample users, each with the password "{sample.password}":' if is_shared else "Users:",
        *(f"  {user.user_id:{width}}  {user.about}".rstrip() for user in demo.users),
        "",
    ]
    if sample.kba:
        lines.append(f"Answers to their questions: {', '.join(each.answer for each in sample.kba)}")
    if not demo.sandbox.runs_original_flow:
        lines.append(f"AM runs the journey {demo.sandbox.main_journey!r}. Passkeys belong to localhost here.")
    elif person := sample.person:
        lines.append(f"Their personal details: {person.ssn}, {person.last_name}, {person.birth_date}")
    lines += [f"Left out: {name}. {reason}" for name, reason in demo.left_out.items()]
    lines += [
        "",
        f"Stagedoor is running on {demo.url}, and the simulated AM on {demo.sandbox_url}",
        "",
        f"  In a browser   {demo.url}/login",
        f"  A second app   {demo.cards.url}",
        f"  In a terminal  stagedoor login {demo.url}",
        f"  With curl      {shlex.join(curl)}",
        "",
        "Passcodes and links appear here as they are sent. Ctrl-C stops the demo.",
    ]
    return "\n".join(lines)

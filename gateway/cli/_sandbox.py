"""`stagedoor sandbox`: the simulated services on a port of their own."""

import secrets
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum, auto
from functools import partial
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from gateway.cli._addresses import web_address

if TYPE_CHECKING:
    from gateway.sandbox import Message, Sandbox


class Tree(StrEnum):
    SPEC = auto()
    MODERN = auto()


TreeOption = Annotated[Tree, typer.Option(help="The original flow's tree, or one as AM 8 has it.")]
UsersOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Users in YAML, in place of the samples.")
]
JourneyOption = Annotated[
    list[str] | None,
    typer.Option(
        "--journey",
        metavar="FILE",
        help="Run an exported journey (a file or a folder), or a bundled one such as menu. Repeat for more.",
    ),
]
RunOption = Annotated[
    str | None, typer.Option("--journey-name", metavar="NAME", help="Which of the exported journeys to run.")
]
OutcomesOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Nodes' outcomes, and the answers to scripts' calls, in YAML."),
]


def sandbox(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes a free one.")] = 8081,
    users: UsersOption = None,
    tree: TreeOption = Tree.SPEC,
    journeys: JourneyOption = None,
    main: RunOption = None,
    outcomes: OutcomesOption = None,
    relying_party: Annotated[
        str | None,
        typer.Option(metavar="DOMAIN", help="The passkeys' domain, in place of the journey's own."),
    ] = None,
    vendors: Annotated[
        list[str] | None,
        typer.Option("--vendor", metavar="NAME", help="A vendor of approval to configure. Repeat for more."),
    ] = None,
    gateway: Annotated[
        str,
        typer.Option(metavar="URL", callback=web_address, help="Where phones and vendors find the gateway."),
    ] = "http://127.0.0.1:8080",
    sso: Annotated[
        bool,
        typer.Option(
            "--sso", help="Have AM send users to the gateway's page, and logout tokens to the gateway."
        ),
    ] = False,
    uuid_ids: Annotated[
        bool, typer.Option("--uuid-ids", help="Know users by UUID and not by name, as ForgeOps does.")
    ] = False,
) -> None:
    """Simulate AM, the person services, reCAPTCHA, the destination map and the vendors of approval."""
    import uvicorn

    from gateway.sandbox import VENDORS

    vendors = vendors or []
    if unknown := [name for name in vendors if name not in VENDORS]:
        raise typer.BadParameter(f"no vendor {unknown[0]!r}; there are {', '.join(VENDORS)}")
    # Signing in by a vendor alone needs signed verdicts.
    changes: dict[str, Any] = {
        "verdict_key": secrets.token_hex(32) if vendors else None,
        "relying_party": relying_party,
    }
    changes |= {"sso": sso, "uuid_ids": uuid_ids}
    simulated = build_sandbox(tree, changes, users, journeys, main, outcomes, partial(typer.echo, err=True))
    simulated.gateway_url = gateway
    with _listen(host, port) as listener, suppress(KeyboardInterrupt):
        _introduce(simulated, _url(listener), vendors)
        config = uvicorn.Config(simulated.app, log_level="warning", ws="none", timeout_graceful_shutdown=1)
        uvicorn.Server(config).run([listener])


def build_sandbox(
    tree: Tree,
    changes: dict[str, Any],
    users: Path | None,
    journeys: list[str] | None,
    main: str | None,
    outcomes: Path | None,
    say: Callable[[str], None],
) -> "Sandbox":
    """A sandbox that says what it sends and what goes wrong. A mistake in a file ends the command."""
    from gateway.documents import DocumentError
    from gateway.sandbox import Sandbox, Variant, load_exports, load_users

    variant = (Variant.spec if tree is Tree.SPEC else Variant.modern)(**changes)
    try:
        exports = load_exports(journeys or [], main)
        simulated = Sandbox(load_users(users) if users else None, variant=variant, journey=exports)
        if main is not None and main not in simulated.journeys:
            stop(f"There is no journey {main!r} to run; there are {', '.join(simulated.journeys)}.")
        simulated.main_journey = main or simulated.main_journey
        if outcomes:
            simulated.set_outcomes(outcomes)
    except DocumentError as error:
        stop(str(error))
    for export in exports:
        if export.other_realms:
            say(f"Running the realm {export.realm}. The export also has {', '.join(export.other_realms)}.")
        if export.unreadable:
            say(f"Left out, as drafts or damaged: {', '.join(map(repr, export.unreadable))}.")
    if simulated.missing_program:
        stop(simulated.missing_program)
    # Not a reason to stop, since many such nodes lie on paths that a tester may never take.
    if missing := simulated.missing_outcomes():
        advice = (
            "A sign-in that reaches one of these fails. Give their outcomes in a file, with --outcomes.\n"
            "There, `otherwise: [true, success]` has each take the first of those outcomes that it has."
        )
        say(
            "\n".join(
                [
                    "Warning: the sandbox cannot run all of this journey.",
                    *(f"  {one}" for one in missing),
                    advice,
                    "",
                ]
            )
        )
    simulated.on_message = lambda message: say(_announcement(message))
    simulated.on_problem = lambda cause: say(f"AM's log: {cause}")
    return simulated


def stop(message: str) -> NoReturn:
    typer.echo(message, err=True)
    raise typer.Exit(1)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        stop(f"Cannot listen on {host} port {port}: {error.strerror}")
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if not ip_address(listener.getsockname()[0]).is_loopback:
        typer.echo("Warning: anyone who reaches this address can read the passwords and passcodes.", err=True)
    return listener


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if ip_address(host).is_unspecified:
        host = "::1" if ":" in host else "127.0.0.1"
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _introduce(simulated: "Sandbox", url: str, vendors: list[str]) -> None:
    from ruamel.yaml import YAML

    # The configuration alone goes to standard output, so that it can be redirected to a file.
    typer.echo("# A gateway configuration for this sandbox: stagedoor serve --config FILE")
    YAML().dump(simulated.gateway_settings(url, vendors=vendors), sys.stdout)
    sys.stdout.flush()
    width = max((len(user.user_id) for user in simulated.users), default=0)
    lines = [f"  {user.user_id:{width}}  {user.about}".rstrip() for user in simulated.users]
    typer.echo(
        "\n".join(["", f"Users (passwords and answers are at {url}/sandbox/users):", *lines]), err=True
    )
    typer.echo(f"\nThe sandbox is listening on {url}", err=True)


def _announcement(message: "Message") -> str:
    # A registration takes any text as the name and the address, and a terminal would act on some of it.
    where = repr(f"{message.user}, by {message.channel} to {message.contact}")[1:-1]
    return (
        f"Link for {where}: {message.link}" if message.link else f"Passcode for {where}: {message.passcode}"
    )

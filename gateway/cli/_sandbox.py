"""`stagedoor sandbox`: the simulated services on a port of their own."""

import secrets
import socket
import sys
from contextlib import suppress
from enum import StrEnum, auto
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from gateway.cli._addresses import web_address

if TYPE_CHECKING:
    from gateway.sandbox import Message, Sandbox


class Tree(StrEnum):
    SPEC = auto()
    MODERN = auto()


def sandbox(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes a free one.")] = 8081,
    users: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Users in YAML, in place of the samples.")
    ] = None,
    tree: Annotated[Tree, typer.Option(help="The original flow's tree, or one as AM 8 has it.")] = Tree.SPEC,
    vendors: Annotated[
        list[str] | None,
        typer.Option("--vendor", metavar="NAME", help="A vendor of approval to configure. Repeat for more."),
    ] = None,
    gateway: Annotated[
        str,
        typer.Option(metavar="URL", callback=web_address, help="Where phones and vendors find the gateway."),
    ] = "http://127.0.0.1:8080",
) -> None:
    """Simulate AM, the person services, reCAPTCHA, the destination map and the vendors of approval."""
    import uvicorn

    from gateway.documents import DocumentError
    from gateway.sandbox import VENDORS, Sandbox, Variant, load_users

    vendors = vendors or []
    if unknown := [name for name in vendors if name not in VENDORS]:
        raise typer.BadParameter(f"no vendor {unknown[0]!r}; there are {', '.join(VENDORS)}")
    try:
        accounts = load_users(users) if users else None
    except DocumentError as error:
        _stop(str(error))
    preset = Variant.spec if tree is Tree.SPEC else Variant.modern
    # Signing in by a vendor alone needs signed verdicts.
    simulated = Sandbox(accounts, variant=preset(verdict_key=secrets.token_hex(32) if vendors else None))
    simulated.gateway_url = gateway
    simulated.on_message = _announce
    with _listen(host, port) as listener, suppress(KeyboardInterrupt):
        _introduce(simulated, _url(listener), vendors)
        config = uvicorn.Config(simulated.app, log_level="warning", ws="none", timeout_graceful_shutdown=1)
        uvicorn.Server(config).run([listener])


def _stop(message: str) -> NoReturn:
    typer.echo(message, err=True)
    raise typer.Exit(1)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        _stop(f"Cannot listen on {host} port {port}: {error.strerror}")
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


def _announce(message: "Message") -> None:
    where = f"{message.channel} to {message.contact}"
    typer.echo(f"Passcode for {message.user}, by {where}: {message.passcode}", err=True)

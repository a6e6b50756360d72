"""`stagedoor login`."""

from enum import StrEnum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.cli._addresses import web_address
from gateway.cli._config import config_option, usual_config

if TYPE_CHECKING:
    from collections.abc import Callable

    import httpx

    from gateway.cli.terminal import Console, Ending

    _Converse = Callable[[Callable[[dict[str, Any]], httpx.Response]], Ending]

_DEFAULT_URL = "http://127.0.0.1:8080"


class TokenType(StrEnum):
    RECAPTCHAV3 = auto()
    SUPERTOKEN = auto()


def login(
    url: Annotated[
        str | None,
        typer.Argument(metavar="[URL]", callback=web_address, help=f"The gateway. Default: {_DEFAULT_URL}"),
    ] = None,
    user: Annotated[str | None, typer.Option(metavar="NAME", help="Skip the question for it.")] = None,
    start: Annotated[
        bool, typer.Option("--start", help="Let the journey ask first, if it does not open with a password.")
    ] = False,
    journey: Annotated[
        str | None, typer.Option(metavar="NAME", help="Start one of the gateway's other journeys.")
    ] = None,
    client_id: Annotated[str | None, typer.Option(metavar="ID", help="Sent as X-Client-Id.")] = None,
    device_print: Annotated[
        str | None, typer.Option(metavar="JSON", help="What the device is remembered by.")
    ] = None,
    token: Annotated[
        str | None,
        typer.Option(metavar="VALUE", envvar="STAGEDOOR_TOKEN", help="A reCAPTCHA or super token."),
    ] = None,
    token_type: Annotated[
        TokenType, typer.Option(case_sensitive=False, help="Which of the two it is.")
    ] = TokenType.RECAPTCHAV3,
    destination: Annotated[str | None, typer.Option(metavar="CODE", help="A deep link's code.")] = None,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show the JSON, less secrets.")] = False,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the sign-in, scrubbed, for stagedoor replay.")
    ] = None,
    config: Annotated[
        Path | None,
        config_option("With --record: the gateway to run in this process. Default: stagedoor.yaml."),
    ] = None,
    port: Annotated[
        int,
        typer.Option(min=1, max=65535, help="With --record: where vendors and phones reach that gateway."),
    ] = 8080,
) -> None:
    """Sign in from the terminal, stage by stage. Answers may be piped in, one to a line.

    The exit status is 0 once signed in or done, 1 if refused or cancelled, 2 for bad input, and 3 if the
    gateway or a service behind it is unavailable.
    """
    if record and not (config or url) and (usual := usual_config()).exists():
        config = usual
    if bool(record) != bool(config) or (record and url):
        raise typer.BadParameter("--record and --config go together, and take the place of URL")
    if client_id and not (client_id.isascii() and client_id.isprintable() and client_id == client_id.strip()):
        raise typer.BadParameter("--client-id must be printable ASCII with no space around it")

    from gateway.cli.terminal import Console, Dialogue, GatewayClient, StopError

    console = Console()
    extras = {
        "start": start or bool(journey),
        "journey": journey,
        "devicePrint": device_print,
        "token": token and {"type": token_type.value, "value": token},
        "destinationInfo": destination,
    }

    def converse(post: "Callable[[dict[str, Any]], httpx.Response]") -> "Ending":
        dialogue = Dialogue(GatewayClient(post, console, is_verbose=verbose), console)
        return dialogue.run(user, {name: value for name, value in extras.items() if value})

    headers = {"X-Client-Id": client_id} if client_id else {}
    try:
        if record and config:
            ending = _recorded(converse, record, config, port, headers, console)
        else:
            ending = _over_http(converse, url or _DEFAULT_URL, headers, console)
    except StopError as stop:
        for line in str(stop).split("\n"):
            console.say(line, is_problem=True)
        ending = stop.ending
    raise typer.Exit(int(ending))


def _over_http(converse: "_Converse", url: str, headers: dict[str, str], console: "Console") -> "Ending":
    import httpx

    from gateway.cli.terminal import Ending, StopError, is_loopback

    is_local = is_loopback(url)
    if url.startswith("http:") and not is_local:
        console.say("Warning: over http://, the password crosses the network unencrypted.", is_problem=True)
    # A proxy named in the environment cannot reach this machine's loopback, and must not see the password.
    transport = httpx.HTTPTransport() if is_local else None
    with httpx.Client(base_url=url, headers=headers, timeout=60, transport=transport) as client:
        try:
            client.get("/healthz", timeout=10)  # So that nobody types a password in vain.
        except httpx.RequestError as error:
            cause = str(error) or type(error).__name__
            hint = " Start one with `stagedoor demo` or `stagedoor serve`." if is_local else ""
            raise StopError(Ending.UNAVAILABLE, f"Cannot reach a gateway at {url}: {cause}.{hint}") from None
        return converse(lambda move: client.post("/authenticate", json=move))


def _recorded(
    converse: "_Converse", file: Path, config: Path, port: int, headers: dict[str, str], console: "Console"
) -> "Ending":
    from gateway import SettingsError, load_settings
    from gateway.cli.terminal import Ending, StopError
    from gateway.testing.recording import RecordingError, capture, require_free, save

    try:
        settings = load_settings(config)
        require_free(file)
        with capture(settings, headers, port) as tape:
            if tape.why_not_listening:
                problem = f"Warning: cannot listen on port {port} ({tape.why_not_listening})"
                console.say(f"{problem}, so a vendor's call to the gateway will not arrive.", is_problem=True)
            ending = converse(tape.post)
        save(tape, file)
    except (RecordingError, SettingsError) as error:
        raise StopError(Ending.BAD_INPUT, f"{error}\nNothing was recorded.") from None
    console.say(f"Recorded in {file}. Read it before you share it; stagedoor replay plays it back.")
    return ending

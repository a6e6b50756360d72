"""`stagedoor replay`."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli._addresses import web_address


def replay(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[PATH]...", help="Scenarios, recordings or folders.")
    ] = None,
    bundled: Annotated[bool, typer.Option("--bundled", help="Run the scenarios that ship with it.")] = False,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", callback=web_address, help="A running gateway.")
    ] = None,
    sandbox: Annotated[
        str | None,
        typer.Option(metavar="URL", callback=web_address, help="Its sandbox: passcodes, faults and phones."),
    ] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a JUnit XML report.")] = None,
) -> None:
    """Run scenario files, in this process or against a running gateway.

    The exit status is 1 if a scenario fails or a file that you named is skipped, and 2 if a file has a
    mistake.
    """
    files = files or []
    if not files and not bundled:
        raise typer.BadParameter("name a scenario file or a folder of them, or give --bundled")
    if sandbox and not url:
        raise typer.BadParameter("--sandbox goes with --url")
    if junit and junit.suffix.lower() in {".yaml", ".yml"}:
        raise typer.BadParameter("--junit takes the name of the report to write, not of a scenario")

    from gateway.testing.report import as_junit, as_text, summary
    from gateway.testing.runner import Remote, bundled_files, files_in, run_file

    found = [files_in(path) if path.is_dir() else [path] for path in files]
    if [] in found:
        raise typer.BadParameter(f"{files[found.index([])]} holds no .yaml or .yml file")
    files = [file for group in found for file in group]

    outcomes = []
    for file in [*(bundled_files() if bundled else []), *files]:
        outcomes.append(run_file(file, Remote(url, sandbox) if url else None))
        typer.echo(as_text(outcomes[-1]))
    typer.echo(f"\n{summary(outcomes)}")
    if junit:
        try:
            junit.parent.mkdir(parents=True, exist_ok=True)
            junit.write_bytes(as_junit(outcomes))
        except OSError as error:
            typer.echo(f"{junit} cannot be written: {error.strerror}", err=True)
            raise typer.Exit(2) from None
    verdicts = {each.verdict for each in outcomes if each.verdict != "skipped" or each.file in files}
    raise typer.Exit(2 if "invalid" in verdicts else 0 if verdicts == {"passed"} else 1)

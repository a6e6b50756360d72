"""The whole journey, as the realm has it."""

from collections.abc import Callable

from flows import Factor
from forgerock import ForgeRock, ForgeRockError
from forgerock.exports import NotPermittedError
from gateway.app.settings import Settings
from gateway.cli.diagnosis._report import Finding, Report, Verdict
from gateway.cli.journeys import analyse_realm
from gateway.cli.journeys import report as as_text
from gateway.documents import DocumentError

_INSTEAD = "Export the journey, and run check --journey FILE"


async def check_journey(
    am: ForgeRock, settings: Settings, report: Report, show: Callable[[str], None]
) -> list[Factor]:
    """`show` gets the table of its steps, which one finding sums up. Returns the factors that it marks."""
    try:
        analysis = await analyse_realm(am, settings)
    except NotPermittedError:
        report.not_tried(f"an admin who may read trees. {_INSTEAD}", "journey")
    except (ForgeRockError, DocumentError) as error:
        report.add(Finding(Verdict.WARNING, "journey", f"it cannot be read: {error}. {_INSTEAD}"))
    else:
        if analysis is None:
            report.not_tried("a tree of that name in the realm's configuration", "journey")
            return []
        show(f"\n{as_text(analysis)}\n")
        # Only a warning: a step may lie on a branch that no user takes, and a script's steps are a guess.
        if analysis.problems:
            verdict, text = Verdict.WARNING, "not all of it can be served: see the report above"
        elif analysis.flags:
            verdict, text = Verdict.WARNING, "on some paths a factor cannot be trusted: see the report above"
        else:
            verdict, text = Verdict.OK, "read from the realm, and each of its steps can be served"
        report.add(Finding(verdict, "journey", text))
        return analysis.marks
    return []

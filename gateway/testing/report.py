"""The outcomes of scenarios, for people and for CI."""

from collections import Counter
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from gateway.documents.display import printable
from gateway.testing.runner import Outcome

_JUNIT_TAGS = {"failed": "failure", "invalid": "error", "skipped": "skipped"}


def as_text(outcome: Outcome) -> str:
    verdict = outcome.verdict if outcome.verdict == "passed" else outcome.verdict.upper()
    lines = [f"{verdict:8}{_name(outcome)}", *(f"        {line}" for line in outcome.details)]
    return "\n".join(map(printable, lines))


def summary(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.verdict for outcome in outcomes)
    return ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())


def as_junit(outcomes: Sequence[Outcome]) -> bytes:
    counts = Counter(outcome.verdict for outcome in outcomes)
    totals = {
        "name": "stagedoor",
        "tests": str(len(outcomes)),
        "failures": str(counts["failed"]),
        "errors": str(counts["invalid"]),
        "skipped": str(counts["skipped"]),
        "time": f"{sum(outcome.seconds for outcome in outcomes):.3f}",
    }
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals)
    for outcome in outcomes:
        # XML cannot hold most control characters at all, however they are escaped.
        name, file, details = printable(_name(outcome)), printable(outcome.file), outcome.details
        case = SubElement(
            suite, "testcase", classname="stagedoor", name=name, file=file, time=f"{outcome.seconds:.3f}"
        )
        if details:
            tag = _JUNIT_TAGS.get(outcome.verdict)
            result = SubElement(case, tag or "system-out", {"message": printable(details[0])} if tag else {})
            result.text = "\n".join(map(printable, details))
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _name(outcome: Outcome) -> str:
    return f"{outcome.file.stem}: {outcome.title}" if outcome.title else outcome.file.stem

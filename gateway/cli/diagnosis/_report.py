"""What the checks find, in words that are safe to print."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum

from pydantic import SecretStr

from flows import FAULTS
from gateway.app.settings import Settings
from gateway.backends.telemetry import summarize
from gateway.documents import values_in
from gateway.documents.display import HIDDEN

FQDN_ADVICE = (
    "Use the host name that AM was set up with, or add this one to AM as a DNS alias or in its FQDN map"
)
CLOCK_ADVICE = "Have both machines keep time by NTP"

_MAX_QUOTED = 200
_REACH = "Check the host and the port, and whether this machine needs outbound.proxy to get there"
# Each is a pattern in an error's message, the key to mend if it is not the check's own, and how.
_KNOWN_CAUSES = (
    ("FQDN is not valid", None, FQDN_ADVICE),
    ("the clocks differ", "forgerock", CLOCK_ADVICE),
    (
        "local issuer|self.signed|not trusted",
        "outbound.tls.caFile",
        "For a private CA, name its PEM file here. Otherwise the server must send its whole chain",
    ),
    (
        "CERTIFICATE_REQUIRED|ALERT_(UNKNOWN_CA|BAD_CERTIFICATE)",
        "outbound.tls.certFile",
        "The server wants a client certificate that it trusts",
    ),
    (r"TLS: .*mismatch", None, "Use a host name that the server's certificate has"),
    (
        "TLS: .*(expired|not yet valid)",
        None,
        "Have the server's certificate renewed, or set this machine's clock",
    ),
    (
        "WRONG_VERSION_NUMBER|RECORD_LAYER_FAILURE",
        None,
        "That port does not speak TLS: check it, and the scheme",
    ),
    (
        "the proxy",
        "outbound.proxy",
        "Check the proxy's address and login, or list the host in outbound.noProxy",
    ),
    ("does not resolve|could not connect|cannot be reached", None, _REACH),
    (
        r"authorize: AM answered 400 \(bad_request",
        "forgerock.oauth.authorizeMethod",
        "AM refuses the SSO token as csrf, as OpenAM 16.1.1 and 16.1.2 do. Write get, and have both the "
        "provider and the client skip consent",
    ),
    ("authorize: AM shows its consent page", "forgerock.oauth.authorizeMethod", "See to that, or write post"),
    (r"answered 5\d\d", None, "It is failing, or down behind a proxy: see its own log"),
    ("in time", None, "Find out why it is slow, or raise its timeoutSeconds"),
    (
        "cut short|connection broke",
        None,
        "Check the scheme and the port, and whether it wants outbound.tls.certFile",
    ),
)


class Verdict(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "FAILED"
    NOT_TRIED = "not tried"


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    check: str
    text: str
    key: str | None = None
    """The configuration key to look at."""

    def __str__(self) -> str:
        return f"{self.verdict:<10}{self.check:<18} {f'{self.key}: ' if self.key else ''}{self.text}"


class Report:
    """Passes each finding on as it is made, since a check may take a while."""

    def __init__(self, show: Callable[[Finding], None], secrets: Iterable[str]) -> None:
        self.findings: list[Finding] = []
        self._show = show
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    @classmethod
    def for_settings(
        cls, settings: Settings, show: Callable[[Finding], None], password: str | None = None
    ) -> "Report":
        secrets = [
            value.get_secret_value() for _, value in values_in(settings) if isinstance(value, SecretStr)
        ]
        return cls(show, [*secrets, password or ""])

    def add(self, finding: Finding) -> None:
        self.findings.append(finding)
        self._show(finding)

    @contextmanager
    def check(self, name: str, key: str, advice: str = "") -> Iterator["Check"]:
        """An error inside fails the check, with this key and advice unless its cause suggests better."""
        check = Check(self, name, key)
        try:
            yield check
        except Exception as error:  # Whatever it is, the other checks must still run.
            cause = str(error) or "no answer in time" if isinstance(error, FAULTS) else summarize(error)
            check.fail_with(cause, advice)

    def not_tried(self, needs: str, *names: str) -> None:
        for name in names:
            self.add(Finding(Verdict.NOT_TRIED, name, f"needs {needs}"))

    def quote(self, text: object) -> str:
        """A server's own words, which may repeat what it was sent."""
        return f'"{self.without_secrets(str(text))[:_MAX_QUOTED]}"'

    def without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, HIDDEN)
        return text


@dataclass
class Check:
    report: Report
    name: str
    key: str
    has_passed: bool = True

    def ok(self, text: str) -> None:
        self.report.add(Finding(Verdict.OK, self.name, text))

    def warn(self, text: str, key: str | None = None) -> None:
        self.report.add(Finding(Verdict.WARNING, self.name, text, key or self.key))

    def fail(self, text: str, key: str | None = None) -> None:
        self.has_passed = False
        self.report.add(Finding(Verdict.FAILED, self.name, text, key or self.key))

    def fail_with(self, cause: str, advice: str) -> None:
        """Fail for an error's message, with this advice unless the message suggests better."""
        key = None
        for pattern, better_key, better_advice in _KNOWN_CAUSES:
            if re.search(pattern, cause):
                key, advice = better_key, better_advice
                break
        self.fail(f"{self.report.without_secrets(cause)}. {advice}".removesuffix(". "), key)

"""What a proxy demands of a sign-in, in the query of `/session`. No I/O."""

import logging
import re
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import parse_qsl

from flows import Factor, Failure, invalid
from gateway.backends.telemetry import note_subject
from gateway.web.sessions import Session

_log = logging.getLogger(__name__)
_FACTORS = [factor.value for factor in Factor]


@dataclass(frozen=True, slots=True)
class Demands:
    """Any one of `roles` will do, and any one of `factors`."""

    roles: frozenset[str]
    factors: tuple[str, ...]
    max_age: int | None

    def unmet_by(self, session: Session, now: float) -> Failure | None:
        lacks_role = self.roles and self.roles.isdisjoint(session.roles)
        is_weak = self.factors and {*self.factors}.isdisjoint(session.proven_factors or [Factor.NONE])
        is_old = self.max_age is not None and now - session.signed_in_at > self.max_age
        if not (lacks_role or is_weak or is_old):
            return None
        note_subject(user=session.user_id)
        # The role comes first, since signing in again would not bring it.
        return Failure.MISSING_ROLE if lacks_role else Failure.EXPIRED

    def log_missing_role(self, session: Session) -> None:
        fields = {"user": session.user_id, "roles": session.roles, "demanded": sorted(self.roles)}
        _log.info("The user has none of the roles that the proxy demands", extra=fields)

    @property
    def of_the_sign_in(self) -> list[tuple[str, str]]:
        """Those that the sign-in page can help to meet, for its query."""
        ages = [] if self.max_age is None else [("maxAge", str(self.max_age))]
        return [*(("factor", factor) for factor in self.factors), *ages]


@lru_cache(maxsize=128)
def read_demands(query: bytes, is_strict: bool) -> Demands:
    """Raises `irq`. Unless `is_strict` it ignores other names: some proxies pass on the user's query."""
    values: dict[str, list[str]] = {"role": [], "factor": [], "maxAge": []}
    settled: set[str] = set()
    if is_strict and b"?" in query:
        raise invalid("query", "holds the user's own: put the demands in /session/require/DEMANDS")
    for name, value in parse_qsl(query.decode(errors="replace"), keep_blank_values=True):
        if name not in values:
            if is_strict:
                raise invalid("query", "may hold only role, factor and maxAge")
            # What follows may be the user's, and one more role or factor would weaken the demand.
            settled = {each for each in ("role", "factor") if values[each]}
        elif name not in settled:
            values[name].append(value)
    roles, factors, ages = values.values()
    if not all(roles):
        raise invalid("role", "must not be empty")
    if not set(factors) <= set(_FACTORS):
        raise invalid("factor", f"must be one of {', '.join(_FACTORS)}")
    if not all(re.fullmatch(r"[0-9]{1,10}", age) for age in ages):
        raise invalid("maxAge", "must be a whole number of seconds")
    return Demands(frozenset(roles), tuple(factors), min(map(int, ages), default=None))

"""The tallies of all workers as Prometheus reads them. Imported only when metrics are asked for."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain

from prometheus_client import CollectorRegistry, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from gateway.backends.telemetry._reloads import Reloads
from gateway.backends.telemetry._tallies import BUCKETS, Key, Tallies

_BOUNDS = [*map(str, BUCKETS), "+Inf"]
# These are left off the events that have none.
_OCCASIONAL_LABELS = {"kind", "reason"}


@dataclass(frozen=True)
class _Family:
    counter: str
    meaning: str
    labels: tuple[str, ...] = ()
    histogram: str | None = None
    timed_by: tuple[str, ...] = ()
    """Fewer than the counter's labels, since every combination costs a series for each bucket."""


_FAMILIES = {
    "request": _Family(
        "stagedoor_requests",
        "Requests answered",
        ("route", "method", "status", "stage", "code"),
        "stagedoor_request_duration_seconds",
        ("route", "stage"),
    ),
    "upstream": _Family(
        "stagedoor_upstream_requests",
        "Calls to other services",
        ("service", "outcome"),
        "stagedoor_upstream_duration_seconds",
        ("service",),
    ),
    "audit": _Family(
        "stagedoor_audit_events", "Audit events", ("event", "factor", "outcome", "kind", "reason")
    ),
    "reached": _Family("stagedoor_stage_reached", "Sign-ins that reached a stage", ("stage",)),
    "left": _Family(
        "stagedoor_stage_left",
        "Sign-ins that left a stage: onward to another, or ended by a failure or a cancel",
        ("stage", "outcome"),
    ),
    "store": _Family("stagedoor_store_faults", "Calls to the store that failed"),
    "lost": _Family("stagedoor_log_lines_lost", "Audit and access lines that could not be written"),
}

_Row = tuple[dict[str, str], list[float], float]
_Expected = Callable[[], Iterable[Key]]


def _grouped(rows: list[_Row], labels: tuple[str, ...]) -> Iterator[tuple[list[str], list[float], float]]:
    groups = defaultdict(list)
    for values, counts, seconds in rows:
        groups[tuple(values[label] for label in labels)].append([*counts, seconds])
    for group, members in sorted(groups.items()):
        *counts, seconds = map(math.fsum, zip(*members, strict=True))
        yield list(group), counts, seconds


class _Workers(Collector):
    def __init__(self, tables: Sequence[Tallies], expected: _Expected, reloads: Reloads) -> None:
        self._tables = tables
        self._expected = expected
        self._reloads = reloads

    def collect(self) -> Iterator[Metric]:
        rows: dict[object, list[_Row]] = defaultdict(list)
        zeros = ((key, [0.0] * len(_BOUNDS), 0.0) for key in self._expected())
        for (kind, *values), counts, seconds in chain(zeros, *(table.rows() for table in self._tables)):
            texts = ["" if value is None else str(value) for value in values]
            rows[kind].append((dict(zip(_FAMILIES[str(kind)].labels, texts, strict=True)), counts, seconds))
        for kind, family in _FAMILIES.items():
            counter = CounterMetricFamily(family.counter, family.meaning)
            for labels, counts, _ in _grouped(rows[kind], family.labels):
                pairs = zip(family.labels, labels, strict=True)
                shown = {name: text for name, text in pairs if text or name not in _OCCASIONAL_LABELS}
                counter.add_sample(f"{family.counter}_total", shown, sum(counts))
            yield counter
            if family.histogram:
                histogram = HistogramMetricFamily(family.histogram, family.meaning, labels=family.timed_by)
                for labels, counts, seconds in _grouped(rows[kind], family.timed_by):
                    histogram.add_metric(labels, list(zip(_BOUNDS, accumulate(counts), strict=True)), seconds)
                yield histogram
        yield CounterMetricFamily(
            "stagedoor_reloads_refused", "Reloads that left the old settings in force", self._reloads.refused
        )
        yield GaugeMetricFamily(
            "stagedoor_last_reload_successful",
            "0 from a refused reload until the next good one",
            float(not self._reloads.was_last_refused),
        )
        yield from self._processes()

    def _processes(self) -> Iterator[Metric]:
        merged: dict[str, Metric] = {}
        for worker, table in enumerate(self._tables):
            for found in ProcessCollector(pid=table.owner.__str__, registry=None).collect():
                metric = merged.setdefault(found.name, Metric(found.name, found.documentation, found.type))
                for sample in found.samples:
                    metric.add_sample(sample.name, {"worker": str(worker)}, sample.value)
        yield from merged.values()


def registry_of(tables: Sequence[Tallies], expected: _Expected, reloads: Reloads) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_Workers(tables, expected, reloads))
    return registry

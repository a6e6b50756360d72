"""The tallies of all workers as Prometheus reads them. Imported only when metrics are asked for."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from prometheus_client import CollectorRegistry, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from gateway.backends.telemetry._tallies import BUCKETS, Tallies

_BOUNDS = [*map(str, BUCKETS), "+Inf"]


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
    "audit": _Family("stagedoor_audit_events", "Audit events", ("event", "factor", "outcome")),
    "lost": _Family("stagedoor_log_lines_lost", "Audit and access lines that could not be written"),
}

_Row = tuple[dict[str, str], list[float], float]


def _grouped(rows: list[_Row], labels: tuple[str, ...]) -> Iterator[tuple[list[str], list[float], float]]:
    groups = defaultdict(list)
    for values, counts, seconds in rows:
        groups[tuple(values[label] for label in labels)].append([*counts, seconds])
    for group, members in sorted(groups.items()):
        *counts, seconds = map(math.fsum, zip(*members, strict=True))
        yield list(group), counts, seconds


class _Workers(Collector):
    def __init__(self, tables: Sequence[Tallies]) -> None:
        self._tables = tables

    def collect(self) -> Iterator[Metric]:
        rows: dict[object, list[_Row]] = defaultdict(list)
        for table in self._tables:
            for (kind, *values), counts, seconds in table.rows():
                texts = ["" if value is None else str(value) for value in values]
                rows[kind].append(
                    (dict(zip(_FAMILIES[str(kind)].labels, texts, strict=True)), counts, seconds)
                )
        for kind, family in _FAMILIES.items():
            counter = CounterMetricFamily(family.counter, family.meaning, labels=family.labels)
            for labels, counts, _ in _grouped(rows[kind], family.labels):
                counter.add_metric(labels, sum(counts))
            yield counter
            if family.histogram:
                histogram = HistogramMetricFamily(family.histogram, family.meaning, labels=family.timed_by)
                for labels, counts, seconds in _grouped(rows[kind], family.timed_by):
                    histogram.add_metric(labels, list(zip(_BOUNDS, accumulate(counts), strict=True)), seconds)
                yield histogram
        yield from self._processes()

    def _processes(self) -> Iterator[Metric]:
        merged: dict[str, Metric] = {}
        for worker, table in enumerate(self._tables):
            for found in ProcessCollector(pid=table.owner.__str__, registry=None).collect():
                metric = merged.setdefault(found.name, Metric(found.name, found.documentation, found.type))
                for sample in found.samples:
                    metric.add_sample(sample.name, {"worker": str(worker)}, sample.value)
        yield from merged.values()


def registry_of(tables: Sequence[Tallies]) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_Workers(tables))
    return registry

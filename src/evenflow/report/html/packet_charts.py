"""A packet run over time."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from evenflow.objectives import BY_NAME
from evenflow.report.html.parts import Chart, Line
from evenflow.report.html.scales import Scale, Values
from evenflow.report.html.stored import PacketDemand, PacketPath, Packets

_LINES = 7
_PATH_CHARTS = 3
_FACTORS = {"%": 100.0, "ms": 1e3, "Mbit/s": 1e-6}


def packet_charts(run: Packets) -> Iterator[Chart]:
    def traced(**fields: str) -> dict[str, Values]:
        return {name: [getattr(row, field) for row in run.trace] for field, name in fields.items()}

    yield _chart(run, "Maximum link utilisation", "%", traced(max_utilization="any link"))
    busiest = sorted(run.links, key=lambda link: -link.utilization)[:_LINES]
    links = {link.id: link.series["utilization"] for link in busiest}
    yield _chart(run, "Utilisation of the busiest links", "%", links)
    yield _chart(run, "One-way delay", "ms", traced(delay_mean="mean", delay_p95="95th percentile"))
    yield _chart(run, "Loss", "%", traced(loss="packets lost"))
    yield _chart(run, "Throughput", "Mbit/s", traced(throughput="delivered", sent="sent"))
    largest = sorted(run.demands, key=lambda demand: -(demand.throughput or 0.0))[:_LINES]
    which = "each demand" if len(run.demands) <= _LINES else "the largest demands"
    rates = {demand.id: demand.series["throughput"] for demand in largest}
    yield _chart(run, f"Throughput of {which}", "Mbit/s", rates)
    split = [demand for demand in run.demands if len(demand.paths) > 1]
    for demand in sorted(split, key=_unrest, reverse=True)[:_PATH_CHARTS]:
        yield _path_chart(run, demand)


def _chart(run: Packets, title: str, unit: str, series: Mapping[str, Values]) -> Chart:
    times, scale = [row.time for row in run.trace], Scale(unit, _FACTORS[unit])
    lines = [Line(name, times, scale.of(values)) for name, values in series.items()]
    return Chart(title, "Time (s)", unit, lines, from_zero=True)


def _path_chart(run: Packets, demand: PacketDemand) -> Chart:
    carried = BY_NAME[run.objective].carries_all
    chief = sorted(demand.paths, key=lambda path: -sum(path.rates))[:_LINES]
    total = np.sum([path.rates for path in demand.paths], axis=0)
    whole = np.where(total > 0, total, math.nan) if carried else 1.0
    named = {_path_name(run, path): (np.array(path.rates) / whole).tolist() for path in chief}
    what, unit = ("Target split over", "%") if carried else ("Rate limits on", "Mbit/s")
    return _chart(run, f"{what} the paths of {demand.id}", unit, named)


def _unrest(demand: PacketDemand) -> float:
    """How much a demand's rates vary, less what the variation of their total explains."""
    rates = [path.rates for path in demand.paths]
    return float(np.std(rates, axis=1).sum() - np.sum(rates, axis=0).std())


def _path_name(run: Packets, path: PacketPath) -> str:
    """By its nodes, unless parallel links make that ambiguous."""
    ends = {link.id: (link.source, link.target) for link in run.links}
    hops = [ends[link] for link in path.links]
    if sum(pair in hops for pair in ends.values()) > len(hops):
        return ", ".join(path.links)
    return " → ".join((hops[0][0], *(target for _, target in hops)))

"""A packet run for people: a summary for the terminal, and a page of plots."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from rich.console import Group

from evenflow.formats.wording import counted
from evenflow.model.arrays import Floats
from evenflow.model.units import format_rate
from evenflow.objectives import BY_NAME
from evenflow.report.charts import Chart, Grid, Line, Part, page
from evenflow.report.layout import Page, bullets, labelled, sentence, table
from evenflow.report.trace import data_size
from evenflow.report.words import duration, percent
from evenflow.simulation.packets.outcome import PacketRun, Service

_SERVICE = ["Throughput", "Loss", "Mean delay", "95% delay"]
_ROWS, _PAGE_ROWS = 10, 100
_LINES = 7
_PATH_CHARTS = 3
_TIME = "Time (s)"


def packet_summary(run: PacketRun, written: Sequence[str] = ()) -> Page:
    shown = np.unique(np.linspace(0, len(run.times) - 1, _ROWS + 1).round().astype(int)).tolist()
    busiest = run.max_utilization
    over_time = [
        [f"{run.times[k]:.6g} s", percent(busiest[k], 3), *_cells(run.series, k)] for k in shown
    ]
    demands = _demands(run, _ROWS)
    return Page(
        [
            Group(sentence(_finding(run), "bold"), sentence(_quality(run))),
            table("Interval ending", ["Busiest link", *_SERVICE], over_time),
            table(demands.header[0], demands.header[1:], demands.rows),
            labelled([*_facts(run), *(("Written", file) for file in written)]),
            bullets(sentence("Notes", "bold"), run.notes),
        ]
    )


def packet_page(run: PacketRun) -> bytes:
    parts: list[Part] = [
        f"{_finding(run)} {_quality(run)}",
        *_overall_charts(run),
        _demand_chart(run),
        *_path_charts(run),
        _demands(run, _PAGE_ROWS),
        *(f"{label}: {text}." for label, text in _facts(run)),
        *run.notes,
    ]
    return page(run.scenario.title or "Packet simulation", parts)


def _finding(run: PacketRun) -> str:
    mean, p95 = run.busiest
    return (
        f"Under {run.scenario.plan.protocol.name}, the busiest link averages {percent(mean, 3)} "
        f"of capacity, and {percent(p95, 3)} at the 95th percentile."
    )


def _quality(run: PacketRun) -> str:
    if not run.total.throughput:
        return "No packet arrived."
    throughput, loss, mean, p95 = _cells(run.total, ())
    return f"{throughput} arrive and {loss} is lost. Delay averages {mean}; 95% take up to {p95}."


def _cells(service: Service, index: int | tuple[()]) -> list[str]:
    loss = float(service.loss[index])
    return [
        format_rate(float(service.throughput[index])),
        "-" if math.isnan(loss) else percent(loss, 3),
        _delay(float(service.delay_mean[index])),
        _delay(float(service.delay_p95[index])),
    ]


def _delay(seconds: float) -> str:
    if math.isnan(seconds):
        return "-"
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:,.2f} s"


def _demands(run: PacketRun, most: int) -> Grid:
    """All demands, or those that fare worst: by loss, then by delay."""
    totals, files, count = run.demand_totals, run.files, len(run.problem.demands)
    order = np.arange(count) if count <= most else np.lexsort((-totals.delay_p95, -totals.loss))
    header = ["Demand" if count <= most else f"Worst {most} of {count:,} demands", *_SERVICE]
    shown = order[:most].tolist()
    rows = [[run.problem.demands.id(k), *_cells(totals, k)] for k in shown]
    if files.completed.any():
        header += ["Files", "Mean time"]
        for row, k in zip(rows, shown, strict=True):
            row += [f"{files.completed[k]:,.0f}", _delay(files.completion_mean[k])]
    return Grid(header, rows)


def _facts(run: PacketRun) -> Iterator[tuple[str, str]]:
    scenario, network, packets = run.scenario, run.problem.network, run.packets
    sizes = (network.node_count, "node"), (network.link_count, "link")
    size = ", ".join(counted(*each) for each in (*sizes, (len(run.problem.demands), "demand")))
    yield "Scenario", f"{scenario.title}: {size}; objective {scenario.settings.objective}"
    yield "Protocol", f"{scenario.plan.protocol.name}: {scenario.plan.protocol.summary}"
    fates = f"{packets.delivered:,} delivered + {packets.dropped:,} dropped"
    yield "Packets", f"{packets.sent:,} sent = {fates} + {packets.in_flight:,} in flight"
    mail = f"{counted(run.messages, 'message')}, {data_size(run.bytes)} in all"
    yield "Agents", f"{run.agents:,}, which sent {mail}"
    warmup = f"; totals leave out the first {run.warmup:g} s" if run.warmup else ""
    yield "Time", f"{run.times[-1]:.6g} s simulated in {duration(run.seconds)}{warmup}"


def _chart(run: PacketRun, title: str, unit: str, series: dict[str, Floats]) -> Chart:
    factor = {"%": 100.0, "ms": 1e3, "Mbit/s": 1e-6}[unit]
    times = run.times.tolist()
    lines = [Line(name, times, (factor * values).tolist()) for name, values in series.items()]
    return Chart(title, _TIME, unit, lines, from_zero=True)


def _overall_charts(run: PacketRun) -> Iterator[Chart]:
    series, ids = run.series, run.problem.network.link_ids
    yield _chart(run, "Maximum link utilisation", "%", {"any link": run.max_utilization})
    busiest = np.argsort(-run.mean_utilization, kind="stable")[:_LINES]
    links = {ids[link]: run.utilization[:, link] for link in busiest}
    yield _chart(run, "Utilisation of the busiest links", "%", links)
    delays = {"mean": series.delay_mean, "95th percentile": series.delay_p95}
    yield _chart(run, "One-way delay", "ms", delays)
    yield _chart(run, "Loss", "%", {"packets lost": series.loss})
    rates = {"delivered": series.throughput, "sent": series.sent}
    yield _chart(run, "Throughput", "Mbit/s", rates)


def _demand_chart(run: PacketRun) -> Chart:
    demands, throughput = run.problem.demands, run.demand_series.throughput
    largest = np.sort(np.argsort(-run.demand_totals.throughput, kind="stable")[:_LINES])
    which = "each demand" if len(demands) <= _LINES else "the largest demands"
    rates = {demands.id(k): throughput[:, k] for k in largest}
    return _chart(run, f"Throughput of {which}", "Mbit/s", rates)


def _path_charts(run: PacketRun) -> Iterator[Chart]:
    """For the demands that move most between their paths."""
    demands, carried = run.problem.demands, BY_NAME[run.scenario.settings.objective].carries_all
    split = {k: paths for k in range(len(demands)) if len(paths := run.path_rates(k)) > 1}
    for demand in sorted(split, key=lambda k: -_unrest(list(split[k].values())))[:_PATH_CHARTS]:
        paths = split[demand]
        chief = sorted(paths, key=lambda links: -paths[links].sum())[:_LINES]
        total = np.sum(list(paths.values()), axis=0)
        whole = np.where(total > 0, total, math.nan) if carried else 1.0
        named = {_path_name(run, links): paths[links] / whole for links in chief}
        what, unit = ("Target split over", "%") if carried else ("Rate limits on", "Mbit/s")
        yield _chart(run, f"{what} the paths of {demands.id(demand)}", unit, named)


def _unrest(path_rates: list[Floats]) -> float:
    """How much a demand's rates vary, less what the variation of their total explains."""
    return float(np.std(path_rates, axis=1).sum() - np.sum(path_rates, axis=0).std())


def _path_name(run: PacketRun, links: tuple[int, ...]) -> str:
    """By its nodes, unless parallel links make that ambiguous."""
    network = run.problem.network
    sources, targets = network.source[list(links)], network.target[list(links)]
    alike = (network.source == sources[:, None]) & (network.target == targets[:, None])
    if alike.sum() > len(links):
        return ", ".join(network.link_ids[link] for link in links)
    return " > ".join(network.nodes[node] for node in (sources[0], *targets))

"""From records to ratios, and each ratio beside its target."""

import statistics
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.common import cell_text
from benchmarks.targets.cases import CORPUS, GOALS, TOPOHUB
from benchmarks.targets.process import DONE, TIME_OUT, Record

_LEAST_DEMANDS = {"throughput": 10_000, "throughput-ksp": 10_000, "fair-ksp": 2_000}
_SUITES = (CORPUS, TOPOHUB)


class Figure(NamedTuple):
    value: float
    lower_limit: bool = False

    def __str__(self) -> str:
        return ">" * self.lower_limit + cell_text(float(self.value))


class Race(NamedTuple):
    """Evenflow and its peers on one case."""

    ours: Record
    peers: list[Record]

    @property
    def fastest(self) -> Record | None:
        """A time-out counts at its limit, since that peer may have been about to finish."""
        timed = [peer for peer in self.peers if peer["outcome"] in (DONE, TIME_OUT)]
        return min(timed, key=lambda peer: peer["seconds"], default=None)

    @property
    def ratio(self) -> Figure | None:
        if self.fastest is None or self.ours["outcome"] != DONE:
            return None
        seconds, outcome = self.fastest["seconds"], self.fastest["outcome"]
        return Figure(seconds / self.ours["solve"], outcome == TIME_OUT)


class Row(NamedTuple):
    case: str
    measured: str
    target: str = ""
    verdict: str = "not measured"


def of_section(records: list[Record], section: str) -> list[Record]:
    return [record for record in records if record["section"] == section]


def races(records: list[Record], goal: str) -> list[Race]:
    own = of_section(records, goal)
    return [
        Race(ours, [r for r in own if r["network"] == ours["network"] and r is not ours])
        for ours in own
        if ours["peer"] == "Evenflow"
    ]


def target_rows(records: list[Record]) -> Iterator[Row]:
    for race in races(records, "mlu"):
        if any(race.ours["network"] in suite.mlu for suite in _SUITES):
            case = f"`mlu`, {race.ours['network']}: times faster than the fastest peer"
            yield _at_least(case, race.ratio, GOALS["mlu"].target)
    for goal in _LEAST_DEMANDS:
        yield from _means(goal, races(records, goal))
    yield from _solve_rows(records)
    for record in records:
        if rows := _ROWS.get(record["section"]):
            yield from rows(record) if record["outcome"] == DONE else ()
        if record["outcome"] != DONE and record.get("peer", "Evenflow") == "Evenflow":
            yield Row(f"{record['section']}, {record['network']}", record["outcome"], "", "MISSED")


def _means(goal: str, all_races: list[Race]) -> Iterator[Row]:
    """The mean over the cases that a peer finished, and another with the lower limits as well."""
    least = _LEAST_DEMANDS[goal]
    counted = [race for race in all_races if race.ours.get("demands", least) >= least]
    ratios = {race.ours["network"]: race.ratio for race in counted if race.ratio}
    exact = {network: ratio for network, ratio in ratios.items() if not ratio.lower_limit}
    for chosen in [exact] if exact == ratios else [exact, ratios]:
        if chosen:
            mean = statistics.geometric_mean(ratio.value for ratio in chosen.values())
            case = f"`{goal}`: times faster, geometric mean of {', '.join(chosen)}"
            yield _at_least(case, Figure(mean, chosen is not exact), GOALS[goal].target)
    if left_out := [race.ours["network"] for race in counted if not race.ratio]:
        yield Row(f"`{goal}`: in no mean, for want of a ratio: {', '.join(left_out)}", "")


def _solve_rows(records: list[Record]) -> Iterator[Row]:
    solved = {r.ours["network"]: r.ours for r in races(records, "mlu") if r.ours["outcome"] == DONE}
    for record in of_section(records, "dijkstra"):
        named = any(record["network"] in suite.dijkstra for suite in _SUITES)
        if named and record["outcome"] == DONE and (ours := solved.get(record["network"])):
            case = f"`mlu`, {record['network']}: times one all-pairs Dijkstra"
            yield _at_most(case, ours["solve"] / record["seconds"], 20)
    for network, ours in solved.items():
        case = f"shortening paths, {network}: times the solve"
        yield _at_most(case, ours["polish"] / ours["solve"], 3)


def _command_rows(record: Record) -> Iterator[Row]:
    if any(record["network"] == suite.memory for suite in _SUITES):
        yield _at_most(f"whole command, {record['network']}: GB", record["megabytes"] / 1000, 3)


def _ksp_rows(record: Record) -> Iterator[Row]:
    case = f"`ksp:4`, {record['network']}: times faster than NetworkX"
    yield _at_least(case, Figure(record["networkx"] / record["seconds"]), 50)


def _start_rows(record: Record) -> Iterator[Row]:
    case = f"whole command, {record['network']}: times importing Numba and SciPy"
    yield _at_most(case, record["wall"] / record["imports"], 2)
    loaded = " and ".join(record["help_loads"])
    yield Row("`--help` loads", loaded or "neither", "neither", "MISSED" if loaded else "met")


def _growth_rows(record: Record) -> Iterator[Row]:
    few, many, case = record["few"], record["many"], f"ten times the demands, {record['network']}"
    seconds = [run["solve"] + run["polish"] for run in (few, many)]
    yield _at_most(f"{case}: times the time", seconds[1] / seconds[0], 12)
    yield _at_most(
        f"{case}: times the memory", many["added_megabytes"] / few["added_megabytes"], 12
    )


def _at_least(case: str, figure: Figure | None, target: int) -> Row:
    if figure is None:
        return Row(case, "", f"≥ {target}")
    short = "not settled" if figure.lower_limit else "MISSED"
    return Row(case, str(figure), f"≥ {target}", "met" if figure.value >= target else short)


def _at_most(case: str, value: float, target: int) -> Row:
    return Row(case, str(Figure(value)), f"≤ {target}", "met" if value <= target else "MISSED")


_ROWS = {"command": _command_rows, "ksp": _ksp_rows, "start": _start_rows, "growth": _growth_rows}

"""The parts of a run. Each yields records as it measures them."""

import argparse
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from benchmarks.targets.cases import DEFAULT_CAPACITY, GOALS, files_of, suite
from benchmarks.targets.contest import Allowance, contest
from benchmarks.targets.peers import peers_for
from benchmarks.targets.process import DONE, Limits, Record, run_command, run_job

Section = Callable[[argparse.Namespace], Iterator[Record]]

_EVENFLOW = (sys.executable, "-m", "evenflow")
_LARGE_DEMANDS = 200_000
# On a large network, peers are not started for a lower limit that would be under this ratio.
_WORTH_SHOWING = 4
_ENOUGH_SECONDS = 5.0
_HEAVY = ("numba", "scipy")


def own_limits(options: argparse.Namespace) -> Limits:
    return Limits(options.own_limit, options.memory * 1000)


def solving(goal: str, options: argparse.Namespace) -> Iterator[Record]:
    for network in options.networks or suite().networks:
        ours = run_job("own.solve", (network, goal), own_limits(options))
        yield {"network": network, "peer": "Evenflow", **ours}
        if ours["outcome"] == DONE and (allowed := _allowance(goal, ours, options)):
            peers = peers_for(goal, options.peers, options.every_form)
            yield from ({"network": network, **r} for r in contest(network, goal, peers, allowed))


def _allowance(goal: str, ours: Record, options: argparse.Namespace) -> Allowance | None:
    """After a time-out, the other peers run only long enough to settle the target."""
    large = ours["demands"] > _LARGE_DEMANDS
    limit = options.large_limit if large else options.limit
    if limit <= 0 or (large and limit < _WORTH_SHOWING * ours["solve"]):
        return None
    settling = max(1.5 * GOALS[goal].target * ours["solve"], limit / 4)
    return Allowance(limit, limit if large else min(limit, settling), options.memory * 1000)


def commands(options: argparse.Namespace) -> Iterator[Record]:
    for network in options.networks or suite().networks:
        with tempfile.TemporaryDirectory() as folder:
            command = [*_solve_command(network), "-o", str(Path(folder, "result.json"))]
            yield {"network": network, **_median_run(command, own_limits(options), 3)}


def start(options: argparse.Namespace) -> Iterator[Record]:
    """The command and the bare imports take turns, so that both meet the same machine."""
    network, limits = suite().start, own_limits(options)
    pair = (_solve_command(network), [sys.executable, "-c", "import numba, scipy.sparse"])
    turns = [[run_command(command, limits) for command in pair] for _ in range(8)][1:]
    ours, imports = (_median_of(runs) for runs in zip(*turns, strict=True))
    yield {"network": network, **ours, "imports": imports["wall"], "help_loads": _loaded_by_help()}


def _loaded_by_help() -> list[str]:
    command = [sys.executable, "-X", "importtime", *_EVENFLOW[1:], "--help"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip() for line in lines}
    return [name for name in _HEAVY if name in loaded]


def dijkstra(options: argparse.Namespace) -> Iterator[Record]:
    for network in options.networks or suite().dijkstra:
        yield {"network": network, **run_job("own.dijkstra", (network,), own_limits(options))}


def ksp(options: argparse.Namespace) -> Iterator[Record]:
    yield {"network": suite().ksp, **run_job("own.ksp", (suite().ksp,), own_limits(options))}


def growth(options: argparse.Namespace) -> Iterator[Record]:
    network, limits = suite().growth, own_limits(options)
    few, many = (run_job("own.solve_share", (network, share), limits) for share in (0.1, 1.0))
    outcome = many["outcome"] if few["outcome"] == DONE else few["outcome"]
    yield {"network": network, "outcome": outcome, "few": few, "many": many}


def _solve_command(network: str) -> list[str]:
    return [*_EVENFLOW, "solve", *files_of(network), "--default-capacity", DEFAULT_CAPACITY]


def _median_run(command: Sequence[str], limits: Limits, repeats: int) -> Record:
    runs = [run_command(command, limits)]
    if runs[0]["wall"] < _ENOUGH_SECONDS:
        runs += [run_command(command, limits) for _ in range(repeats - 1)]
    return _median_of(runs)


def _median_of(runs: Sequence[Record]) -> Record:
    medians = {key: statistics.median(run[key] for run in runs) for key in ("wall", "megabytes")}
    outcome = next((run["outcome"] for run in runs if run["outcome"] != DONE), DONE)
    return {"outcome": outcome, **medians}


SECTIONS: dict[str, Section] = {
    "start": start,
    "ksp": ksp,
    "growth": growth,
    "dijkstra": dijkstra,
    "command": commands,
    **{goal: partial(solving, goal) for goal in GOALS},
}

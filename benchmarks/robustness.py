"""Does every public instance reach its gap with default settings?

Every REPETITA matrix, and every Zoo network with `gravity`, is solved for `mlu`, and for
`throughput` and `fair` at scales 1 and 3. Each is solved again with its capacities spread over six
orders of magnitude. An answer counts if it is `optimal` and `verify` accepts it.
"""

import argparse
import itertools
import os
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import evenflow
from benchmarks.common import print_table
from evenflow.model.problem import Problem

GOALS = (("mlu", 1), ("throughput", 1), ("throughput", 3), ("fair", 1), ("fair", 3))
CAPACITIES = ("given", "spread")
HEADER = ("instance", "capacities", "objective", "scale", "demands", "iterations", "gap")
HEADER += ("solve s", "polish s", "outcome")


class Instance(NamedTuple):
    name: str
    network: str
    demands: str


class Row(NamedTuple):
    instance: str
    capacities: str
    objective: str
    scale: int
    demands: int
    iterations: int = 0
    gap: float = np.inf
    solve: float = 0.0
    polish: float = 0.0
    outcome: str = "proven"


def instances(corpus: Path) -> Iterator[Instance]:
    for matrix in sorted(corpus.glob("repetita/*/*.demands")):
        network = matrix.with_name(matrix.name.split(".")[0] + ".graph")
        yield Instance(f"{matrix.parent.name}/{matrix.stem}", str(network), str(matrix))
    for network in sorted(corpus.glob("zoo/*.graphml")):
        yield Instance(f"zoo/{network.stem}", str(network), "gravity")


def spread(problem: Problem) -> Problem:
    """Each circuit's capacity drawn log-uniformly from 1/1000 to 1000 times the median."""
    network = problem.network
    exponents = np.random.default_rng(0).uniform(-3, 3, network.circuit.max() + 1)
    capacity = np.median(network.capacity[network.up]) * 10 ** exponents[network.circuit]
    return replace(problem, network=replace(network, capacity=capacity * network.up))


def attempt(row: Row, problem: Problem, limit: float) -> Row:
    demands = replace(problem.demands, requested=problem.demands.requested * row.scale)
    try:
        result = evenflow.solve(replace(problem, demands=demands), row.objective, time_limit=limit)
    except Exception as error:  # A crash is a miss like any other, and the rest must still run.
        return row._replace(outcome=repr(error))
    faults = evenflow.verify(result).failures
    reached = "proven" if result.status == "optimal" else str(result.status)
    return row._replace(
        iterations=result.iterations,
        gap=result.gap,
        solve=result.seconds.solve,
        polish=result.seconds.polish,
        outcome=faults[0] if faults else reached,
    )


def rows_of(instance: Instance, options: argparse.Namespace) -> Iterator[Row]:
    given = evenflow.read(instance.network, instance.demands, default_capacity="10G")
    for capacities, (objective, scale) in itertools.product(options.capacities, GOALS):
        if objective in options.objectives:
            row = Row(instance.name, capacities, objective, scale, len(given.demands))
            yield attempt(row, spread(given) if capacities == "spread" else given, options.limit)


def report(rows: list[Row], slowest: int) -> bool:
    """Print the tables, and say whether every case was proven."""
    misses = [row for row in rows if row.outcome != "proven"]
    tables = {
        "Misses": misses,
        "Slowest": sorted(rows, key=lambda row: -row.solve - row.polish)[:slowest],
        "Most iterations": sorted(rows, key=lambda row: -row.iterations)[:slowest],
    }
    for title, chosen in tables.items():
        if chosen:
            print(f"\n## {title}\n")
            print_table(HEADER, chosen)
    print(f"\n{len(rows) - len(misses):,} of {len(rows):,} cases reached their gap.")
    return not misses


def parse_options() -> argparse.Namespace:
    objectives = list(dict(GOALS))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only instances whose name holds one of these")
    parser.add_argument("--skip", nargs="+", default=[], help="and whose name holds none of these")
    parser.add_argument("--objectives", nargs="+", choices=objectives, default=objectives)
    parser.add_argument("--capacities", nargs="+", choices=CAPACITIES, default=CAPACITIES)
    parser.add_argument("--limit", type=float, default=60.0, help="seconds until a case is a miss")
    parser.add_argument("--slowest", type=int, default=15, help="rows in the tables of slow cases")
    return parser.parse_args()


def main() -> None:
    options, corpus = parse_options(), os.environ.get("EVENFLOW_CORPUS")
    chosen = [
        instance
        for instance in (instances(Path(corpus)) if corpus else ())
        if any(part in instance.name for part in options.names or [""])
        and not any(part in instance.name for part in options.skip)
    ]
    if not chosen:
        sys.exit("no such instance is in the folder that EVENFLOW_CORPUS names")
    rows: list[Row] = []
    for instance in chosen:
        began = time.perf_counter()
        for row in rows_of(instance, options):
            rows.append(row)
            if row.outcome != "proven":
                print("miss:", *row, file=sys.stderr)
        print(f"{instance.name}: {time.perf_counter() - began:.1f} s", file=sys.stderr)
    sys.exit(0 if report(rows, options.slowest) else 1)


if __name__ == "__main__":
    main()

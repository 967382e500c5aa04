"""`mlu` to a proven 0.1% after a 5% change in demand, from the old answer and from nothing.

    python -m benchmarks.warm_speed [NETWORK ...]

Times are `seconds.solve`, which includes matching the old answer to the new problem. Each is a
mean over seeds, so that the changes which move the bottleneck count too.
"""

import statistics
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import evenflow
from benchmarks.common import corpus_files, print_table

_SEEDS = 12
_REPEATS = 3
_CHANGES = {
    "each by up to ±5%": lambda random, count: random.uniform(0.95, 1.05, count),
    "each by +5% or −5%": lambda random, count: random.choice([0.95, 1.05], count),
    "all by +5%": lambda random, count: np.full(count, 1.05),
}


def seconds(problem: evenflow.Problem, start: evenflow.Result | None) -> float:
    results = [evenflow.solve(problem, start=start) for _ in range(_REPEATS)]
    if not (results[0].status == "optimal" and evenflow.verify(results[0])):
        sys.exit("an answer is not proven")
    return statistics.median(result.seconds.solve for result in results)


def rows(name: str) -> Iterator[list[object]]:
    files = corpus_files(name)
    if files is None:
        sys.exit(f"{name} is not in the folder that EVENFLOW_CORPUS names")
    problem = evenflow.read(*files)
    before, demands = evenflow.solve(problem), problem.demands
    for change, factors in _CHANGES.items():
        times = []
        for seed in range(_SEEDS):
            rates = demands.requested * factors(np.random.default_rng(seed), len(demands))
            changed = replace(problem, demands=replace(demands, requested=rates))
            times.append((seconds(changed, None), seconds(changed, before)))
        cold, warm = (1000 * np.mean(times, axis=0)).tolist()
        yield [name, change, cold, warm, cold / warm]


if __name__ == "__main__":
    header = ["network", "demands change", "cold ms", "warm ms", "ratio"]
    print_table(header, [row for name in sys.argv[1:] or ["Cogentco"] for row in rows(name)])

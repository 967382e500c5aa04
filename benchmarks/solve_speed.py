"""`mlu` over all paths to a proven 0.1%, beside HiGHS on the link-flow program.

    python -m benchmarks.solve_speed [NETWORK ...]

Building the program is left out of HiGHS's time. It runs once with each of its two methods, and
the faster counts; the second is cut off when it has used the time of the first.
"""

import statistics
import sys
import time

import highspy

import evenflow
from benchmarks.common import corpus_files, print_table
from evenflow.model.problem import Problem
from evenflow.routing.tasks import AllowedPaths, task_of
from evenflow.solver.exact.highs import load_highs
from evenflow.solver.exact.linear import mlu_program
from evenflow.solver.exact.watch import Watch
from evenflow.solver.exact.workspace import Workspace

_REPEATS = 7


def highs_seconds(problem: Problem) -> tuple[float, str]:
    task = task_of(problem, AllowedPaths())[0]
    workspace = Workspace(task, Watch())
    program = mlu_program(workspace.flows(workspace.scale_for(task.demands.requested)))
    fastest = (600.0, "time-out")
    for method in ("simplex", "ipm"):
        highs = load_highs(program)
        highs.setOptionValue("solver", method)
        highs.setOptionValue("time_limit", fastest[0])
        began = time.perf_counter()
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            fastest = min(fastest, (time.perf_counter() - began, method))
    return fastest


def row(name: str) -> list[object]:
    files = corpus_files(name)
    if files is None:
        sys.exit(f"{name} is not in the folder that EVENFLOW_CORPUS names")
    problem = evenflow.read(*files)
    results = [evenflow.solve(problem, seed=seed) for seed in range(_REPEATS)]
    if not all(result.status == "optimal" and evenflow.verify(result) for result in results):
        sys.exit(f"an answer for {name} is not proven")
    solve = statistics.median(result.seconds.solve for result in results)
    polish = statistics.median(result.seconds.polish for result in results)
    peer, method = highs_seconds(problem)
    return [name, len(problem.demands), solve, polish, peer, method, peer / solve]


if __name__ == "__main__":
    header = ["network", "demands", "solve s", "shortening s", "HiGHS s", "method", "ratio"]
    print_table(header, [row(name) for name in sys.argv[1:] or ["Geant2012", "Cogentco"]])

"""One run of one peer, in a process that loads no other solver and none of Evenflow's kernels."""

import os
import pickle
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.targets.process import start_clock

CORES = os.cpu_count() or 1


class Found(NamedTuple):
    values: Any
    duals: Any
    """How fast the objective falls as each row's upper bound rises."""
    status: str
    seconds: float | None = None
    """The solver's own timing, where the call also converts the model."""


Solve = Callable[[], Found]


def run(folder: str, library: str, options: dict[str, Any], tolerance: float) -> dict[str, Any]:
    """Solve the folder's program, and leave the solution beside it."""
    program = SimpleNamespace(**pickle.loads(Path(folder, "program").read_bytes()))
    solve = _LOADERS[library](program, options, tolerance)
    start_clock()
    began, cpu = time.perf_counter(), time.process_time()
    found = solve()
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
    np.savez(Path(folder, "solution"), values=found.values, duals=found.duals)
    return {"seconds": found.seconds or seconds, "cpu": cpu, "status": found.status}


def _highs(program: SimpleNamespace, options: dict[str, Any], tolerance: float) -> Solve:
    import highspy

    highs, matrix = highspy.Highs(), program.matrix
    names = ("primal_feasibility", "dual_feasibility", "ipm_optimality", "optimality")
    loose = {f"{name}_tolerance": tolerance for name in names}
    for name, value in {"output_flag": False, "threads": CORES, **loose, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name}={value}")
    nothing = np.zeros(0, np.int32)
    highs.addRows(matrix.shape[0], program.row_lower, program.row_upper, 0, nothing, nothing, [])
    columns = program.cost, program.lower, program.upper
    highs.addCols(matrix.shape[1], *columns, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def solve() -> Found:
        began = time.perf_counter()
        highs.run()
        seconds, found = time.perf_counter() - began, highs.getSolution()
        status = highs.modelStatusToString(highs.getModelStatus())
        return Found(found.col_value, -np.array(found.row_dual), status, seconds)

    return solve


def _pdlp(program: SimpleNamespace, options: dict[str, Any], tolerance: float) -> Solve:
    from google.protobuf.json_format import ParseDict
    from ortools.pdlp import solve_log_pb2, solvers_pb2
    from ortools.pdlp.python import pdlp

    lp = pdlp.QuadraticProgram()
    lp.objective_vector, lp.constraint_matrix = program.cost, sparse.csc_matrix(program.matrix)
    lp.variable_lower_bounds, lp.variable_upper_bounds = program.lower, program.upper
    lp.constraint_lower_bounds, lp.constraint_upper_bounds = program.row_lower, program.row_upper
    parameters = ParseDict(options, solvers_pb2.PrimalDualHybridGradientParams(num_threads=CORES))
    criteria = parameters.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_absolute = criteria.eps_optimal_relative = tolerance

    def solve() -> Found:
        found = pdlp.primal_dual_hybrid_gradient(lp, parameters)
        status = solve_log_pb2.TerminationReason.Name(found.solve_log.termination_reason)
        return Found(found.primal_solution, -found.dual_solution, status)

    return solve


def _clarabel(program: SimpleNamespace, options: dict[str, Any], tolerance: float) -> Solve:
    import clarabel

    size, equal = len(program.cost), program.row_lower == program.row_upper
    identity = sparse.eye_array(size, format="csr")
    below, above = np.isfinite(program.lower), np.isfinite(program.upper)
    blocks = [program.matrix, -identity[below], identity[above]]
    sides = [program.row_upper, -program.lower[below], program.upper[above]]
    # In every program the equations follow the inequalities.
    cones = [
        clarabel.NonnegativeConeT(int((~equal).sum())),
        clarabel.ZeroConeT(int(equal.sum())),
        clarabel.NonnegativeConeT(int(below.sum() + above.sum())),
    ]
    if program.cones is not None:
        matrix, offset, _ = program.cones
        blocks, sides = [*blocks, -matrix], [*sides, offset]
        cones += [clarabel.ExponentialConeT()] * (len(offset) // 3)
    settings = clarabel.DefaultSettings()
    loose = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
    loose["tol_ktratio"] = max(tolerance, settings.tol_ktratio)
    for name, value in {"verbose": False, "max_threads": CORES, **loose, **options}.items():
        setattr(settings, name, value)
    data = program.cost, sparse.vstack(blocks, "csc"), np.concatenate(sides)

    def solve() -> Found:
        # Its own time counts the ordering of the matrix, but not the conversion from Python.
        found = clarabel.DefaultSolver(
            sparse.csc_array((size, size)), *data, cones, settings
        ).solve()
        return Found(found.x, found.z, str(found.status), found.solve_time)

    return solve


_LOADERS = {"highspy": _highs, "ortools": _pdlp, "clarabel": _clarabel}

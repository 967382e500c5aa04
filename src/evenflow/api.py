"""Solving from Python. The package's other public names come straight from their own modules."""

import os
from collections.abc import Iterator
from typing import Any, TypedDict, Unpack

from evenflow.errors import InputError
from evenflow.formats.result_files import load
from evenflow.formats.tunnels import read_tunnels
from evenflow.model.problem import Problem
from evenflow.model.result import Result
from evenflow.model.settings import Settings, is_path_rule
from evenflow.solver import driver


class Options(TypedDict, total=False):
    """The options of `evenflow solve`, under the same names."""

    alpha: float
    cost_weight: float
    paths: str | os.PathLike[str]
    max_stretch: float | None
    max_paths: int | None
    solver: str
    gap: float
    time_limit: float | None
    max_iterations: int | None
    seed: int


def solve(
    problem: Problem,
    objective: str = "mlu",
    *,
    start: Result | str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> Result:
    """Find a safe allocation, and prove how near optimal it is.

    `start` is an earlier result, or its file, to begin from. Ctrl-C returns the best answer so far.
    """
    return driver.run(*_prepared(problem, objective, options), start=_earlier(start))


def iterate(
    problem: Problem,
    objective: str = "mlu",
    *,
    start: Result | str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> Iterator[Result]:
    """As `solve`, but yield each iterate. All are safe, and the last is the one `solve` returns."""
    return driver.iterates(*_prepared(problem, objective, options), start=_earlier(start))


def _earlier(start: Result | str | os.PathLike[str] | None) -> Result | None:
    return load(start) if isinstance(start, str | os.PathLike) else start


def _prepared(problem: Problem, objective: str, options: Options) -> tuple[Problem, Settings]:
    if unknown := sorted(options.keys() - Options.__annotations__):
        known = ", ".join(Options.__annotations__)
        raise InputError(f"there is no option {unknown[0]!r}; there are {known}")
    paths = options.get("paths", "auto")
    if not isinstance(paths, str | os.PathLike):
        raise InputError(f"paths must be a rule such as 'ksp:4' or a file's name, not {paths!r}")
    if not (isinstance(paths, str) and is_path_rule(paths)):
        problem, paths = read_tunnels(paths, problem), "tunnels"
    chosen: dict[str, Any] = {**options, "paths": paths}
    return problem, Settings(objective=objective, **chosen)

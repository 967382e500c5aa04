"""Solving and studies from Python. Other public names come straight from their own modules."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypedDict, Unpack

from evenflow.errors import InputError
from evenflow.formats import result_files, study_files
from evenflow.formats.output import FilePath, check_writable
from evenflow.formats.series import Series
from evenflow.formats.study_schema import Failures, Replay, Study, Upgrades
from evenflow.formats.tunnels import read_tunnels
from evenflow.model.problem import Problem
from evenflow.model.result import Result
from evenflow.model.settings import Settings, is_path_rule
from evenflow.solver import driver
from evenflow.studies.failures import failures as _failures
from evenflow.studies.outages import Choice
from evenflow.studies.replay import replay as _replay
from evenflow.studies.spending import Wishes
from evenflow.studies.sweeping.sweep import Sweep
from evenflow.studies.upgrades import upgrades as _upgrades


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


class StudyOptions(Options, total=False):
    """Those of `solve`, and where the sweep runs."""

    workers: int | None
    scheduler: str | None
    checkpoint: FilePath | None
    """A JSON file that keeps the work so far, and from which an interrupted sweep resumes."""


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


def failures(
    problem: Problem,
    objective: str = "mlu",
    *,
    fail: str | Sequence[str] = "circuits",
    sample: int | None = None,
    **options: Unpack[StudyOptions],
) -> Failures:
    """Try each failure of the kinds in `fail`: circuits, nodes, srlgs or pairs."""
    sweep = _take_sweep(options)
    return _failures(*_prepared(problem, objective, options), Choice.of(fail, sample), sweep)


def replay(series: Series, objective: str = "mlu", **options: Unpack[StudyOptions]) -> Replay:
    """Solve each matrix of a series from `read_series`, starting from the answer before it."""
    if not isinstance(series, Series):
        raise InputError(f"replay needs what read_series gives, not {type(series).__name__}")
    sweep = _take_sweep(options)
    return _replay(series, *_prepared(series.problem(series.peak), objective, options), sweep)


def upgrades(
    problem: Problem,
    objective: str = "mlu",
    *,
    add: Mapping[str, float | None] | None = None,
    top: int = 5,
    by: float | None = None,
    fail: str | Sequence[str] = "circuits",
    sample: int | None = None,
    **options: Unpack[StudyOptions],
) -> Upgrades:
    """Rank circuits by price, confirm what upgrades gain, and find how far traffic can grow.

    `add` maps link ids to bit/s more in both directions. Without it, the `top` dearest circuits
    each get `by` bit/s more, or are doubled.
    """
    sweep, wishes, choice = (
        _take_sweep(options),
        Wishes(add or {}, top, by),
        Choice.of(fail, sample),
    )
    return _upgrades(*_prepared(problem, objective, options), wishes, choice, sweep)


def save(result: Result | Study, path: FilePath) -> None:
    """Write a result or a study in the format that the file's name asks for."""
    if isinstance(result, Study):
        study_files.save_study(result, path)
    else:
        result_files.save(result, path)


def load(path: FilePath) -> Result | Failures | Replay | Upgrades:
    """The `Result` or the study in a document."""
    text, file = result_files.read_text(path), os.fspath(path)
    study = study_files.parse_study(text, file)
    if isinstance(study, Failures | Replay | Upgrades):
        return study
    return result_files.parse_result(text, file)


def _take_sweep(options: StudyOptions) -> Sweep:
    checkpoint = options.pop("checkpoint", None)
    if checkpoint is not None:
        check_writable(checkpoint)
        if study_files.study_format(checkpoint) != ".json":
            raise InputError("name the checkpoint .json or .json.gz", os.fspath(checkpoint))
    return Sweep(
        workers=options.pop("workers", None),
        scheduler=options.pop("scheduler", None),
        checkpoint=None if checkpoint is None else os.fspath(checkpoint),
    )


def _earlier(start: Result | str | os.PathLike[str] | None) -> Result | None:
    return result_files.load(start) if isinstance(start, str | os.PathLike) else start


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

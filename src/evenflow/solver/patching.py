"""Rework the few demands of an allocation that a change touches, and copy the rest."""

from dataclasses import replace

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Mask, Offsets
from evenflow.model.paths import PathSet
from evenflow.model.task import Task
from evenflow.solver.kernels.flows import Flows
from evenflow.solver.kernels.splicing import splice, strike_crossing
from evenflow.solver.router import Router, flows_of


def avoiding(allocation: Allocation, barred: Mask) -> Mask:
    """Which paths cross none of the barred links."""
    kept = np.ones(allocation.paths.path_count, np.bool_)
    if barred.any():
        strike_crossing(flows_of(allocation), barred, kept)
    return kept


def pathless(paths: PathSet, kept: Mask) -> Offsets:
    """The demands that own none of the kept paths."""
    lacking = np.ones(paths.demand_count, np.bool_)
    lacking[paths.owner[kept]] = False
    return np.flatnonzero(lacking)


def patched(task: Task, allocation: Allocation, kept: Mask) -> Allocation:
    """The kept paths. A demand left with none gets its lightest allowed path, at rate zero."""
    lacking = pathless(allocation.paths, kept)
    if len(lacking):
        lightest = Router(part_of(task, lacking)).lightest(np.zeros(len(lacking)))
        return spliced(allocation, kept, lightest, lacking)
    if kept.all():
        return allocation
    return Allocation(allocation.paths.keep(kept), allocation.path_rates[kept])


def part_of(task: Task, chosen: Offsets) -> Task:
    return replace(
        task,
        demands=replace(task.demands, names=None).take(chosen),
        candidates=None if task.candidates is None else task.candidates.take(chosen)[0],
        weight_limit=None if task.weight_limit is None else task.weight_limit[chosen],
    )


def spliced(allocation: Allocation, kept: Mask, extra: Allocation, owners: Offsets) -> Allocation:
    """The kept paths, and after them those of `extra`, whose demands are `owners` here."""
    most = allocation.paths.path_count + extra.paths.path_count
    flows = Flows(
        first=np.empty_like(allocation.paths.first),
        start=np.empty(most + 1, np.int64),
        links=np.empty(len(allocation.paths.links) + len(extra.paths.links), np.int32),
        rate=np.empty(most),
    )
    count = splice(flows_of(allocation), kept, flows_of(extra), owners, flows)
    paths = PathSet(flows.first, flows.start[: count + 1], flows.links[: flows.start[count]])
    return Allocation(paths, flows.rate[:count])

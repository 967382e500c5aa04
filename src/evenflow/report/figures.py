"""The figures by which a result is set beside ECMP's routing of the same demands."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats, Mask, Offsets
from evenflow.model.demands import Demands
from evenflow.model.network import Network
from evenflow.model.result import Result
from evenflow.model.task import Task
from evenflow.objectives import BY_NAME, objective_for
from evenflow.objectives.base import dot
from evenflow.routing.candidates import shortest_weights
from evenflow.routing.ecmp import ecmp_allocation, ecmp_loads

_ROUNDING = 1e-9
_BLOCK = 1 << 16


@dataclass(frozen=True, eq=False)
class Figures:
    value: float
    utilization: Floats
    carried: float
    least_rate: float
    """Among the demands that ask for something and have a route."""
    met: int
    """How many demands ask for something and get it all."""
    mean_stretch: float = 1.0
    """The traffic-weighted IGP weight of the paths, over that of shortest paths."""
    worst_stretch: float = 1.0

    @property
    def overloaded(self) -> int:
        return int((self.utilization > 1 + _ROUNDING).sum())


@dataclass(frozen=True, eq=False)
class Comparison:
    own: Figures
    ecmp: Figures | None
    """None if the result is itself ECMP's."""
    with_request: int
    """How many demands ask for a limited rate above zero."""


def compare_with_ecmp(result: Result) -> Comparison:
    network, demands = result.problem.network, result.problem.demands
    shortest = shortest_weights(network, demands)
    asking = demands.requested > 0
    routable = np.flatnonzero(asking & np.isfinite(shortest))
    task = Task(network, demands.take(routable), np.zeros(network.link_count))
    own = _figures(task, result.value, result.rates[routable], result.loads)
    return Comparison(
        own=_with_stretch(own, result, shortest),
        ecmp=None if result.settings.solver == "ecmp" else _ecmp_figures(result, task),
        with_request=int((asking & np.isfinite(demands.requested)).sum()),
    )


def served_in_full(requested: Floats, rates: Floats) -> Mask:
    return rates >= requested * (1 - _ROUNDING)


def _figures(task: Task, value: float, rates: Floats, loads: Floats) -> Figures:
    return Figures(
        value=value,
        utilization=task.network.utilization(loads),
        carried=float(rates.sum()),
        least_rate=float(rates.min()) if len(rates) else 0.0,
        met=int(served_in_full(task.demands.requested, rates).sum()),
    )


def _with_stretch(figures: Figures, result: Result, shortest: Floats) -> Figures:
    paths, rates = result.allocation.paths, result.allocation.path_rates
    weights, least = paths.along(np.add, result.problem.network.weight), shortest[paths.owner]
    direct, measurable = dot(rates, least), least > 0
    return replace(
        figures,
        mean_stretch=dot(rates, weights) / direct if direct > 0 else 1.0,
        worst_stretch=float((weights[measurable] / least[measurable]).max(initial=1.0)),
    )


def _ecmp_figures(result: Result, task: Task) -> Figures:
    if BY_NAME[result.objective].carries_all:
        rates, loads = task.demands.requested, ecmp_loads(task.network, task.demands)
    else:
        rates, loads = _fitted_ecmp(task.network, task.demands)
    value = objective_for(task, result.settings, result.rate_unit).value(rates, loads)
    return _figures(task, value, rates, loads)


def _fitted_ecmp(network: Network, demands: Demands) -> tuple[Floats, Floats]:
    offered = replace(demands, requested=np.minimum(demands.requested, network.capacity.sum()))
    passing = 1 / np.maximum(network.utilization(ecmp_loads(network, offered)), 1.0)
    rates, loads = np.zeros(len(demands)), np.zeros(network.link_count)
    for block in _blocks_by_target(demands):
        full = ecmp_allocation(network, offered.take(block))
        fitted = Allocation(full.paths, full.path_rates * full.paths.along(np.minimum, passing))
        rates[block] = fitted.rates
        loads += fitted.loads(network.link_count)
    return rates, loads


def _blocks_by_target(demands: Demands) -> Iterator[Offsets]:
    """ECMP's paths for millions of demands need not be in memory at once."""
    order = np.argsort(demands.target, kind="stable")
    return (order[begin : begin + _BLOCK] for begin in range(0, len(order), _BLOCK))

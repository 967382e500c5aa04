"""`fair` and `utility`: a conic program, then Newton steps as quadratic programs.

An interior point method on these cones fixes the objective well but the rates only to a few digits,
and less where alpha is far from 1 or very near it. A Newton step from there needs no cones, is
scaled by the answer itself, and doubles the digits.

Both programs have the flows, then the rates x, then the link loads u, each in its scale's units.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats
from evenflow.objectives.fair import Fair
from evenflow.objectives.utility import Utility
from evenflow.solver.exact.conic import run_clarabel
from evenflow.solver.exact.flows import Flows, Scale
from evenflow.solver.exact.linear import linear_program
from evenflow.solver.exact.max_min import proportional_shares
from evenflow.solver.exact.pricing import distances
from evenflow.solver.exact.program import Cones, Program
from evenflow.solver.exact.repair import INTERIOR_DUST, carrying, within_room
from evenflow.solver.exact.workspace import Outcome, Workspace

_NEWTON_STEPS = 30
_GOOD_GAP = 1e-8
# A bound this many units away does not bind, but would spoil an interior point method's accuracy.
FAR = 1e6


def solve_fair(workspace: Workspace, objective: Fair) -> tuple[Allocation, Floats]:
    scale = fair_scale(workspace, objective)
    outcome = workspace.solve(partial(fair_program, objective), scale, run_clarabel)
    best = allocation = _allocation(outcome)
    prices, gap = outcome.prices, _gap(objective, allocation, outcome.prices)
    for step in range(_NEWTON_STEPS):
        loads = allocation.loads(len(prices))
        scale = workspace.scale_within_room(allocation.rates)
        outcome = workspace.solve(partial(_newton_program, objective, loads), scale, run_clarabel)
        allocation = _allocation(outcome)
        reached = _gap(objective, allocation, outcome.prices)
        if reached <= max(gap, _GOOD_GAP):
            best, prices, gap = allocation, outcome.prices, reached
        if gap <= _GOOD_GAP:
            break
    return best, prices


def fair_scale(workspace: Workspace, objective: Fair) -> Scale:
    """Rates of about the size of the optimal ones."""
    task, paths = workspace.task, workspace.wide_paths
    weight = task.demands.weight
    claims = weight ** (1 / max(objective.alpha, 1.0))
    rates = np.minimum(claims * proportional_shares(workspace, claims), task.demands.requested)
    if isinstance(objective, Utility) and objective.settings.cost_weight > 0:
        slopes = task.network.utilization(np.full(len(task.room), objective.settings.cost_weight))
        rates = np.minimum(rates, weight / paths.along(np.add, slopes))
    return workspace.scale_within_room(rates)


def fair_program(objective: Fair, flows: Flows) -> Program:
    """The objective itself, with one more variable t and one cone for each curved term."""
    program, slopes, congestion = _skeleton(objective, flows)
    alpha, demands, costly = objective.alpha, len(slopes), np.flatnonzero(congestion)
    base = len(program.cost)
    x, t = flows.size + np.arange(demands), base + np.arange(demands + len(costly))
    cone, ones = 3 * np.arange(len(t)), np.ones(demands)
    if abs(alpha - 1) < 0.01:  # t <= log x
        power, gains, (t_place, x_place, one_place) = None, slopes, (0, 2, 1)
    elif alpha < 1:  # t <= x^(1−α)
        power, gains, (t_place, x_place, one_place) = 1 - alpha, slopes / (1 - alpha), (2, 0, 1)
    else:  # t >= x^(1−α)
        power, gains, (t_place, x_place, one_place) = 1 / alpha, slopes / (1 - alpha), (0, 1, 2)
    # For a link's congestion, t >= exp(load/capacity).
    growth = flows.task.network.utilization(flows.scale.link)[costly]
    own, links = cone[:demands], cone[demands:]
    rows = np.concatenate((own + t_place, own + x_place, links, links + 2))
    columns = np.concatenate((t[:demands], x, flows.size + demands + costly, t[demands:]))
    entries = np.concatenate((ones, ones, growth, np.ones(len(costly))))
    offset = np.zeros(3 * len(t))
    offset[cone + one_place] = 1.0
    matrix = sparse.csc_array((entries, (rows, columns)), (len(offset), base + len(t)))
    free = np.full(len(t), np.inf)
    return replace(
        program,
        cost=np.concatenate((program.cost, -gains, congestion[costly])),
        lower=np.append(program.lower, -free),
        upper=np.append(program.upper, free),
        matrix=sparse.hstack([program.matrix, sparse.csc_array((len(program.row_upper), len(t)))]),
        cones=Cones(matrix, offset, power),
    )


def _newton_program(objective: Fair, loads: Floats, flows: Flows) -> Program:
    """The objective to second order about these loads and the rates of the flows' scale."""
    program, slopes, congestion = _skeleton(objective, flows)
    alpha, network, flat = objective.alpha, flows.task.network, np.zeros(flows.size)
    growth, utilization = network.utilization(flows.scale.link), network.utilization(loads)
    rising = congestion * np.exp(utilization) * growth
    # The model is poor near a rate of zero, so no rate may fall far in one step.
    program.lower[flows.size : flows.size + len(slopes)] = 0.1
    return replace(
        program,
        cost=np.concatenate((flat, -(1 + alpha) * slopes, rising * (1 - utilization))),
        curvature=np.concatenate((flat, alpha * slopes, rising * growth)),
    )


def _skeleton(objective: Fair, flows: Flows) -> tuple[Program, Floats, Floats]:
    """The constraints; each utility's slope at x = 1; each factor on exp(load/capacity)."""
    task, scale, links = flows.task, flows.scale, len(flows.room)
    logs = np.log(task.demands.weight)
    logs += (1 - objective.alpha) * np.log(scale.rate / objective.rate_unit)
    slopes = np.exp(logs - logs.max())
    worth = float(np.exp(logs.max()) * slopes.mean())
    congestion = np.zeros(links)
    if isinstance(objective, Utility):
        before = np.exp(task.network.utilization(task.reserved))
        congestion = objective.settings.cost_weight * before * (task.room > 0) / worth
    blocks = [[flows.usage, None, -sparse.eye_array(links)], [flows.balance, -flows.delivery, None]]
    program = linear_program(
        sparse.block_array(blocks),
        cost=np.zeros(flows.size + len(slopes) + links),
        sides=(np.zeros(links), np.zeros(flows.balance.shape[0])),
        worth=worth,
    )
    upper = np.concatenate((task.demands.requested / scale.rate, flows.room))
    program.upper[flows.size :] = np.minimum(upper, FAR)
    program.lower[-links:] = -np.inf
    return program, slopes / slopes.mean(), congestion


def _allocation(outcome: Outcome) -> Allocation:
    task, sizes = outcome.flows.task, outcome.flows.scale.rate
    rates = np.maximum(outcome.others[: len(sizes)], 1e-9) * sizes
    rates = np.minimum(rates, task.demands.requested)
    return within_room(carrying(outcome, rates, INTERIOR_DUST), task)


def _gap(objective: Fair, allocation: Allocation, prices: Floats) -> float:
    value = objective.value(allocation.rates, allocation.loads(len(prices)))
    return objective.gap(value, objective.bound(prices, distances(objective.task, prices)))

"""How the allocation in force follows the working one, safely in any order.

A source first proposes a `Move`, and reports what it would add to each link. After the owners
have answered, it takes as much of it as they granted.

- Where rates are limited, it lowers rates when it proposes, and raises them only when granted.
- Where all traffic is carried, a demand's old and new splits both count in full on every link.

`least` is the smallest fraction of a demand's rate that is worth changing.
"""

from dataclasses import dataclass

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats
from evenflow.protocols.price.kernels import Budget, add_changes, advance
from evenflow.protocols.price.ledger import fraction
from evenflow.solver.kernels.flows import top_up
from evenflow.solver.reshaping import united
from evenflow.solver.router import flows_of, loads_of


@dataclass
class Move:
    start: Allocation
    """In force while the owners consider the move."""
    goal: Floats
    """On the same paths."""
    rise: Floats
    fall: Floats
    least_raise: Floats | None = None
    """Where rates are limited: for each demand, the smallest raise that is worth making."""


def propose_splits(in_force: Allocation, working: Allocation, links: int, least: float) -> Move:
    start, aim = united(in_force, working.used())
    goal = aim.path_rates
    if least > 0:
        small = _excess(aim, start) < least * start.rates
        goal = np.where(small[start.paths.owner], start.path_rates, goal)
    rise, fall, change = np.zeros((3, links))
    add_changes(flows_of(start), goal, rise, fall, change)
    return Move(start, goal, rise, fall)


def shift_alone(move: Move, gain: Floats, loss: Floats, least: float) -> Allocation:
    """Each demand as far as it can within these changes of load, whatever other agents do."""
    shifted = Allocation(move.start.paths, move.start.path_rates.copy())
    budget = Budget(gain.copy(), loss.copy(), np.zeros(len(gain)), np.zeros(len(gain)))
    advance(flows_of(shifted), move.goal, budget, least)
    return shifted


def shift_together(move: Move, step: float) -> Allocation:
    rates = move.start.path_rates
    moved = move.goal if step == 1 else rates + step * (move.goal - rates)
    return Allocation(move.start.paths, moved)


def propose_rates(in_force: Allocation, working: Allocation, links: int, least: float) -> Move:
    start, aim = united(in_force, working.used())
    paths, threshold = start.paths, least * start.rates
    lowered, goal = np.minimum(start.path_rates, aim.path_rates), aim.path_rates
    lowers = _excess(start, aim) >= threshold
    if not lowers.all():
        # A demand that keeps what it has may add only what brings it to its working total.
        net = aim.rates - start.rates
        part = fraction(net * (net >= threshold), _excess(aim, start))[paths.owner]
        keeps = ~lowers[paths.owner]
        goal = np.where(keeps, start.path_rates + part * (goal - lowered), goal)
        lowered = np.where(keeps, start.path_rates, lowered)
    rise = loads_of(Allocation(paths, goal - lowered), links)
    fall = loads_of(Allocation(paths, start.path_rates - lowered), links)
    return Move(Allocation(paths, lowered), goal, rise, fall, threshold * ~lowers)


def raise_rates(move: Move, budget: Floats) -> Allocation:
    """Every path by the least fraction granted along it; then what that leaves, first come."""
    paths, rates = move.start.paths, move.start.path_rates
    added = (move.goal - rates) * paths.along(np.minimum, fraction(budget, move.rise))
    spare = budget - loads_of(Allocation(paths, added), len(budget))
    raised = Allocation(paths, rates + added)
    top_up(flows_of(raised), spare, Allocation(paths, move.goal).rates)
    small = _excess(raised, move.start) < move.least_raise
    return Allocation(paths, np.where(small[paths.owner], rates, raised.path_rates))


def _excess(more: Allocation, less: Allocation) -> Floats:
    """For each demand, what the first allocation has on paths beyond what the second has there."""
    return Allocation(more.paths, np.maximum(more.path_rates - less.path_rates, 0.0)).rates

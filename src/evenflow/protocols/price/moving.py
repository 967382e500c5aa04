"""How the allocation in force follows the working one, safely in any order.

A source first proposes a `Move`, and reports what it would add to each link. After the owners
have answered, it takes as much of it as they granted.

- Where rates are limited, it lowers rates when it proposes, and raises them only when granted.
- Where all traffic is carried, a demand's old and new splits both count in full on every link.
"""

from dataclasses import dataclass

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats, sum_by
from evenflow.protocols.price.board import Board
from evenflow.protocols.price.goals import T
from evenflow.protocols.price.kernels import add_changes, advance
from evenflow.protocols.price.ledger import fraction
from evenflow.protocols.price.messages import Column
from evenflow.solver.kernels.flows import top_up
from evenflow.solver.reshaping import united
from evenflow.solver.router import flows_of, loads_of

TOLERANCE = 1.0099
"""While splits change, a link stays within this factor of its capacity or of the peak before."""


@dataclass
class Move:
    start: Allocation
    """In force while the owners consider the move."""
    goal: Floats
    """On the same paths."""
    rise: Floats
    fall: Floats


def paired(in_force: Allocation, working: Allocation, least: float) -> tuple[Allocation, Floats]:
    """Both over one set of paths. A demand that would change too little has its rates as goal."""
    start, goal = united(in_force.used(), working.used())
    if least == 0:
        return start, goal.path_rates
    owner, change = start.paths.owner, goal.path_rates - start.path_rates
    count = start.paths.demand_count
    gained, lost = (sum_by(owner, np.maximum(sign * change, 0.0), count) for sign in (1, -1))
    small = np.maximum(gained, lost) < least * start.rates
    return start, np.where(small[owner], start.path_rates, goal.path_rates)


def propose_splits(start: Allocation, goal: Floats, link_count: int) -> Move:
    rise, fall, change = np.zeros((3, link_count))
    add_changes(flows_of(start), goal, rise, fall, change)
    return Move(start, goal, rise, fall)


def propose_rates(start: Allocation, goal: Floats, link_count: int) -> Move:
    lowered = np.minimum(start.path_rates, goal)
    rise, fall = (
        loads_of(Allocation(start.paths, rates - lowered), link_count)
        for rates in (goal, start.path_rates)
    )
    return Move(Allocation(start.paths, lowered), goal, rise, fall)


def raise_rates(move: Move, budget: Floats) -> Allocation:
    """Every path by the least fraction granted along it; then what that leaves, first come."""
    paths, rates = move.start.paths, move.start.path_rates
    added = (move.goal - rates) * paths.along(np.minimum, fraction(budget, move.rise))
    spare = budget - loads_of(Allocation(paths, added), len(budget))
    raised = Allocation(paths, rates + added)
    top_up(flows_of(raised), spare, Allocation(paths, move.goal).rates)
    return raised


def shift_splits(move: Move, budget: Floats, least: float) -> Allocation:
    """Each demand as far as the budget allows, whatever the other agents do."""
    shifted = Allocation(move.start.paths, move.start.path_rates.copy())
    advance(flows_of(shifted), move.goal, budget.copy(), np.zeros(len(budget)), least)
    return shifted


def shift_together(move: Move, step: float) -> Allocation:
    return Allocation(move.start.paths, (1 - step) * move.start.path_rates + step * move.goal)


def lone_grants(board: Board, level: float, bound: float) -> Floats:
    """The fraction of each link's rise that is safe whoever else moves, and passes no `level`."""
    held, rise, fall = (board.table[:, each] for each in (Column.HELD, Column.RISE, Column.FALL))
    ceiling = min(level, TOLERANCE * max(1.0, bound, board.peak(held - fall * T.get("strict", 1))))
    return fraction(ceiling * board.capacity - held, rise)


def joint_step(board: Board, grants: Floats, level: float, bound: float) -> float:
    """The longest step for all demands at once that is safe on its way and ends within `level`."""
    held, rise, fall = (board.table[:, each] for each in (Column.HELD, Column.RISE, Column.FALL))
    ending = fraction(level * (1 + 1e-14) * board.capacity - held, rise - fall)
    step = float(min(grants.min(), ending.min()))
    # No mix can have a peak below this, so no mix passes an earlier one by more than is allowed.
    ceiling = TOLERANCE * max(1.0, bound, board.peak(held - step * fall * T.get("strict", 1)))
    return min(step, float(fraction(ceiling * board.capacity - held, rise).min()))

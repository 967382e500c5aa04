"""The method of multipliers across agents: from a round's sums to the next round's market.

All sources sweep at once against the price max(0, λ + ρ·(load − limit)). Each acts as if its own
change on a link were repeated 1/share times, with shares that sum to 1. By convexity their joint
step then lowers the augmented Lagrangian, however many they are.
"""

import math

import numpy as np

from evenflow.model.arrays import Floats
from evenflow.objectives.base import dot
from evenflow.protocols.price.board import Board
from evenflow.protocols.price.goals import Balance, Goal, T
from evenflow.protocols.price.messages import Column, Total
from evenflow.solver.kernels.market import Market, open_market

_STIFFNESS_RANGE = (T.get("lo", 0.2), T.get("hi", 1e4))
_FASTEST_ADAPTATION = T.get("ad", 1.3)
# Breaking ties by IGP weight may cost this fraction of the gap aimed at.
_TIE_BREAK = 0.05
_FINEST_AIM = 1e-9
_ROUNDING = 1e-9


def prove(board: Board, goal: Goal, totals: Floats) -> None:
    """Update bound and gap from totals that every source computed at this board's prices."""
    with np.errstate(over="ignore", invalid="ignore"):
        bound = goal.bound(board, totals)
        if board.bound is not None:
            bound = max(bound, board.bound) if goal.carries_all else min(bound, board.bound)
        loads = board.table[:, Column.HELD] + board.table[:, Column.FALL] * (not goal.carries_all)
        safe = isinstance(goal, Balance) or (loads <= board.capacity * (1 + _ROUNDING)).all()
        if math.isfinite(bound):
            board.bound = bound
            board.gap = goal.gap(board, loads, bound) if safe else math.inf


def reprice(board: Board, goal: Goal, published: Floats, allowance: Floats) -> None:
    """Take the owners' prices. On an unowned link, the limit is this agent's own allowance."""
    if board.rounds > 1:
        _adapt(board, goal)
    up = board.capacity > 0
    board.multipliers = goal.multipliers(board, published) * up
    board.prices = board.multipliers + goal.marginal_cost(board)[0]
    board.limit = np.where(board.unowned, allowance, goal.limit(board))
    scale = np.where(up, np.maximum(board.limit, 1e-3 * goal.limit(board)), np.inf)
    board.rho = (
        board.stiffness
        * (T.get("ty", 1) * goal.typical_price(board) + T.get("la", 1) * board.multipliers)
        / scale
    )
    board.primal = goal.primal_residual(board)
    board.rounds += 1


def market(board: Board, goal: Goal, stake: Floats) -> Market:
    """The prices that a source with these stakes faces, and how its own moves change them."""
    excess = board.multipliers + board.rho * (board.working - board.limit)
    if isinstance(goal, Balance):
        floated = goal.multipliers(board, excess)
        priced = np.flatnonzero((floated > 0) & ~board.unowned & (board.rho > 0))
        if len(priced):
            link = priced[0]
            rise = (excess[link] - floated[link]) / (board.rho[link] * board.capacity[link])
            excess -= rise * board.rho * board.capacity * ~board.unowned
    crowd = np.ones(len(stake))
    np.divide(board.table[:, Column.STAKE], stake, out=crowd, where=stake > 0)
    crowd = np.maximum(crowd * T.get("om", 1.0), 1.0)
    cost, slope = goal.marginal_cost(board)
    per_length = goal.scale(board) / (dot(goal.length, board.working) or math.inf)
    tie_break = _TIE_BREAK * max(goal.settings.gap, _FINEST_AIM) * per_length * goal.length
    return open_market(excess, board.rho * crowd, cost + tie_break, slope * crowd)


def _adapt(board: Board, goal: Goal) -> None:
    """Keep the two residuals in balance. Both describe the round before this one."""
    floor = 1e-12 * goal.scale(board)
    primal = goal.primal_emphasis * max(board.primal, 0.0) + floor
    dual = max(float(board.totals[Total.REGRET]), 0.0) + floor
    factor = min(
        max((primal / dual) ** T.get("ex", 0.5), 1 / _FASTEST_ADAPTATION), _FASTEST_ADAPTATION
    )
    board.stiffness = min(max(board.stiffness * factor, _STIFFNESS_RANGE[0]), _STIFFNESS_RANGE[1])

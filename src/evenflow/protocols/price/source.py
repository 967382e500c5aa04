"""An agent as a source of traffic: it proposes a move, and finishes the round on the answers."""

import math
from dataclasses import dataclass

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats, Mask
from evenflow.protocols.price import moving, pricing
from evenflow.protocols.price.board import Board
from evenflow.protocols.price.goals import Balance, Goal, T
from evenflow.protocols.price.ledger import fraction
from evenflow.protocols.price.messages import Column, Term, Total
from evenflow.protocols.price.slices import PriceSlice
from evenflow.protocols.price.traffic import Holdings, Traffic, scaled


@dataclass
class SourceState:
    holdings: Holdings
    board: Board
    reported: Floats
    """By link and `Column`, what it last told the owners."""
    allowance: Floats
    """What each link's owner surely reserves for it, whichever reports arrived."""
    activity: Floats
    move: moving.Move | None = None
    """Proposed and not yet answered. Any other change to the allocation in force drops it."""
    changes: int = 0
    resting: int = 0
    """For how many rounds in a row the gap asked for has been proven."""
    peak: float = math.inf


@dataclass(frozen=True)
class Answers:
    """All owners' last bulletins, laid out by link."""

    table: Floats
    terms: Floats
    prices: Floats
    totals: Floats
    stiffness: float
    heard: Mask
    """The bulletin closes this round."""
    counted: Mask
    """And it counts this source's report."""
    unanimous: bool
    """Every owner counted every source, and all sources knew the same prices."""


class Source:
    def __init__(self, own: PriceSlice, goal: Goal, state: SourceState) -> None:
        self.own, self.goal, self.state = own, goal, state
        self.traffic = Traffic(own, goal, state.holdings)

    @classmethod
    def start(cls, own: PriceSlice, goal: Goal) -> SourceState:
        links, holdings = own.network.link_count, Holdings.empty(own)
        Traffic(own, goal, holdings).carry_over()
        board = Board.blank(own.network.capacity, goal.stiffness)
        reported = np.zeros((links, len(Column)))
        return SourceState(holdings, board, reported, np.zeros(links), np.zeros(links))

    def decision(self) -> Allocation:
        return self.traffic.widened(self.state.holdings.in_force)

    def change_demands(self, requested: Floats, weight: Floats) -> None:
        held = self.state.holdings
        if self.goal.carries_all:
            requested = np.where(np.isfinite(requested), requested, held.requested)
        if not (np.array_equal(requested, held.requested) and np.array_equal(weight, held.weight)):
            held.requested, held.weight = requested, weight
            self.state.changes += 1
            self._rebuild()

    def obey(self, capacity: Floats, keep: Floats) -> bool:
        """Act on lost capacity without waiting for the round to end. True if anything changed."""
        state, held = self.state, self.state.holdings
        changed, cut = not np.array_equal(capacity, held.capacity), bool(keep.min() < 1)
        if cut:
            held.in_force, state.move = scaled(held.in_force, keep), None
            state.allowance = state.allowance * keep
        if changed:
            held.capacity = state.board.capacity = capacity
            self._rebuild()
        return cut or changed

    def _rebuild(self) -> None:
        state = self.state
        self.traffic = Traffic(self.own, self.goal, state.holdings)
        self.traffic.carry_over()
        state.move, state.resting = None, 0
        state.board.bound, state.board.gap = None, math.inf

    def propose(self, number: int) -> tuple[Floats, Floats]:
        """Sweep, and lower what must be lowered. Gives the table and the totals to report."""
        state, traffic, held = self.state, self.traffic, self.state.holdings
        board, carries_all = state.board, self.goal.carries_all
        totals = traffic.totals(board)
        totals[Total.CHANGES] = state.changes
        before = traffic.loads(held.working)
        if board.rounds >= (1 if carries_all else 2) and not state.resting:
            traffic.sweep(pricing.market(board, self.goal, state.reported[:, Column.STAKE]), number)
        aim = held.in_force if state.resting else held.working
        propose = moving.propose_splits if carries_all else moving.propose_rates
        move = propose(*moving.paired(held.in_force, aim, self.own.min_change), len(before))
        state.move, held.in_force = move, move.start
        loads, working = traffic.loads(held.in_force), traffic.loads(held.working)
        state.allowance = np.maximum(loads, state.allowance * board.unowned)
        response = 0 * working if carries_all else traffic.response()
        stake = self._stake(working, np.abs(working - before))
        columns = working, state.allowance, move.rise, move.fall, stake, response
        state.reported = np.stack(columns, axis=1)
        return state.reported, totals

    def _stake(self, working: Floats, moved: Floats) -> Floats:
        state = self.state
        state.activity = T.get("dec", 0.5) * state.activity + moved
        floor = T.get("fl", 0.1) * state.board.capacity / self.own.agents
        if state.board.rounds == 0:
            return working + floor
        return (working + floor) * T.get("w", 0.01) + state.activity * T.get("act", 1)

    def finish(self, answers: Answers) -> None:
        """Read the round's sums, move as far as granted, and set the next round's prices."""
        state, board, goal = self.state, self.state.board, self.goal
        published = self._read(answers)
        board.gap = math.inf
        if answers.unanimous:
            pricing.prove(board, goal, answers.totals)
        state.resting = state.resting + 1 if board.gap <= goal.settings.gap else 0
        if state.move is not None:
            move, state.move = state.move, None
            state.holdings.in_force = self._moved(move, answers)
        if board.rounds == 0 and not goal.carries_all:
            self.traffic.scale_working(fraction(board.room, board.working))
            board.rounds += 1
        elif not state.resting:
            pricing.reprice(board, goal, published, state.allowance)

    def _read(self, answers: Answers) -> Floats:
        """Fill the board. Where an owner is silent, the source prices its own allowance."""
        state, board = self.state, self.state.board
        if answers.totals[Total.CHANGES] != board.totals[Total.CHANGES]:
            board.bound = None
        board.totals, board.stiffness = answers.totals, answers.stiffness
        board.unowned = ~answers.heard
        board.table = np.where(answers.heard[:, None], answers.table, state.reported)
        alone = board.multipliers + board.rho * (board.working - state.allowance)
        return np.where(answers.heard, answers.prices, alone)

    def _moved(self, move: moving.Move, answers: Answers) -> Allocation:
        state, board = self.state, self.state.board
        grants = answers.terms[:, Term.GRANT] * answers.counted
        unused = np.maximum(state.allowance - self.traffic.loads(move.start), 0.0)
        if not self.goal.carries_all:
            state.allowance = state.allowance + grants * move.rise
            return moving.raise_rates(move, grants * move.rise + unused)
        peak, previous = board.peak(board.table[:, Column.HELD]), state.peak
        state.peak = peak
        balancing = isinstance(self.goal, Balance)
        level = peak if balancing else max(peak, 1.0)
        bound = (board.bound or 0.0) if balancing else 0.0
        whole = self.own.settings.max_paths is not None
        if answers.unanimous:
            step = moving.joint_step(board, grants, level, bound)
            stuck = peak > previous * (1 - T.get("stuck", 1e-3))
            divisible = not whole and self.own.min_change == 0
            if step == 1 or (
                divisible and step > (T.get("js", 0.01) if stuck else T.get("j", 0.5))
            ):
                state.allowance = state.allowance + step * move.rise
                return moving.shift_together(move, step)
        grants = np.minimum(grants, moving.lone_grants(board, level, bound))
        state.allowance = state.allowance + grants * move.rise
        # An unowned link is at most as loaded as its owner last said.
        unused *= answers.table[:, Column.HELD] <= min(level, 1.0) * board.capacity
        least = 2.0 if whole else max(self.own.min_change, 1e-6)
        return moving.shift_splits(move, grants * move.rise + unused, least)

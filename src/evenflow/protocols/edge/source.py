"""An edge router that splits its own tunnels from link-state reports, and sends no message.

All routers may move on the same report. Each tunnel adds to a link at most its share of the room
below the network's maximum, so that maximum never rises, as long as the reports are fresh.
"""

from typing import Annotated, Literal

import msgspec
import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats, Integers, Mask, sum_by
from evenflow.model.paths import PathSet
from evenflow.objectives.base import dot
from evenflow.protocols.agent import Agent, Inbox, Outbox, Slice
from evenflow.protocols.edge.program import Links, best_move, new_solver
from evenflow.protocols.options import Options

# A path with less than this share of its tunnel has nothing to give.
_EMPTY = 1e-12
_SHRINK, _REGROW = 0.5, 1.3


class EdgeOptions(Options, frozen=True, kw_only=True):
    headroom: Literal["all", "users"] = "all"
    """Divide a link's headroom among all tunnels, or only those with a path over it."""
    lp: Literal["tunnel", "source"] = "tunnel"
    start: Literal["random", "even"] = "random"
    damping: bool = True
    """The paper's tunnels take turns. Moving at once, two can swap places for ever without this."""
    tolerance: Annotated[float, msgspec.Meta(ge=0)] = 1e-4
    """A tunnel moves if its maximum falls by this fraction, over the number of tunnels."""


class SourceSlice(Slice, frozen=True, kw_only=True):
    paths: PathSet
    splits: Floats
    requested: Floats
    capacity: Floats
    sharers: Floats
    """Among how many each link's headroom is divided: |K| + 1 in the paper."""
    options: EdgeOptions


class SourceState(msgspec.Struct):
    splits: Floats
    requested: Floats
    capacity: Floats
    last_change: Floats
    strides: Floats
    stable: bool = False


class SourceAgent(Agent[SourceSlice, SourceState]):
    """Watching no loads, it keeps its first splits but for failures, as the baselines do."""

    slice_type = SourceSlice
    state_type = SourceState

    def __init__(self, own: SourceSlice, state: SourceState | None = None) -> None:
        super().__init__(own, state)
        self._solver = new_solver()
        self._path_of_hop = np.repeat(np.arange(own.paths.path_count), np.diff(own.paths.start))
        self._tunnel_of_hop = own.paths.owner[self._path_of_hop].astype(np.int64)

    def start(self) -> SourceState:
        own = self.slice
        return SourceState(
            splits=own.splits.copy(),
            requested=own.requested,
            capacity=own.capacity,
            last_change=np.zeros(len(own.splits)),
            strides=np.ones(len(own.requested)),
        )

    def step(self, inbox: Inbox) -> Outbox:
        state, seen = self.state, inbox.observation
        seen.record_in(state)
        if not len(self.slice.watch.loads):
            state.splits = self.slice.splits.copy()
        alive = self.slice.paths.along(np.minimum, state.capacity) > 0
        if self._leave_dead_paths(alive):
            state.stable = False
        elif seen.loads is not None:
            state.stable = not self._balance(seen.loads, alive)
        return Outbox(decision=self.decision())

    def decision(self) -> Allocation:
        paths = self.slice.paths
        # Routers keep splits, which a tunnel must have even while it is idle.
        requested = np.where(self.state.requested > 0, self.state.requested, 1.0)
        return Allocation(paths, self.state.splits * requested[paths.owner])

    @property
    def settled(self) -> bool:
        return self.state.stable or not len(self.slice.watch.loads)

    def _leave_dead_paths(self, alive: Mask) -> bool:
        """Spread what a failed path carried evenly over the tunnel's other paths."""
        paths, splits = self.slice.paths, self.state.splits
        left = np.bincount(paths.owner[alive], minlength=paths.demand_count)
        leaving = ~alive & (splits > 0) & (left[paths.owner] > 0)
        if not leaving.any():
            return False
        stranded = sum_by(paths.owner, splits * leaving, paths.demand_count)
        splits[leaving] = 0.0
        splits += alive * (stranded / np.maximum(left, 1))[paths.owner]
        return True

    def _balance(self, loads: Floats, alive: Mask) -> bool:
        """Lines 2 to 7 of Algorithm 1 for its own tunnels. True if any moved."""
        own, capacity = self.slice, self.state.capacity
        utilization = np.divide(loads, capacity, out=np.zeros(len(loads)), where=capacity > 0)
        highest = utilization.max()
        links = Links(capacity, utilization, capacity * (highest - utilization) / own.sharers)
        least_gain = own.options.tolerance * highest / own.sharers.max()
        if own.options.lp == "tunnel":
            hopeful = np.flatnonzero(self._may_improve(utilization, alive))
            return sum(self._move(k, alive, links, least_gain) for k in hopeful[:, None]) > 0
        live = np.bincount(own.paths.owner[alive], minlength=own.paths.demand_count)
        tunnels = np.flatnonzero((live > 0) & (self.state.requested > 0))
        pooled = links._replace(headroom=links.headroom * tunnels_by_link(own.paths, len(loads)))
        return len(tunnels) > 0 and self._move(tunnels, alive, pooled, least_gain)

    def _may_improve(self, utilization: Floats, alive: Mask) -> Mask:
        """To gain, a tunnel needs traffic on each of its fullest links, and a path without it."""
        paths, state = self.slice.paths, self.state
        level = np.where(alive[self._path_of_hop], utilization[paths.links], -1.0)
        highest = np.zeros(paths.demand_count)
        np.maximum.at(highest, self._tunnel_of_hop, level)
        fullest = level == highest[self._tunnel_of_hop]
        keys = self._tunnel_of_hop[fullest] * len(utilization) + paths.links[fullest]
        pairs, pair_of_hop, crossing = np.unique(keys, return_inverse=True, return_counts=True)
        carried = sum_by(pair_of_hop, state.splits[self._path_of_hop[fullest]], len(pairs))
        tunnel = pairs // len(utilization)
        live = np.bincount(paths.owner[alive], minlength=paths.demand_count)
        hopeful = (live > 1) & (state.requested > 0)
        hopeful[tunnel[(carried < _EMPTY) | (crossing == live[tunnel])]] = False
        return hopeful

    def _move(self, tunnels: Integers, alive: Mask, links: Links, least_gain: float) -> bool:
        state = self.state
        paths, chosen = self.slice.paths.take(tunnels)
        paths, chosen = paths.keep(alive[chosen]), chosen[alive[chosen]]
        requested = state.requested[tunnels][paths.owner]
        move = best_move(self._solver, paths, state.splits[chosen] * requested, links)
        if move is None or move.gain <= least_gain:
            return False
        change = move.change
        if self.slice.options.damping:
            change = change * self._stride(tunnels, chosen, change)
        state.splits[chosen] = np.maximum(state.splits[chosen] + change / requested, 0.0)
        # Its later tunnels see this move, as they do in Algorithm 1.
        added = paths.loads(change, len(links.capacity))
        links.utilization[paths.links] += added[paths.links] / links.capacity[paths.links]
        return True

    def _stride(self, tunnels: Integers, chosen: Integers, change: Floats) -> float:
        """The part of a move to make. It shrinks whenever the move undoes the one before."""
        state = self.state
        turned = dot(change, state.last_change[chosen]) < 0
        stride = min(1.0, float(state.strides[tunnels].min()) * (_SHRINK if turned else _REGROW))
        state.strides[tunnels], state.last_change[chosen] = stride, change
        return stride


def tunnels_by_link(paths: PathSet, link_count: int) -> Floats:
    """How many tunnels have a path over each link."""
    tunnel_of_hop = np.repeat(paths.owner.astype(np.int64), np.diff(paths.start))
    pairs = np.unique(tunnel_of_hop * link_count + paths.links)
    return np.bincount(pairs % link_count, minlength=link_count).astype(np.float64)

"""What a routing that does not adapt delivers, when overloaded links cut its traffic back."""

from dataclasses import replace

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats
from evenflow.model.demands import Demands
from evenflow.model.network import Network
from evenflow.model.task import Task, room_left
from evenflow.routing.candidates import reachable
from evenflow.routing.ecmp import ecmp_allocation, ecmp_loads

_BLOCK = 1 << 16


def delivered_by_class(task: Task, offered: Allocation) -> tuple[Floats, Floats]:
    """The rates and loads once each class in turn is cut back to the room left for it."""
    network, priorities = task.network, task.demands.priority
    rates, loads = np.zeros(len(priorities)), np.zeros(network.link_count)
    for priority in np.unique(priorities)[::-1]:
        members = np.flatnonzero(priorities == priority)
        fitted = offered.take(members).fitted(room_left(network, loads))
        rates[members] = fitted.rates
        loads += fitted.loads(network.link_count)
    return rates, loads


def ecmp_by_class(network: Network, demands: Demands) -> tuple[Floats, Floats]:
    """The rates and loads of `--solver ecmp`: each class is cut back to the room left for it."""
    offered = replace(demands, requested=np.minimum(demands.requested, network.capacity.sum()))
    rates, loads = np.zeros(len(demands)), np.zeros(network.link_count)
    for priority in np.unique(demands.priority)[::-1]:
        room = room_left(network, loads)
        members = np.flatnonzero(demands.priority == priority)
        if loads.any():
            members = members[reachable(network, demands.take(members), room > 0)]
        rates[members], added = _cut_back(network, offered.take(members), room)
        loads += added
    return rates, loads


def _cut_back(network: Network, demands: Demands, room: Floats) -> tuple[Floats, Floats]:
    """As `Allocation.fitted`, but without all the paths of millions of demands in memory."""
    offered, passing = ecmp_loads(network, demands), np.ones(network.link_count)
    np.divide(room, offered, out=passing, where=offered > room)
    rates, loads = np.zeros(len(demands)), np.zeros(network.link_count)
    by_target = np.argsort(demands.target, kind="stable")
    for begin in range(0, len(demands), _BLOCK):
        block = by_target[begin : begin + _BLOCK]
        full = ecmp_allocation(network, demands.take(block))
        fitted = Allocation(full.paths, full.path_rates * full.paths.along(np.minimum, passing))
        rates[block] = fitted.rates
        loads += fitted.loads(network.link_count)
    return rates, loads

"""ECMP's link loads for one set of pairs, again and again as links or rates change."""

import numpy as np

from evenflow.compiled import inner_kernel, unsigned
from evenflow.model.arrays import Floats, Indices, Offsets
from evenflow.model.demands import Demands
from evenflow.model.network import Network
from evenflow.routing.ecmp import _TIE, ecmp_loads
from evenflow.routing.graph import Graph, graph_of, group_by
from evenflow.routing.towards import Towards, _grow, new_heap


class EcmpMeter:
    def __init__(self, demands: Demands, node_count: int) -> None:
        self._first, self._order = group_by(demands.target, node_count)
        self._sources = demands.source[self._order]

    def loads(self, network: Network, demands: Demands) -> Floats:
        """As `ecmp_loads`, for the meter's pairs in their order, in one compiled pass."""
        weights = network.weight[network.up]
        if weights.min(initial=np.inf) <= 4 * _TIE * weights.sum():
            # A link may join equally distant routers, and then distance alone does not rank them.
            return ecmp_loads(network, demands)
        graphs, nodes = (graph_of(network), graph_of(network, reverse=True)), network.node_count
        tree = Towards(0, np.empty(nodes), np.empty(nodes, np.int32), np.empty(nodes, np.int32))
        traffic = self._first, self._sources, demands.requested[self._order]
        loads = np.zeros(network.link_count)
        _add_loads(graphs, traffic, tree, (np.empty(nodes), *new_heap(graphs[0])), loads)
        return loads


@inner_kernel
def _add_loads(
    graphs: tuple[Graph, Graph],
    traffic: tuple[Offsets, Indices, Floats],
    space: Towards,
    scratch: tuple[Floats, Floats, Indices],
    loads: Floats,
) -> None:
    first, sources, rates = traffic
    waiting, keys, items = scratch
    for target in range(len(first) - 1):
        if first[target] == first[target + 1]:
            continue
        tree = Towards(target, space.distance, space.next_link, space.order)
        tree.distance[:], waiting[:] = np.inf, 0.0
        reached = _grow(graphs[1], tree, keys, items)
        for at in range(first[target], first[target + 1]):
            waiting[unsigned(sources[unsigned(at)])] += rates[unsigned(at)]
        for rank in range(reached - 1, 0, -1):
            _pass_on(graphs[0], tree.distance, tree.order[unsigned(rank)], waiting, loads)


@inner_kernel
def _pass_on(graph: Graph, distance: Floats, node: int, waiting: Floats, loads: Floats) -> None:
    begin, end = graph.first[unsigned(node)], graph.first[unsigned(node + 1)]
    longest, ways = distance[unsigned(node)] * (1 + _TIE), 0
    for at in range(begin, end):
        link = unsigned(graph.out[unsigned(at)])
        ways += distance[unsigned(graph.head[link])] + graph.weight[link] <= longest
    share = waiting[unsigned(node)] / ways
    for at in range(begin, end):
        link = unsigned(graph.out[unsigned(at)])
        head = unsigned(graph.head[link])
        sent = share * (distance[head] + graph.weight[link] <= longest)
        waiting[head] += sent
        loads[link] += sent

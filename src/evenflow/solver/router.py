"""Runs the compiled sweep over a task, with the work space that it needs."""

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats, Offsets
from evenflow.model.paths import PathSet
from evenflow.model.task import Task
from evenflow.routing import trees
from evenflow.routing.graph import graph_of
from evenflow.solver.kernels.flows import Flows, add_loads, write_lightest_paths
from evenflow.solver.kernels.market import Market
from evenflow.solver.kernels.moves import Appetite, new_scratch
from evenflow.solver.kernels.sweep import Offers, Sweep, merge, visit_sources

_NO_PATH_LIMIT = 1 << 30


class Router:
    """Finds a task's paths and sweeps its demands. It holds work space, but no answer."""

    def __init__(self, task: Task, seed: int = 0) -> None:
        self.task = task
        self._graph = graph_of(task.network, task.room > 0)
        self._requests = trees.requests_of(self._graph, task.demands, task.weight_limit)
        self._sources = np.flatnonzero(np.diff(self._requests.first))
        self._tree = trees.new_tree(self._graph)
        self._scratch = new_scratch(task.network.node_count, task.network.link_count)
        self._random = np.random.default_rng(seed)
        count = len(task.demands)
        self._queue = np.empty(np.diff(self._requests.first).max(), np.int32)
        self._most_per_source = len(self._queue) * task.network.node_count
        self._offers = Offers(
            rate=np.zeros(count),
            start=np.empty(count, np.int64),
            length=np.empty(count, np.int32),
            links=np.empty(0, np.int32),
            used=np.zeros(1, np.int64),
        )

    def distances(self, prices: Floats) -> Floats:
        """The price of each demand's cheapest allowed path."""
        if self.task.candidates is not None:
            return self.task.candidates.cheapest(prices)
        return trees.distances(self._graph, self._requests, prices)

    def lightest(self, rates: Floats) -> Allocation:
        """These rates on each demand's allowed path of least IGP weight."""
        candidates = self.task.candidates
        if candidates is not None:
            path_rates = np.zeros(candidates.path_count)
            path_rates[candidates.first[:-1]] = rates
            return Allocation(candidates, path_rates)
        requests = self._requests._replace(weight_limit=np.empty(0))
        start = np.zeros(len(rates) + 1, np.int64)
        write_lightest_paths(self._graph, requests, self._tree, start, np.empty(0, np.int32))
        np.cumsum(start, out=start)
        links = np.empty(start[-1], np.int32)
        write_lightest_paths(self._graph, requests, self._tree, start, links)
        return Allocation(PathSet(np.arange(len(start)), start, links), rates.copy())

    def sweep(
        self,
        allocation: Allocation,
        market: Market,
        appetite: Appetite,
        *,
        find_paths: bool = True,
        max_paths: int | None = None,
    ) -> Allocation:
        """The allocation after every demand has moved once; `market` follows the loads.

        Every demand must own a path. With candidates, the allocation must be over exactly those.
        """
        find_paths = find_paths and self.task.candidates is None
        flows = flows_of(allocation)._replace(rate=allocation.path_rates.copy())
        sources: Offsets = self._random.permutation(self._sources)
        while len(sources):
            sweep = Sweep(
                self._graph,
                self._requests,
                appetite,
                market,
                flows,
                self._offers,
                self._tree,
                self._scratch,
                self._queue,
                find_paths,
                min(max_paths or _NO_PATH_LIMIT, _NO_PATH_LIMIT),
            )
            sources = sources[visit_sources(sweep, sources) :]
            if len(sources):
                self._enlarge()
        return self._merged(flows) if find_paths else Allocation(allocation.paths, flows.rate)

    def _enlarge(self) -> None:
        offers = self._offers
        used = int(offers.used[0])
        if used + self._most_per_source > len(offers.links):
            links = np.empty(4 * used + self._most_per_source, np.int32)
            links[:used] = offers.links[:used]
            self._offers = offers._replace(links=links)
        else:
            self._tree = trees.new_tree(self._graph, 4 * len(self._tree.link))

    def _merged(self, flows: Flows) -> Allocation:
        offers = self._offers
        most = len(flows.rate) + np.count_nonzero(offers.rate)
        merged = Flows(
            first=np.empty_like(flows.first),
            start=np.empty(most + 1, np.int64),
            links=np.empty(len(flows.links) + offers.used[0], np.int32),
            rate=np.empty(most),
        )
        count = merge(flows, offers, merged)
        offers.rate[:], offers.used[0] = 0.0, 0
        start = merged.start[: count + 1]
        paths = PathSet(merged.first, start, merged.links[: start[-1]])
        return Allocation(paths, merged.rate[:count])


def flows_of(allocation: Allocation) -> Flows:
    paths = allocation.paths
    return Flows(paths.first, paths.start, paths.links, allocation.path_rates)


def loads_of(allocation: Allocation, link_count: int) -> Floats:
    """As `Allocation.loads`, several times faster."""
    loads = np.zeros(link_count)
    add_loads(flows_of(allocation), loads)
    return loads

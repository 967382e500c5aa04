"""An allocation as kernels see it, and single passes over one."""

from typing import NamedTuple

from evenflow.compiled import inlined, inner_kernel, unsigned
from evenflow.model.arrays import Floats, Indices, Offsets
from evenflow.routing.graph import Graph
from evenflow.routing.trees import Requests, Tree, grow, label_of, trace


class Flows(NamedTuple):
    """An allocation's arrays. Kernels change `rate` in place."""

    first: Offsets
    start: Offsets
    links: Indices
    rate: Floats


@inlined
def paths_of(flows: Flows, demand: int) -> range:
    return range(flows.first[demand], flows.first[demand + 1])


@inlined
def links_of(flows: Flows, path: int) -> Indices:
    return flows.links[flows.start[path] : flows.start[path + 1]]


@inner_kernel
def append_path(flows: Flows, count: int, links: Indices, rate: float) -> int:
    start = flows.start[count]
    for hop in range(len(links)):
        flows.links[unsigned(start + hop)] = links[unsigned(hop)]
    flows.start[count + 1], flows.rate[count] = start + len(links), rate
    return count + 1


@inner_kernel
def write_lightest_paths(
    graph: Graph, requests: Requests, tree: Tree, start: Offsets, links: Indices
) -> None:
    """Write each demand's IGP shortest path, or with `links` empty only its length in `start`."""
    for source in range(len(requests.first) - 1):
        demands = requests.order[requests.first[source] : requests.first[source + 1]]
        if len(demands):
            grow(graph, requests, graph.weight, source, tree)
        for demand in demands:
            label = label_of(requests, tree, demand)
            if len(links):
                trace(tree, label, links[: start[demand + 1]])
            else:
                start[demand + 1] = tree.hops[label]


@inner_kernel
def add_loads(flows: Flows, loads: Floats) -> None:
    for path, rate in enumerate(flows.rate):
        if rate > 0:
            for link in links_of(flows, path):
                loads[unsigned(link)] += rate


@inner_kernel
def rescale(flows: Flows, factors: Floats, requested: Floats) -> None:
    """Multiply each path's rate by the least factor along it, keeping demands within requests."""
    for demand in range(len(requested)):
        paths = paths_of(flows, demand)
        before = 0.0
        for path in paths:
            before += flows.rate[path]
        headroom = requested[demand] / before
        for path in paths:
            if flows.rate[path] > 0:
                factor = headroom
                for link in links_of(flows, path):
                    factor = min(factor, factors[link])
                flows.rate[path] *= factor


@inner_kernel
def top_up(flows: Flows, spare: Floats, ceiling: Floats) -> None:
    """Let each demand in turn fill its paths in use, or its only path, up to its ceiling."""
    for demand in range(len(ceiling)):
        paths = paths_of(flows, demand)
        wanted = ceiling[demand]
        for path in paths:
            wanted -= flows.rate[path]
        for path in paths:
            if wanted > 0 and (flows.rate[path] > 0 or len(paths) == 1):
                links = links_of(flows, path)
                added = wanted
                for link in links:
                    added = min(added, spare[link])
                if added > 0:
                    for link in links:
                        spare[link] -= added
                    flows.rate[path] += added
                    wanted -= added

"""`ksp:K` for all pairs of a network, beside NetworkX's `shortest_simple_paths`.

NetworkX runs on a seeded sample of the pairs, and its time is scaled up to all of them. Both get
the network without parallel links, which NetworkX cannot search, and must find the same weights.
"""

import argparse
import itertools
import time
from dataclasses import replace

import networkx as nx
import numpy as np

from benchmarks.common import corpus_files, median_seconds, peak_megabytes, print_table
from evenflow.formats.reading import read
from evenflow.model.demands import Demands
from evenflow.model.network import Network
from evenflow.model.problem import Problem
from evenflow.model.settings import Settings
from evenflow.routing.candidates import candidate_paths

WITHOUT_CORPUS = "topohub:topozoo/TataNld"


def simple_graph(network: Network) -> tuple[Network, nx.DiGraph]:
    """The network with all but the lightest of parallel links down, and the same for NetworkX."""
    graph, capacity = nx.DiGraph(), np.zeros(network.link_count)
    graph.add_nodes_from(range(network.node_count))
    for link in np.argsort(network.weight, kind="stable"):
        ends = int(network.source[link]), int(network.target[link])
        if network.up[link] and not graph.has_edge(*ends):
            graph.add_edge(*ends, weight=float(network.weight[link]))
            capacity[link] = network.capacity[link]
    return replace(network, capacity=capacity), graph


def measure(name: str, k: int, sample: int) -> list[object]:
    source = (corpus_files(name) or (name,))[0]
    network, graph = simple_graph(read(source, "gravity", default_capacity="10G").network)
    pairs = [(node, other) for node in graph for other in sorted(nx.descendants(graph, node))]
    problem = Problem(network, Demands.between(*zip(*pairs, strict=True), np.ones(len(pairs))))
    settings = Settings(paths=f"ksp:{k}")
    paths = candidate_paths(problem, settings)
    ours = median_seconds(lambda: candidate_paths(problem, settings))

    chosen = np.random.default_rng(0).permutation(len(pairs))[:sample]
    began = time.perf_counter()
    searches = (nx.shortest_simple_paths(graph, *pairs[pair], "weight") for pair in chosen)
    found = [path for search in searches for path in itertools.islice(search, k)]
    theirs = (time.perf_counter() - began) * len(pairs) / len(chosen)

    weights = paths.take(chosen)[0].along(np.add, network.weight)
    np.testing.assert_allclose(weights, [nx.path_weight(graph, path, "weight") for path in found])
    return [name, len(pairs), ours, len(chosen), theirs, theirs / ours]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", help="names in the corpus, files or topohub names")
    parser.add_argument("-k", type=int, default=4)
    parser.add_argument("--sample", type=int, default=1000, help="pairs that NetworkX searches")
    options = parser.parse_args()
    names = options.networks or ["Cogentco" if corpus_files("Cogentco") else WITHOUT_CORPUS]
    header = ["network", "pairs", "Evenflow s", "pairs sampled", "NetworkX s, scaled up", "ratio"]
    print_table(header, [measure(name, options.k, options.sample) for name in names])
    print(f"\nPeak memory: {peak_megabytes():.0f} MB")


if __name__ == "__main__":
    main()

"""The cost of each demand's cheapest path, by SciPy's Dijkstra."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from evenflow.model.arrays import Floats, Mask, offsets_of
from evenflow.model.demands import Demands
from evenflow.model.network import Network

# The most entries of the table of distances that are in memory at once.
_TABLE = 1 << 22


def cheapest(network: Network, usable: Mask, costs: Floats, demands: Demands) -> Floats:
    """Over the usable links; infinite where they lead nowhere."""
    matrix = _cost_matrix(network, usable, costs)
    sources, rows = np.unique(demands.source, return_inverse=True)
    found = np.empty(len(demands))
    step = max(1, _TABLE // max(1, network.node_count))
    for begin in range(0, len(sources), step):
        table = dijkstra(matrix, indices=sources[begin : begin + step])
        own = (rows >= begin) & (rows < begin + step)
        found[own] = table[rows[own] - begin, demands.target[own]]
    return found


def _cost_matrix(network: Network, usable: Mask, costs: Floats) -> csr_array:
    """Built by hand, since SciPy would add parallel links up. A stored zero is a free link."""
    size = network.node_count
    cells = network.source[usable].astype(np.int64) * size + network.target[usable]
    cells, cell_of_link = np.unique(cells, return_inverse=True)
    least = np.full(len(cells), np.inf)
    np.minimum.at(least, cell_of_link, costs[usable])
    first = offsets_of(np.bincount(cells // size, minlength=size))
    columns = (cells % size).astype(np.int32)
    return csr_array((least, columns, first.astype(np.int32)), shape=(size, size))

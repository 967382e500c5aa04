"""A network's links in the form that compiled searches walk."""

from typing import NamedTuple

import numpy as np

from evenflow.model.arrays import Floats, Indices, Integers, Mask, Offsets, offsets_of
from evenflow.model.network import Network


class Graph(NamedTuple):
    """The links leaving node v are `out[first[v]:first[v + 1]]`. Links keep their numbers."""

    first: Offsets
    out: Indices
    tail: Indices
    head: Indices
    weight: Floats


def graph_of(network: Network, usable: Mask | None = None, *, reverse: bool = False) -> Graph:
    """The usable links, by default those that are up; with `reverse`, pointing backwards."""
    tail, head = (network.target, network.source) if reverse else (network.source, network.target)
    links = np.flatnonzero(network.up if usable is None else usable).astype(np.int32)
    first, order = group_by(tail[links], network.node_count)
    return Graph(first, links[order], tail, head, network.weight)


def group_by(keys: Integers, size: int) -> tuple[Offsets, Indices]:
    """The positions that hold key v are `order[first[v]:first[v + 1]]`, in rising order."""
    first = offsets_of(np.bincount(keys, minlength=size))
    return first, np.argsort(keys, kind="stable").astype(np.int32)

"""Paths found for a few demands at a time, and their assembly into one path set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats, Indices, Offsets, offsets_of, take_runs
from evenflow.model.paths import PathSet


class Batch(NamedTuple):
    demands: Indices
    counts: Offsets
    """How many paths each of those demands owns."""
    lengths: Offsets
    """How many links each of those paths has."""
    links: Indices


def join_paths(batches: Sequence[Batch], demand_count: int) -> PathSet:
    """The batches' paths in demand order. A demand is in at most one batch."""
    counts = np.zeros(demand_count, np.int64)
    for batch in batches:
        counts[batch.demands] = batch.counts
    first = offsets_of(counts)
    places = [take_runs(first, batch.demands)[1] for batch in batches]
    lengths = np.empty(first[-1], np.int32)
    for batch, paths in zip(batches, places, strict=True):
        lengths[paths] = batch.lengths
    start = offsets_of(lengths)
    links = np.empty(start[-1], np.int32)
    for batch, paths in zip(batches, places, strict=True):
        links[take_runs(start, paths)[1]] = batch.links
    return PathSet(first, start, links)


def join_traffic(batches: Sequence[tuple[Batch, Floats]], demand_count: int) -> Allocation:
    """The same for batches that come with a rate for each path."""
    paths = join_paths([batch for batch, _ in batches], demand_count)
    path_rates = np.empty(paths.path_count)
    for batch, rates in batches:
        path_rates[take_runs(paths.first, batch.demands)[1]] = rates
    return Allocation(paths, path_rates)

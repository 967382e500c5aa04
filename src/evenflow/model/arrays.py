"""Array types, and the few operations on flat ragged arrays that everything shares."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]
Mask = NDArray[np.bool_]
Integers = Indices | Offsets


def offsets_of(counts: Integers) -> Offsets:
    """Where each of consecutive runs of these lengths starts, and where the last one ends."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def take_runs(offsets: Offsets, runs: Integers) -> tuple[Offsets, Offsets]:
    """The offsets of the chosen runs laid end to end, and the old position of each element."""
    counts = offsets[runs + 1] - offsets[runs]
    taken = offsets_of(counts)
    positions = np.repeat(offsets[runs] - taken[:-1], counts)
    positions += np.arange(len(positions))
    return taken, positions


def sum_by(groups: Integers, values: Floats, size: int) -> Floats:
    """The sum of `values` for each of `size` groups."""
    return np.bincount(groups, weights=values, minlength=size).astype(np.float64, copy=False)

"""What benchmarks share: their inputs, timing, memory and tables."""

import os
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

_FOLDERS = ("repetita/zoo-inverseCapacity", "repetita/rocketfuel", "repetita/defo", "teal")


def corpus_files(name: str) -> tuple[str, str] | None:
    """The NETWORK and DEMANDS of a network in EVENFLOW_CORPUS; None if it is not there.

    The name may be cut short, as `rf1239` for `rf1239_real_hard`. A network that comes without
    demands gets `gravity`.
    """
    corpus = os.environ.get("EVENFLOW_CORPUS")
    for folder in _FOLDERS if corpus else ():
        for pattern in (f"{name}.graph", f"{name}_*.graph", f"{name}.json"):
            for network in sorted(Path(corpus, folder).glob(pattern)):
                matrices = (network.with_suffix(end) for end in (".0000.demands", ".demands"))
                return str(network), next((str(m) for m in matrices if m.exists()), "gravity")
    return None


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median wall time of so many calls. Warm up compiled kernels first."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def peak_megabytes(whose: int = resource.RUSAGE_SELF) -> float:
    """The most memory that this process, or one of its children, has held so far."""
    peak = resource.getrusage(whose).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, with floats to three digits."""
    cells = [list(header), *([cell_text(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        padded = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print("|", " | ".join(padded), "|")


def cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
    return f"{cell:,}" if isinstance(cell, int) else str(cell)

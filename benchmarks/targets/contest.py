"""The peers on one case: each at the loosest tolerance that gives an accurate answer."""

import multiprocessing
import statistics
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from importlib.util import find_spec
from typing import NamedTuple

from benchmarks.targets.peers import Peer
from benchmarks.targets.process import (
    DONE,
    NO_MEMORY,
    TIME_OUT,
    Limits,
    Record,
    call,
    cap_memory,
    run_job,
)

_LOADING_SECONDS = 120.0
# A run is ended this long after its limit, which covers passing the model to the library.
_GRACE_SECONDS, _GRACE_PER_VARIABLE = 0.2, 2e-6
# Once a peer has an answer, the next may take this many times as long, or the floor if longer.
_PATIENCE, _FLOOR_SECONDS = 1.25, 1.0
_REPEATS, _CHEAP_SECONDS = 3, 0.5
_TIGHTEST, _LOOSEST = 1e-8, 1e-1


class Allowance(NamedTuple):
    first: float
    """Seconds for each run of the first peer, which is expected to be the fastest."""
    others: float
    """Seconds for each run of the others, while no peer has an answer."""
    megabytes: float


def contest(network: str, goal: str, peers: Sequence[Peer], allowed: Allowance) -> Iterator[Record]:
    """One record for each peer. With a time-out, its `seconds` is a lower limit."""
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, cap_memory, (allowed.megabytes,)) as referee,
    ):
        ring, limit, finished = _Ring(referee, (network, goal), folder), allowed.first, False
        for peer in peers:
            record = ring.enter(peer, Limits(limit, allowed.megabytes, _LOADING_SECONDS))
            yield {"peer": peer.name, "form": peer.form, **record}
            if record["outcome"] == DONE:
                limit = min(limit, max(_PATIENCE * record["seconds"], _FLOOR_SECONDS))
                finished = True
            elif record["outcome"] == TIME_OUT and not finished:
                limit = min(limit, allowed.others)


class _Ring:
    def __init__(self, referee: ProcessPoolExecutor, case: tuple[str, str], folder: str) -> None:
        self.referee, self.case, self.folder = referee, case, folder

    def enter(self, peer: Peer, limits: Limits) -> Record:
        if not all(map(find_spec, (peer.library, *peer.extras))):
            return {"outcome": "not installed"}
        try:
            posed = self._ask("referee.pose", peer.form)
            grace = _GRACE_SECONDS + _GRACE_PER_VARIABLE * posed["variables"]
            record = self._best(peer, limits._replace(seconds=limits.seconds + grace))
        except (MemoryError, BrokenExecutor):
            return {"outcome": f"{NO_MEMORY} in building or judging"}
        return (
            posed | record | ({"seconds": limits.seconds} if record["outcome"] == TIME_OUT else {})
        )

    def _best(self, peer: Peer, limits: Limits) -> Record:
        """The peer's best accepted run, or why it has none."""
        tried = list(self._ladder(peer, limits))
        if passed := [run for run in tried if run.get("accepted")]:
            best = min(passed, key=lambda run: run["seconds"])
            return best | {"seconds": self._median(peer, best, limits), "tried": tried}
        stopped = [run for run in tried if run["outcome"] != DONE]
        inaccurate = {"outcome": f"inaccurate: {tried[-1].get('fault')}"}
        return (stopped[0] if stopped else inaccurate) | {"tried": tried}

    def _ladder(self, peer: Peer, limits: Limits) -> Iterator[Record]:
        """Step tenfold, looser from a pass and tighter from a failure, until the verdict turns."""
        yield (last := self._attempt(peer, peer.tolerance, limits))
        passing = last.get("accepted")
        while last["outcome"] == DONE and last["accepted"] == passing:
            before = last["tolerance"]
            tolerance = _rounded(before * (10 if passing else 0.1))
            if not _TIGHTEST <= tolerance <= _LOOSEST:
                return
            yield (last := self._attempt(peer, tolerance, limits))
            if peer.gradual and last.get("accepted") != passing:
                yield self._attempt(peer, _rounded(3 * min(before, tolerance)), limits)

    def _attempt(self, peer: Peer, tolerance: float, limits: Limits) -> Record:
        record = self._run(peer, tolerance, limits) | {"tolerance": tolerance}
        return record | self._ask("referee.judge") if record["outcome"] == DONE else record

    def _median(self, peer: Peer, first: Record, limits: Limits) -> float:
        again = _REPEATS - 1 if first["seconds"] < _CHEAP_SECONDS else 0
        runs = [first, *(self._run(peer, first["tolerance"], limits) for _ in range(again))]
        return statistics.median(run["seconds"] for run in runs if run["outcome"] == DONE)

    def _run(self, peer: Peer, tolerance: float, limits: Limits) -> Record:
        return run_job("solvers.run", (self.folder, peer.library, peer.options, tolerance), limits)

    def _ask(self, job: str, *arguments: str) -> Record:
        return self.referee.submit(call, job, *self.case, *arguments, self.folder).result()


def _rounded(tolerance: float) -> float:
    return float(f"{tolerance:.0e}")

"""Work on an answer whose gap is already proven. Stopping at any pause leaves it proven."""

from collections.abc import Generator, Iterator
from dataclasses import replace

from evenflow.solver.answer import Answer
from evenflow.solver.engines.carriers import Shortener
from evenflow.solver.engines.sharer import Sharer
from evenflow.solver.reshaping import without_slivers
from evenflow.solver.search import Search
from evenflow.solver.spare import with_spare_capacity

# With this few demands a step is nearly free, and people check the answer by hand.
_FEW_DEMANDS = 64
_EXACT = 1e-10
# The last two digits either come quickly or take hundreds of steps.
_NEARLY_EXACT = 1e-8
_QUICK_SETTLING_STEPS = 40
_MOST_SETTLING_STEPS = 200
_MOST_STEPS = 100
# Paths are short enough when at most this fraction of their total weight could still be saved.
_SHORT_ENOUGH = 5e-3
_AT_REST = 1e-6
# Loads that are equal but for the order in which they were added up.
_ROUNDING = 1 + 1e-14
_WORTH_MOVING = 1e-2
# A path with less of its demand than this is what a slow approach to zero left behind.
_SLIVER = 1e-7


def polish(search: Search) -> Iterator[Answer]:
    """After a warm start it moves traffic only for a clear gain."""
    settings, task = search.engine.objective.settings, search.engine.task
    # The last iterate that anyone has seen, which `mlu` promises never to be worse than.
    seen = search.previous.value
    untouched = search.warm and search.engine.steps == 0
    exactly = len(task.demands) <= _FEW_DEMANDS and not untouched
    if exactly and settings.objective != "max-min":
        yield from _settle(search, min(_EXACT, settings.gap))
    elif settings.objective == "fair" and settings.alpha > 1:
        yield from _settle(search, settings.gap)
    if settings.objective == "mlu":
        yield from _shorten(search, seen, exactly=exactly)
    yield with_spare_capacity(search.best)


def _settle(search: Search, residual: float) -> Iterator[Answer]:
    """Go on until the engine's own residual is small.

    Above α = 1 that asks more than the gap does, which small satisfied demands can dominate.
    """
    engine = search.engine
    engine.aim = residual
    for step in range(_MOST_SETTLING_STEPS):
        if step == _QUICK_SETTLING_STEPS:
            residual = max(residual, _NEARLY_EXACT)
        drowned_out = isinstance(engine, Sharer) and engine.alpha > 1
        if engine.residual <= residual or (search.best.gap <= residual and not drowned_out):
            return
        search.step()
        yield search.best


def _shorten(search: Search, seen: float, *, exactly: bool) -> Iterator[Answer]:
    """Take out needless detours, giving up as little of the proven gap as it takes."""
    best = search.best
    gap = best.objective.settings.gap
    ceiling = max(best.value, min(seen, best.bound * (1 + 0.99 * gap)))
    tight = min(ceiling, best.value * (1 + _EXACT))
    if not (exactly and (yield from _shorten_under(search, best.value, tight, exactly=True))):
        # The target lies below the ceiling because iterates approach it from above. If it is below
        # the optimum too, they come to rest at the optimum.
        target = min(best.value, ceiling * (1 - min(gap, 0.1) / 2))
        yield from _shorten_under(search, target, ceiling, exactly=False)
    tidied = without_slivers(search.best.allocation, _SLIVER)
    if tidied is not search.best.allocation:
        tidy = search.best.with_allocation(tidied)
        if tidy.value <= ceiling:
            search.best = tidy


def _shorten_under(
    search: Search, target: float, ceiling: float, *, exactly: bool
) -> Generator[Answer, None, bool]:
    """Return whether paths are short enough. With `exactly`, go on until the engine rests."""
    shortener = Shortener(search.best, search.engine.router, target)
    shortener.max_paths = search.best.objective.settings.max_paths
    to_beat = shortener.total_cost() * (1 - _WORTH_MOVING * search.warm)
    for _ in range(_MOST_STEPS):
        shortener.step()
        shorter, length = shortener.answer(shortener.allocation), shortener.total_cost()
        fits = shorter.value <= _ROUNDING * ceiling
        if fits and length < to_beat:
            search.best, to_beat = replace(shorter, value=min(shorter.value, ceiling)), length
        to_save = 1 - shortener.least_length(search.best.value) / to_beat
        if (fits and shortener.residual <= _AT_REST) if exactly else to_save <= _SHORT_ENOUGH:
            break
        yield search.best
    return to_save <= _SHORT_ENOUGH

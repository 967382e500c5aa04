"""Changes of splits, counted so that they are safe in any order.

Each demand's change counts apart: what one takes off a link never makes room for another.
`change` is work space with one entry for each link, zero between demands.
"""

from evenflow.compiled import inlined, inner_kernel
from evenflow.model.arrays import Floats, Indices
from evenflow.solver.kernels.flows import Flows, links_of, paths_of

# A change this small, relative to the demand's rate, is rounding on a link that its paths share.
_ROUNDING = 1e-13


@inlined
def _touched(flows: Flows, demand: int) -> Indices:
    return flows.links[flows.start[flows.first[demand]] : flows.start[flows.first[demand + 1]]]


@inner_kernel
def _spread(flows: Flows, goal: Floats, demand: int, change: Floats) -> tuple[float, float]:
    """Write what going to its goal adds to each link; return the rate moved and the whole rate."""
    moved = total = 0.0
    for path in paths_of(flows, demand):
        difference = goal[path] - flows.rate[path]
        total += flows.rate[path]
        if difference != 0:
            moved += abs(difference) / 2
            for link in links_of(flows, path):
                change[link] += difference
    return moved, total


@inner_kernel
def add_changes(flows: Flows, goal: Floats, rise: Floats, fall: Floats, change: Floats) -> None:
    """Add up, for each link, the demands' gains in `rise` and their losses in `fall`."""
    for demand in range(len(flows.first) - 1):
        moved, total = _spread(flows, goal, demand, change)
        if moved > 0:
            for link in _touched(flows, demand):
                if change[link] > _ROUNDING * total:
                    rise[link] += change[link]
                elif change[link] < -_ROUNDING * total:
                    fall[link] -= change[link]
                change[link] = 0.0


@inner_kernel
def advance(flows: Flows, goal: Floats, budget: Floats, change: Floats, least: float) -> None:
    """Move each demand in turn as far toward its goal as the links' budgets for gains allow.

    One that cannot arrive stays, unless it can move the fraction `least` of its rate.
    """
    for demand in range(len(flows.first) - 1):
        moved, total = _spread(flows, goal, demand, change)
        if moved == 0:
            continue
        step = 1.0
        for link in _touched(flows, demand):
            if change[link] > max(budget[link], 0.0) + _ROUNDING * total:
                step = min(step, max(budget[link], 0.0) / change[link])
        if step < 1 and step * moved < least * total:
            step = 0.0
        for link in _touched(flows, demand):
            budget[link] -= step * max(change[link], 0.0)
            change[link] = 0.0
        for path in paths_of(flows, demand):
            flows.rate[path] = (1 - step) * flows.rate[path] + step * goal[path]

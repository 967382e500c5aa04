"""Take paths out of an allocation, and put others in their place."""

from evenflow.compiled import inner_kernel, unsigned
from evenflow.model.arrays import Mask, Offsets
from evenflow.solver.kernels.flows import Flows, append_path, links_of, paths_of


@inner_kernel
def strike_crossing(flows: Flows, barred: Mask, kept: Mask) -> None:
    """Unmark each path that crosses a barred link."""
    path = 0
    for hop in range(len(flows.links)):
        if barred[unsigned(flows.links[unsigned(hop)])]:
            while flows.start[path + 1] <= hop:
                path += 1
            kept[path] = False


@inner_kernel
def splice(flows: Flows, kept: Mask, extra: Flows, owners: Offsets, spliced: Flows) -> int:
    """Lay out the kept paths, and those of `extra` under `owners`, which rise; return the count."""
    count = added = 0
    spliced.first[0] = spliced.start[0] = 0
    for demand in range(len(flows.first) - 1):
        for path in paths_of(flows, demand):
            if kept[path]:
                count = append_path(spliced, count, links_of(flows, path), flows.rate[path])
        if added < len(owners) and owners[added] == demand:
            for path in paths_of(extra, added):
                count = append_path(spliced, count, links_of(extra, path), extra.rate[path])
            added += 1
        spliced.first[demand + 1] = count
    return count

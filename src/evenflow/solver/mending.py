"""After a small change, bring a warm start for `mlu` back under the bound of its old prices.

Most changes leave the bottleneck where it was. The old prices then still prove the optimum, and
only the traffic on a few links needs to move, which costs a fraction of an iteration.
"""

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats, Offsets
from evenflow.objectives.base import Objective
from evenflow.routing import trees
from evenflow.routing.graph import graph_of
from evenflow.solver.answer import Answer
from evenflow.solver.engines.base import Start
from evenflow.solver.kernels.flows import Flows
from evenflow.solver.kernels.moves import new_scratch
from evenflow.solver.kernels.relief import Relief, relieve
from evenflow.solver.patching import sorted_by, spliced
from evenflow.solver.reshaping import at_rates
from evenflow.solver.router import flows_of, loads_of

# With fewer demands an iteration costs next to nothing, and ends nearer the optimum.
_MANY_DEMANDS = 1000
# Links are brought to this part of the way from the bound to the edge of the gap.
_INTO_GAP = 0.8
_MOST_PASSES = 3
# A pass is worth repeating if it leaves at most this fraction of the overload.
_PROMISING = 0.25


def can_mend(objective: Objective) -> bool:
    settings, task = objective.settings, objective.task
    unruled = task.candidates is None and task.weight_limit is None and settings.max_paths is None
    by_engine = (settings.objective, settings.solver) == ("mlu", "auto")
    return by_engine and unruled and len(task.demands) >= _MANY_DEMANDS


def mended(objective: Objective, start: Start) -> Answer | None:
    """An answer that the start's prices prove, if local moves find one."""
    task, gap = objective.task, objective.settings.gap
    mender = _Mender(objective)
    allocation = at_rates(start.allocation, task.demands.requested)
    loads = loads_of(allocation, len(task.room))
    distances = trees.distances(mender.graph, mender.requests, start.prices)
    answer = Answer.of(objective, allocation, start.prices, distances, loads)
    if answer.gap <= gap or answer.bound == 0:
        return answer if answer.gap <= gap else None
    limit = answer.bound * (1 + _INTO_GAP * gap) * task.room
    spare = limit - loads
    for _ in range(_MOST_PASSES):
        overload = -spare[spare < 0].sum()
        rates, detours, owners = mender.relieve(allocation, limit, spare)
        fits = objective.gap(objective.value(rates, limit - spare), answer.bound) <= gap
        if not fits and -spare[spare < 0].sum() > _PROMISING * overload:
            break
        allocation = spliced(Allocation(allocation.paths, rates), rates > 0, detours, owners)
        if fits:
            answer = answer.with_allocation(allocation)
            break
    return answer if answer.gap <= gap else None


class _Mender:
    def __init__(self, objective: Objective) -> None:
        self._task = task = objective.task
        self.graph = graph_of(task.network, task.room > 0)
        self.requests = trees.requests_of(self.graph, task.demands)
        self._random = np.random.default_rng(objective.settings.seed)

    def relieve(
        self, allocation: Allocation, limit: Floats, spare: Floats
    ) -> tuple[Floats, Allocation, Offsets]:
        """One pass: the old paths' rates, the new paths, and their demands. `spare` follows."""
        network, most = self._task.network, len(self._task.demands)
        hops = len(allocation.paths.links) + network.node_count
        start, links = np.zeros(most + 1, np.int64), np.empty(hops, np.int32)
        relief = Relief(
            graph=self.graph,
            requests=self.requests,
            tree=trees.new_tree(self.graph),
            scratch=new_scratch(network.node_count, network.link_count),
            flows=flows_of(allocation)._replace(rate=allocation.path_rates.copy()),
            limit=limit,
            spare=spare,
            costs=np.empty(network.link_count),
            detours=Flows(np.empty(0, np.int64), start, links, np.empty(most)),
            owners=np.empty(most, np.int64),
        )
        count = relieve(relief, self._random.permutation(network.node_count))
        owners = relief.owners[:count]
        return relief.flows.rate, sorted_by(owners, relief.detours), np.sort(owners)

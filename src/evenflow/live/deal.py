"""From a problem to each agent's assignment and the operator's roster."""

import hashlib
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from evenflow.errors import InputError
from evenflow.live.config import Assignment, Member, Roster
from evenflow.model.problem import Problem
from evenflow.model.settings import Settings
from evenflow.objectives import BY_NAME
from evenflow.protocols import wire
from evenflow.protocols.agent import Slice
from evenflow.routing.tasks import task_of
from evenflow.simulation.case import Case
from evenflow.simulation.plan import Plan
from evenflow.simulation.rounds import RoundSimulator


@dataclass(frozen=True, eq=False)
class Deal:
    case: Case
    plan: Plan
    roster: Roster
    assignments: list[Assignment]

    def warm_up(self) -> None:
        """Compile the kernels here once, rather than in every agent at the same time."""
        setup = self.plan.setup(self.case.task, self.case.settings)
        simulator = RoundSimulator(self.plan.protocol, setup)
        for _ in range(4):
            simulator.step()


def deal(problem: Problem, settings: Settings, plan: Plan) -> Deal:
    demands, carries_all = problem.demands, BY_NAME[settings.objective].carries_all
    if carries_all and len(elastic := np.flatnonzero(np.isinf(demands.requested))):
        cause = (
            f"demand {demands.id(elastic[0])!r} needs a rate, as {settings.objective} carries all"
        )
        raise demands.error(elastic[0], f"{cause} traffic; or choose --objective fair")
    case = Case(problem, settings)
    dealt = task_of(case.worlds[0], case.allowed)[1]
    if not len(dealt):
        raise InputError(
            "no demand has a route; give a file of demands, or gravity to make some up"
        )
    slices = plan.protocol.deal(plan.setup(case.task, settings))
    if any(own.watch.delays for own in slices):
        raise InputError(
            f"{plan.protocol.name} measures delays on real packets, which live agents cannot "
            "supply; `evenflow simulate` runs it"
        )
    encoded = [wire.encode(own) for own in slices]
    world = case.worlds[0]
    named = replace(world.demands, names=list(demands.ids), file=None, lines=None)
    roster = Roster(
        identity=hashlib.sha256(wire.encode((plan.protocol.name, encoded))).hexdigest()[:16],
        protocol=plan.protocol.name,
        carries_all=carries_all,
        problem=Problem(world.network, named, world.notes),
        dealt=dealt,
        members=tuple(_member(own, dealt) for own in slices),
    )
    return Deal(case, plan, roster, _assignments(roster, encoded))


def _member(own: Slice, dealt: np.ndarray) -> Member:
    watched = dealt[own.watch.demands].astype(np.int32)
    return Member(own.name, dealt[own.decides], msgspec.structs.replace(own.watch, demands=watched))


def _assignments(roster: Roster, slices: list[bytes]) -> list[Assignment]:
    network, demands = roster.problem.network, roster.problem.demands
    shares_loads = any(len(member.watch.loads) for member in roster.members)
    # Room for a few numbers about every link and demand, and for naming each twice in an update.
    largest = 2**16 + sum(256 + 12 * len(name) for name in (*network.link_ids, *demands.ids))
    return [
        Assignment(
            identity=roster.identity,
            protocol=roster.protocol,
            agents=len(slices),
            own=own,
            demand_ids=tuple(demands.id(k) for k in member.watch.demands.tolist()),
            link_ids=tuple(network.link_ids[k] for k in member.watch.capacities.tolist()),
            requested=demands.requested[member.watch.demands],
            weight=demands.weight[member.watch.demands],
            capacity=network.capacity[member.watch.capacities],
            link_count=network.link_count,
            carries_all=roster.carries_all,
            shares_loads=shares_loads,
            largest_message=largest,
        )
        for member, own in zip(roster.members, slices, strict=True)
    ]

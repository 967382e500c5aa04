"""How near optimal the allocation in force is, by the solver's bound. Agents never see it."""

from dataclasses import replace

import numpy as np

from evenflow.live.picture import Picture
from evenflow.model.problem import Problem
from evenflow.model.result import Result, Status
from evenflow.routing.tasks import task_of
from evenflow.simulation.case import Case, Stage, Verdict


class Judge:
    """Solves the problem again whenever an update has changed it."""

    def __init__(self, dealt: Case, world: Problem) -> None:
        self._dealt = dealt
        self._solve(world)

    def verdict(self, picture: Picture) -> Verdict:
        if not all(map(np.array_equal, _values(picture.world), _values(self._world))):
            self._solve(picture.world)
        return self._stage.judge(picture.allocation.take(self._served), picture.loads)

    def result(self, picture: Picture, gap: float, otherwise: Status) -> Result:
        verdict, reference = self.verdict(picture), self._stage.reference
        settings, up = replace(self._dealt.settings, gap=gap), picture.world.network.up
        # After a failure the rule would find other paths than those that the agents were given.
        if self._dealt.allowed.candidates and not np.array_equal(up, self._dealt.task.network.up):
            settings = replace(settings, paths="tunnels", max_stretch=None)
        unsafe = () if verdict.safe else ("The allocation overloads a link or leaves traffic out.",)
        return replace(
            reference,
            settings=settings,
            status=Status.OPTIMAL if verdict.safe and verdict.gap <= gap else otherwise,
            allocation=picture.allocation.used(),
            value=verdict.value,
            gap=verdict.gap,
            notes=(*reference.notes, *unsafe),
        )

    def _solve(self, world: Problem) -> None:
        settings, paths = self._dealt.settings, self._dealt.allowed.candidates
        self._world = world
        if paths is not None:
            world = replace(world, tunnels=paths)
            settings = replace(settings, paths="tunnels", max_stretch=None)
        case = Case(world, settings)
        self._stage: Stage = case.stage(0)
        self._served = task_of(world, case.allowed)[1]


def _values(world: Problem) -> tuple[np.ndarray, ...]:
    return world.network.capacity, world.demands.requested, world.demands.weight

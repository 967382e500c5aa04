"""Reroute a served priority class, at unchanged rates, out of the way of the classes below it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Mask, Offsets
from evenflow.model.problem import Problem
from evenflow.objectives import objective_for
from evenflow.routing.tasks import AllowedPaths, task_of
from evenflow.solver.answer import Answer
from evenflow.solver.engines.base import Start
from evenflow.solver.engines.carriers import FITS
from evenflow.solver.engines.rationer import Rationer
from evenflow.solver.engines.sharer import Sharer
from evenflow.solver.kernels.pairing import approach
from evenflow.solver.reshaping import scattered, trimmed, united
from evenflow.solver.router import Router, flows_of, loads_of
from evenflow.solver.warm import aligned

# Each class's traffic counts this much less than that of the class above it.
_NEXT_CLASS_WORTH = 0.03
# Fairness of this α stands in for max-min, and for any higher α.
_HIGHEST_ALPHA = 2.0
_MOST_STEPS = 80
_PASSES = 8


def make_room(
    problem: Problem, allowed: AllowedPaths, served: Offsets, answer: Answer
) -> Iterator[Answer]:
    """Solve for the lower classes with this one's rates fixed, then follow as far as is safe.

    This only chooses among equally good answers for the served class, so it proves nothing and
    needs no proof. Under `utility` there is no such choice: the routing is part of the value.
    """
    settings = answer.objective.settings
    lower = _lower_demands_with_a_chance(problem, allowed, served, answer)
    if settings.objective == "utility" or not lower.any():
        return
    engine, sending, position = _joint_engine(problem, allowed, served, answer, lower)
    for _ in range(_MOST_STEPS):
        engine.step()
        yield answer
        if engine.residual <= engine.aim:
            break
    goal = scattered([(sending, engine.allocation.take(position))], len(served))
    if settings.max_paths:
        goal = trimmed(goal, settings.max_paths)
    yield replace(answer, allocation=_toward(answer, goal))


def _lower_demands_with_a_chance(
    problem: Problem, allowed: AllowedPaths, served: Offsets, answer: Answer
) -> Mask:
    """Those that can avoid the links which the served class needs whole, however it is routed."""
    task, priority = answer.objective.task, problem.demands.priority
    allocation = answer.allocation
    short = allocation.rates < (1 - 1e-6) * task.demands.requested
    wanted = allocation.paths.loads(
        allocation.path_rates * short[allocation.paths.owner], len(task.room)
    )
    full = loads_of(allocation, len(task.room)) >= (1 - 1e-6) * task.room
    needed = full & (wanted > 0) & (answer.prices > 1e-6 * answer.prices.max())
    reserved = np.where(needed, task.network.capacity, task.reserved)
    lower = np.zeros(len(priority), np.bool_)
    lower[task_of(problem, allowed, priority < priority[served[0]], reserved)[1]] = True
    return lower


def _joint_engine(
    problem: Problem, allowed: AllowedPaths, served: Offsets, answer: Answer, lower: Mask
) -> tuple[Rationer, Offsets, Offsets]:
    """The engine; which served demands send anything; and where those stand in its task."""
    settings, rates = answer.objective.settings, answer.allocation.rates
    sending = np.flatnonzero(rates > 0)
    requested = np.where(lower, problem.demands.requested, 0.0)
    requested[served] = rates
    joint = replace(problem, demands=replace(problem.demands, requested=requested))
    task, chosen = task_of(joint, allowed, reserved=answer.objective.task.reserved)
    position = np.searchsorted(chosen, served[sending])

    rank = np.unique(-task.demands.priority, return_inverse=True)[1]
    worth = np.where(lower[chosen], _NEXT_CLASS_WORTH ** np.minimum(rank - 1.0, 4), 0.0)
    present = scattered([(position, answer.allocation.take(sending))], len(chosen))
    start = Start(aligned(task, present), np.zeros(len(task.room)))
    aim = settings.gap * (1e-6 if len(chosen) <= 200 else 0.1)
    router = Router(task, settings.seed)
    if settings.objective == "throughput":
        objective = objective_for(task, replace(settings, gap=aim))
        return Rationer(objective, router, start, worth), sending, position
    alpha = min(settings.alpha, _HIGHEST_ALPHA) if settings.objective == "fair" else _HIGHEST_ALPHA
    objective = objective_for(task, replace(settings, objective="fair", alpha=alpha, gap=aim))
    return Sharer(objective, router, start, worth * task.demands.weight), sending, position


def _toward(answer: Answer, goal: Allocation) -> Allocation:
    """The goal if it fits; else as near to it as the demands get, moving one at a time."""
    room = answer.objective.task.room
    present, goal = united(answer.allocation, goal)
    if (loads_of(goal, len(room)) <= FITS * room).all():
        return goal
    spare = FITS * room - loads_of(present, len(room))
    whole = answer.objective.settings.max_paths is not None
    for _ in range(_PASSES):
        approach(flows_of(present), goal.path_rates, spare, np.zeros(len(room)), whole)
    return present

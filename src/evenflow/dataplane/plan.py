"""The steps that take several devices from what they do now to a result."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import NamedTuple

from evenflow.dataplane.changes import Change, Phase, differences
from evenflow.dataplane.config import Config
from evenflow.dataplane.device import Device, carry_out
from evenflow.dataplane.layout import LEAST_LIMIT, lay_out
from evenflow.dataplane.program import Path, Program, Route
from evenflow.dataplane.staging import Move, held_limits, stages
from evenflow.dataplane.survey import present_routes
from evenflow.dataplane.traffic import (
    Capacities,
    Traffic,
    capacities_of,
    carries_all,
    traffic_of,
    utilizations,
)
from evenflow.errors import InputError
from evenflow.formats.wording import counted, listed, quoted
from evenflow.model.result import Result

_ALL = frozenset(Phase)
_WRITING = _ALL - {Phase.CLEAN}


class Step(NamedTuple):
    """Changes that devices may make at different moments, each in its own order."""

    phase: Phase
    changes: list[tuple[str, Change]]
    """With their nodes."""


@dataclass
class Plan:
    traffic: dict[str, Traffic] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    utilization: float | None = None
    """The result's highest."""
    rounded_utilization: float | None = None
    notes: list[str] = field(default_factory=list)

    def stop_after(self, phase: Phase) -> None:
        kept = list(takewhile(lambda step: step.phase <= phase, self.steps))
        if left := len(self.steps) - len(kept):
            self.notes.append(f"{counted(left, 'step')} left for a later run.")
        self.steps = kept


def plan_for(result: Result, config: Config, devices: Mapping[str, Device]) -> Plan:
    traffic, capacities = traffic_of(result, config.slots), capacities_of(result)
    _check_names(result, config, traffic)
    _check_links_are_up(devices, traffic)
    peak = max(utilizations(traffic.values(), capacities).values(), default=0.0)
    plan = Plan(traffic, [], result.max_utilization, peak, _notes(result, config, traffic))
    planner = _Planner(config, devices, plan)
    present = present_routes(config, devices, traffic)
    if not carries_all(result):
        planner.hold_limits(present, capacities)
    elif len(devices) == len(config.nodes):
        planner.move_in_stages(present, capacities)
    else:
        plan.notes.append("Moves are not staged, because only some of the nodes are known.")
    planner.advance({demand: each.route for demand, each in traffic.items()}, _ALL)
    return plan


def plan_to_clear(config: Config, devices: Mapping[str, Device]) -> Plan:
    plan = Plan()
    _Planner(config, devices, plan).advance({}, _ALL)
    return plan


def commit(steps: list[Step], devices: Mapping[str, Device], settle: float) -> None:
    """Carry them out, or undo all on any error or Ctrl-C."""
    carry_out(([(devices[node], each) for node, each in step.changes] for step in steps), settle)


class _Planner:
    """Adds steps to a plan, and follows what the devices will hold after them."""

    def __init__(self, config: Config, devices: Mapping[str, Device], plan: Plan) -> None:
        self._config, self._devices, self._plan = config, devices, plan
        self._tables = {node: dict(device.installed()) for node, device in devices.items()}

    def hold_limits(self, present: Mapping[str, Route], capacities: Capacities) -> None:
        moves = {}
        for demand, (_, rate, route) in self._plan.traffic.items():
            old = present.get(demand, route)
            moves[demand] = Move(min(rate, old.limit), old.weights or route.weights, route.weights)
        limits = held_limits(moves, capacities)
        routes = {
            name: replace(self._plan.traffic[name].route, limit=limits[name]) for name in moves
        }
        self.advance(routes, _WRITING)

    def move_in_stages(self, present: Mapping[str, Route], capacities: Capacities) -> None:
        """Demands whose way is not known come afterwards, when the others have made room."""
        traffic = self._plan.traffic
        self.advance({demand: each.route for demand, each in traffic.items()}, [Phase.PREPARE])
        moves = {
            demand: Move(traffic[demand].rate, old.weights, traffic[demand].route.weights)
            for demand, old in present.items()
            if old.weights
        }
        forced = 0.0
        for stage in stages(moves, capacities):
            changed = stage.weights.items()
            self.advance({name: replace(present[name], weights=w) for name, w in changed}, _WRITING)
            forced = max(forced, stage.peak * stage.forced)
        if forced:
            self._plan.notes.append(
                f"A link may reach {forced:.1%} on the way, because {self._config.slots} slots "
                "are too coarse for a smaller step."
            )

    def advance(self, routes: Mapping[str, Route], phases: Collection[Phase]) -> None:
        """The changes toward these routes that fall in these phases."""
        by_phase: dict[Phase, list[tuple[str, Change]]] = defaultdict(list)
        for node, program in self._programs(routes).items():
            table, layout = self._tables[node], lay_out(self._config, node, program)
            for change in differences(table, self._devices[node].entries(layout, table)):
                if change.phase in phases:
                    by_phase[change.phase].append((node, change))
                    table[change.entry.key] = change.entry
        for phase, changes in sorted(by_phase.items()):
            if phase is Phase.CLEAN:
                self._plan.steps += _cleaning(changes)
            else:
                self._plan.steps.append(Step(phase, changes))

    def _programs(self, routes: Mapping[str, Route]) -> dict[str, Program]:
        own: dict[str, dict[str, Route]] = defaultdict(dict)
        paths: dict[str, set[Path]] = defaultdict(set)
        for demand, route in routes.items():
            own[self._plan.traffic[demand].source][demand] = route
            for path in route.weights:
                for link in path:
                    paths[self._config.links[link].target].add(path)
        return {node: Program(own[node], frozenset(paths[node])) for node in self._devices}


def _cleaning(changes: list[tuple[str, Change]]) -> list[Step]:
    """A demand that is dropped has to stop using its paths, on every device, before they go."""
    demands = [(node, change) for node, change in changes if change.entry.admits]
    rest = [(node, change) for node, change in changes if not change.entry.admits]
    return [Step(Phase.CLEAN, each) for each in (demands, rest) if each]


def _check_names(result: Result, config: Config, traffic: Mapping[str, Traffic]) -> None:
    network = result.problem.network
    for name in _used_links(traffic):
        if name not in config.links:
            raise InputError(f"the result uses link {quoted(name)}, which is missing from links")
        link, position = config.links[name], network.link_index[name]
        ends = network.nodes[network.source[position]], network.nodes[network.target[position]]
        if ends != (link.source, link.target):
            raise InputError(
                f"link {quoted(name)} leads from {quoted(ends[0])} to {quoted(ends[1])} in the "
                f"result, not from {quoted(link.source)} to {quoted(link.target)}"
            )


def _check_links_are_up(devices: Mapping[str, Device], traffic: Mapping[str, Traffic]) -> None:
    used = set(_used_links(traffic))
    for device in devices.values():
        down = [
            name for name, link in device.link_readings().items() if name in used and not link.up
        ]
        if down:
            raise device.error(f"the result uses links that are down: {listed(down)}")


def _used_links(traffic: Mapping[str, Traffic]) -> list[str]:
    return sorted(
        {link for each in traffic.values() for path in each.route.weights for link in path}
    )


def _notes(result: Result, config: Config, traffic: Mapping[str, Traffic]) -> list[str]:
    planned = dict(zip(result.problem.demands.ids, result.rates.tolist(), strict=True))
    left = [name for name in planned if name not in traffic]
    unknown = [name for name in config.demands if name not in planned]
    blocked = [name for name, each in traffic.items() if each.route.limit < LEAST_LIMIT]
    cuts = [
        1 - each.rate / planned[name]
        for name, each in traffic.items()
        if not math.isclose(each.rate, planned[name], rel_tol=1e-6)
    ]
    notes = {
        f"In the config, but not in the result: {listed(unknown)}.": unknown,
        f"Left to ordinary routing, having no path in the result: {listed(left)}.": left,
        f"Blocked, having no rate in the result: {listed(blocked)}.": blocked,
        f"{counted(len(cuts), 'limit')} cut by at most {max(cuts, default=0):.2%}, so that the "
        "rounded splits fit the links.": cuts,
    }
    return [note for note, applies in notes.items() if applies]

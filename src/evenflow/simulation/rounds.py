"""The round simulator: agents in lock step over a fluid network.

In a round every running agent ticks once, with its mail and what it observes of the allocation
left by the round before. Then, `Protocol.exchanges - 1` more times, messages are delivered and
the agents that got any react. What is sent last arrives with the next round's tick.

    simulator = RoundSimulator(protocol, setup, Faults(loss=0.2, delay=5))
    simulator.change(simulator.world.update(capacities={"a-b": 0.0}))
    simulator.stop(3)
    done = simulator.step()  # done.allocation, done.loads, done.history, done.bytes

It knows nothing of the optimum: `evenflow.simulation.run` adds events, the gap and a result.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats
from evenflow.model.problem import Problem
from evenflow.objectives import BY_NAME
from evenflow.protocols import wire
from evenflow.protocols.agent import Agent, Decision, Inbox, LinkFlows
from evenflow.protocols.protocol import Protocol, Setup
from evenflow.simulation.faults import NO_FAULTS, Faults
from evenflow.simulation.forwarding import Merger, delivered, offered
from evenflow.simulation.post import Post
from evenflow.simulation.sensors import Sensors

Decisions = tuple[Decision | None, ...]
"""Each agent's decision in force, by address."""


@dataclass(frozen=True, eq=False)
class Round:
    number: int
    """From 1; 0 is the start."""
    world: Problem
    """The task's network and demands as they were in this round."""
    allocation: Allocation
    """The traffic that arrives after the round, over all of the task's demands."""
    loads: Floats
    history: tuple[Decisions, ...]
    """The decisions before the round, then after each of its exchanges."""
    messages: int
    bytes: int
    """Sent in this round."""


class RoundSimulator:
    def __init__(self, protocol: Protocol, setup: Setup[Any], faults: Faults = NO_FAULTS) -> None:
        task = setup.task
        self.protocol, self.setup, self.faults = protocol, setup, faults
        self.world = Problem(task.network, task.demands)
        self.slices = protocol.deal(setup)
        self.agents: dict[int, Agent[Any, Any]] = {
            own.agent: protocol.build(wire.encode(own)) for own in self.slices
        }
        """Those that are running, by address."""
        self._saved: dict[int, bytes] = {}
        self._decisions = [_snapshot(agent.decision()) for agent in self.agents.values()]
        self._merger = Merger([own.decides for own in self.slices], len(task.demands))
        post_rng, sensor_rng = np.random.default_rng(setup.settings.seed).spawn(2)
        self._post = Post(protocol, len(self.slices), post_rng)
        watches = [own.watch for own in self.slices]
        self._sensors = Sensors(watches, self.world, faults.delay, sensor_rng)
        self.last = self._close(0, [tuple(self._decisions)])

    def change(self, world: Problem) -> None:
        """New capacities, requests or weights, which agents observe at their next tick."""
        self.world = world

    def stop(self, agent: int) -> None:
        """End an agent. Its routers go on with its last decision, and its mail is lost."""
        if agent in self.agents:
            self._saved[agent] = self.protocol.save(self.agents.pop(agent))

    def resume(self, agent: int) -> None:
        """Build a stopped agent again from its slice and the bytes of its saved state."""
        if agent in self._saved:
            own = wire.encode(self.slices[agent])
            self.agents[agent] = self.protocol.build(own, self._saved.pop(agent))
            self.agents = dict(sorted(self.agents.items()))

    @property
    def settled(self) -> bool:
        return all(agent.settled for agent in self.agents.values())

    def step(self) -> Round:
        number = self.last.number + 1
        self._post.faults = self._sensors.faults = self.faults.during(number)
        history = [tuple(self._decisions)]
        loads = self.last.loads if self.last.world is self.world else self._traffic()[1]
        self._sensors.measure(self.world, loads, history[0])
        for exchange in range(self.protocol.exchanges):
            mail = self._post.collect()
            for address in self.agents:
                if exchange == 0:
                    seen = self._sensors.observe(address)
                    self._call(address, Inbox(True, mail.get(address, ()), seen))
                elif address in mail:
                    self._call(address, Inbox(False, mail[address]))
            history.append(tuple(self._decisions))
        self.last = self._close(number, history)
        return self.last

    def _call(self, address: int, inbox: Inbox) -> None:
        sends, decision = self.agents[address].step(inbox)
        if sends:
            self._post.send(address, sends)
        if decision is not None:
            self._decisions[address] = _snapshot(decision)

    def _traffic(self) -> tuple[Allocation, Floats]:
        if self.protocol.assemble is None:
            decided = self._merger.merge(self._decisions)
        else:
            decided = self.protocol.assemble(self.setup.task, self._decisions)
        network, carries_all = (
            self.world.network,
            BY_NAME[self.setup.settings.objective].carries_all,
        )
        sent = offered(decided, self.world.demands.requested, carries_all=carries_all)
        arriving = delivered(sent, network.capacity)
        return arriving, arriving.loads(network.link_count)

    def _close(self, number: int, history: list[Decisions]) -> Round:
        post = self._post
        done = Round(
            number, self.world, *self._traffic(), tuple(history), post.messages, post.bytes
        )
        post.messages = post.bytes = 0
        return done


def _snapshot(decision: Decision | None) -> Decision | None:
    """A copy of the rates, which the agent is free to go on changing in place."""
    if isinstance(decision, Allocation):
        return Allocation(decision.paths, decision.path_rates.copy())
    return None if decision is None else LinkFlows(decision.links, decision.flows.copy())

"""The one-way delays of an agent's paths: turns, joined to probes on its switches."""

import asyncio
import time
from collections.abc import Mapping

import numpy as np

from evenflow.dataplane.device import Device
from evenflow.dataplane.readings import Reading
from evenflow.live.config import Assignment, Devices
from evenflow.live.control.link_states import Echo, LinkStates
from evenflow.live.control.steering import named_paths
from evenflow.live.control.turns import Turns
from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats, Mask


class Timer:
    """For agents whose decisions list all their candidate paths, as gateways' do."""

    def __init__(self, job: Assignment, settings: Devices, devices: Mapping[str, Device]) -> None:
        from evenflow.live.control.probes import Probes  # Linux routers have no use for os-ken.

        assert job.wiring is not None
        self._wiring, self._turns = job.wiring, Turns(settings)
        self._probes = Probes(devices, job.identity, job.wiring.agent)
        self._paths = named_paths(job.wiring.candidates, job.wiring.links)
        self._demands = {name: demand for demand, name in enumerate(job.demand_ids)}

    async def sample(
        self, readings: Mapping[str, Reading], decision: Allocation | None
    ) -> list[Echo]:
        """Send the probes that are due, and give those that have arrived here."""
        if decision is not None:
            offered = (each for reading in readings.values() for each in reading.offered.items())
            packets = {self._demands[name]: count.packets for name, count in offered}
            for probe in self._turns.due(packets, decision, time.monotonic()):
                self._turns.sent(probe, time.time())
                source, path = self._wiring.sources[probe.demand], self._paths[probe.path]
                await asyncio.to_thread(self._probes.send, source, probe.serial, path)
        return await asyncio.to_thread(self._probes.listen)

    def hear(self, echoes: list[Echo], states: LinkStates) -> bool:
        """Whether a turn is over."""
        self._turns.hear(echo for echo in echoes if echo.agent == self._wiring.agent)
        return bool(self._turns.over(self._dead(states), time.monotonic()))

    def delays(self, states: LinkStates) -> Floats | None:
        now = time.monotonic()
        return self._turns.end(self._dead(states), now, all_heard=states.all_heard(now))

    def _dead(self, states: LinkStates) -> Mask:
        return self._wiring.candidates.along(np.maximum, states.down.astype(float)) > 0

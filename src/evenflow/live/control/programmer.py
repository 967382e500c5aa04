"""Keeps an agent's devices at its decision, less the paths that are down."""

import asyncio
import time
from collections.abc import Mapping

import numpy as np

from evenflow.dataplane.device import Device, DeviceError
from evenflow.live.control.steering import Programs, Steering, lowered
from evenflow.live.logs import log
from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Mask


class Programmer:
    def __init__(self, devices: Mapping[str, Device], steering: Steering) -> None:
        self.trouble: str | None = None
        """Why a device does not hold its program."""
        self.changed_at = time.monotonic()
        self._devices, self._steering = devices, steering
        self._held: Programs = {}
        self._held_for: tuple[Allocation | None, Mask] | None = None

    async def follow(self, decision: Allocation | None, down: Mask) -> bool:
        """Whether every device now does. One caller at a time."""
        last = self._held_for
        if last and last[0] is decision and np.array_equal(last[1], down):
            return True
        self._held_for = None
        programs = self._steering.programs(decision, down)
        trouble = await asyncio.to_thread(self._apply, programs)
        if trouble != self.trouble:
            self.trouble = trouble
            log.warning("cannot program" if trouble else "programming", extra={"cause": trouble})
        self._held_for = None if trouble else (decision, down)
        return trouble is None

    def _apply(self, programs: Programs) -> str | None:
        """Every limit that falls does so first, and none rises unless all of those have."""
        lower = {node: lowered(old, programs[node]) for node, old in self._held.items()}
        return self._write(lower) or self._write(programs)

    def _write(self, programs: Programs) -> str | None:
        trouble = None
        for node, program in programs.items():
            if program != self._held.get(node):
                try:
                    self._devices[node].apply(program)
                    self._held, self.changed_at = {**self._held, node: program}, time.monotonic()
                except DeviceError as error:
                    trouble = str(error)
        return trouble

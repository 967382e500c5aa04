"""When a gateway measures delay, after Jonglez and Gaujal. No I/O.

A demand's turn lasts T of its own packets. Then S probes follow them down each path in use, and
their mean one-way delay ends the turn. It includes the offset between the two ends' clocks, which
is the same for all of a demand's paths and so cancels when they are compared.
"""

import math
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np

from evenflow.live.config import Devices
from evenflow.live.control.link_states import Echo
from evenflow.model.allocation import Allocation
from evenflow.model.arrays import Floats, Mask

_PATIENCE = 2.0
"""Seconds after which a probe is lost."""


class Probe(NamedTuple):
    serial: int
    demand: int
    path: int


@dataclass
class _Turn:
    began: int
    """The demand's count of packets then."""
    probed_at: float | None = None
    delays: dict[int, list[float]] = field(default_factory=dict)
    """By path."""


class Turns:
    def __init__(self, settings: Devices) -> None:
        self._settings = settings
        self._turns: dict[int, _Turn] = {}
        self._under_way: dict[int, tuple[Probe, float]] = {}
        # No echo that is meant for an earlier run of this agent fits.
        self._serials = count(secrets.randbits(62))

    def due(self, packets: Mapping[int, int], decision: Allocation, now: float) -> list[Probe]:
        """From each demand's count of packets, the probes to send now."""
        probes = []
        for demand, counted in packets.items():
            turn = self._turns.setdefault(demand, _Turn(counted))
            turn.began = min(turn.began, counted)
            if turn.probed_at is None and counted - turn.began >= self._settings.packets_per_tick:
                paths = [p for p in decision.paths.of(demand) if decision.path_rates[p] > 0]
                turn.probed_at, turn.delays = now, {path: [] for path in paths}
                probes += [
                    Probe(next(self._serials), demand, path)
                    for path in paths * self._settings.delay_samples
                ]
        return probes

    def sent(self, probe: Probe, time: float) -> None:
        """Unless the first probes have ended its turn already."""
        if (turn := self._turns.get(probe.demand)) and probe.path in turn.delays:
            self._under_way[probe.serial] = probe, time

    def hear(self, echoes: Iterable[Echo]) -> None:
        for echo in echoes:
            if found := self._under_way.pop(echo.serial, None):
                probe, time = found
                self._turns[probe.demand].delays[probe.path].append(echo.time - time)

    def over(self, dead: Mask, now: float) -> list[int]:
        """The demands whose paths have all answered, are dead, or have run out of time."""
        return [
            demand
            for demand, turn in self._turns.items()
            if turn.probed_at is not None
            and (
                now > turn.probed_at + _PATIENCE
                or all(delays or dead[path] for path, delays in turn.delays.items())
            )
        ]

    def end(self, dead: Mask, now: float, *, all_heard: bool) -> Floats | None:
        """Each path's delay, where a turn is over. Silence counts only if the far end listens."""
        delays, over = np.full(len(dead), math.nan), set(self.over(dead, now))
        for demand in over:
            for path, measured in self._turns.pop(demand).delays.items():
                if measured or dead[path] or all_heard:
                    delays[path] = np.mean(measured) if measured else math.inf
        waiting = self._under_way.items()
        self._under_way = {key: each for key, each in waiting if each[0].demand not in over}
        return delays if over else None

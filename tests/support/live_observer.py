"""An outsider who reads every published allocation in order, by the documented format alone."""

import msgspec
import numpy as np
from nats.js.errors import NotFoundError

STREAM = "KV_evenflow-default-allocation"
_TYPES = {0: "<f8", 1: "<i4", 2: "<i8"}


def _array(code, data):
    return np.frombuffer(bytes(data), _TYPES[code])


class Observer:
    def __init__(self, roster):
        self.roster = roster
        self.revision = 0
        self.peaks = []
        """The highest utilisation after each publication."""
        self.capacity = roster.problem.network.capacity.copy()
        self.requested = roster.problem.demands.requested.copy()
        self.rates = np.zeros(len(self.requested))
        self.loads = np.zeros((len(roster.members), len(self.capacity)))
        self.heard = set()

    @property
    def complete(self):
        return len(self.heard) == len(self.roster.members)

    @property
    def peak(self):
        loads, up = self.loads.sum(axis=0), self.capacity > 0
        return np.inf if loads[~up].any() else (loads[up] / self.capacity[up]).max()

    async def catch_up(self, client):
        """Revision by revision: one that is missing stops it, and so fails the test."""
        while True:
            try:
                message = await client.jsm().get_msg(STREAM, self.revision + 1)
            except NotFoundError:
                return
            self.revision += 1
            _, _, body = msgspec.msgpack.decode(message.data)
            record = msgspec.msgpack.decode(body, ext_hook=_array)
            assert record["type"] == "evenflow-allocation/1"
            self._take(int(message.subject.rpartition(".")[2]), record)

    def _take(self, agent, record):
        member, paths = self.roster.members[agent], record["allocation"]["paths"]
        self.heard.add(agent)
        self.capacity[member.watch.capacities] = record["capacity"]
        self.requested[member.watch.demands] = record["requested"]
        rates = record["allocation"]["path_rates"]
        assert (rates >= 0).all()
        owner = np.repeat(np.arange(len(member.decides)), np.diff(paths["first"]))
        totals = np.bincount(owner, rates, len(member.decides))
        if self.roster.carries_all:
            assert (totals > 0).all(), "a demand has lost its splits"
            rates = rates * (self.requested[member.decides] / totals)[owner]
        self.rates[member.decides] = np.bincount(owner, rates, len(totals))
        hop_rates = np.repeat(rates, np.diff(paths["start"]))
        self.loads[agent] = np.bincount(paths["links"], hop_rates, len(self.capacity))
        self.peaks.append(self.peak)

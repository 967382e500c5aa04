"""What Evenflow stores in a switch: a flow for each match and path, a group and meter a demand.

The label travels in the Ethernet source address. That costs no bytes, and unlike a VLAN or MPLS
label it is wide enough to be a hash of the path.
"""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple, Self

from evenflow.dataplane.changes import Entry, Gate, Phase, limit_phase
from evenflow.dataplane.match import PROTOCOLS, RANKS, Match
from evenflow.dataplane.openflow.actions import Actions, address_of, label_of
from evenflow.dataplane.openflow.channel import Channel, ChannelError
from evenflow.dataplane.openflow.codec import PROTOCOL, ofp, parser
from evenflow.model.units import format_rate

FIRST_GROUP, FIRST_METER = 0xEF000000, 60000
COOKIE, COOKIE_MASK = int.from_bytes(b"evenfl\0\0"), 0xFFFFFFFFFFFF0000
_DEMAND_PRIORITY, _PATH_PRIORITY = 40000, 44000
_IPV4 = 0x0800
PORT_FIELDS = {number: f"{name}_dst" for name, number in PROTOCOLS.items()}
_BURST_SECONDS, _LEAST_BURST_KILOBITS = 0.05, 25


class SwitchEntry(Entry):
    @abstractmethod
    def write(self, channel: Channel, new: bool) -> None: ...

    @abstractmethod
    def remove(self, channel: Channel) -> None: ...


@dataclass(frozen=True)
class Meter(SwitchEntry):
    order = 0
    id: int
    rate: float

    def identity(self) -> int:
        return self.id

    def phase(self, old: Self | None) -> Phase:
        return Phase.PREPARE if old is None else limit_phase(old.rate, self.rate)

    def write(self, channel: Channel, new: bool) -> None:
        kilobits = int(self.rate / 1000)
        bands = [parser.OFPMeterBandDrop(kilobits, burst_for(kilobits))]
        flags = ofp.OFPMF_KBPS | ofp.OFPMF_BURST
        command = ofp.OFPMC_ADD if new else ofp.OFPMC_MODIFY
        channel.request(parser.OFPMeterMod(PROTOCOL, command, flags, self.id, bands))

    def remove(self, channel: Channel) -> None:
        channel.request(parser.OFPMeterMod(PROTOCOL, ofp.OFPMC_DELETE, 0, self.id))

    def __str__(self) -> str:
        return f"meter {self.id}: {format_rate(self.rate)}"


def burst_for(kilobits: int) -> int:
    return max(int(kilobits * _BURST_SECONDS), _LEAST_BURST_KILOBITS)


class Bucket(NamedTuple):
    label: int
    port: int | None
    """None drops, while the port is missing."""
    restore: bool

    @classmethod
    def of(cls, actions: Actions) -> Self:
        return cls(label_of(actions.source), actions.port, actions.restore)

    @property
    def actions(self) -> Actions:
        return Actions(restore=self.restore, source=address_of(self.label), port=self.port)


@dataclass(frozen=True)
class Group(SwitchEntry):
    """A weight is so many equal buckets, as switches round unequal ones or ignore their weights."""

    order = 1
    lingers = True  # In the flows that Open vSwitch has cached.
    id: int
    buckets: tuple[Bucket, ...]

    def identity(self) -> int:
        return self.id

    def write(self, channel: Channel, new: bool) -> None:
        buckets = [parser.OFPBucket(1, actions=each.actions.listed()) for each in self.buckets]
        command = ofp.OFPGC_ADD if new else ofp.OFPGC_MODIFY
        channel.request(parser.OFPGroupMod(PROTOCOL, command, ofp.OFPGT_SELECT, self.id, buckets))

    def remove(self, channel: Channel) -> None:
        channel.request(parser.OFPGroupMod(PROTOCOL, ofp.OFPGC_DELETE, ofp.OFPGT_SELECT, self.id))

    def __str__(self) -> str:
        runs = groupby(sorted(bucket.label for bucket in self.buckets))
        shares = ", ".join(f"{len(list(run))} to path {label:012x}" for label, run in runs)
        return f"group {self.id}: {shares}"


class _Flow(SwitchEntry):
    actions: Actions

    @abstractmethod
    def _place(self) -> dict[str, Any]:
        """Its priority, match and cookie."""

    def write(self, channel: Channel, new: bool) -> None:
        if new:
            self._refuse_to_overwrite(channel)
        instructions = self.actions.instructions()
        channel.request(parser.OFPFlowMod(PROTOCOL, instructions=instructions, **self._place()))

    def remove(self, channel: Channel) -> None:
        anywhere = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
        only_ours = {"command": ofp.OFPFC_DELETE_STRICT, "cookie_mask": COOKIE_MASK}
        channel.request(parser.OFPFlowMod(PROTOCOL, **anywhere, **only_ours, **self._place()))

    def _refuse_to_overwrite(self, channel: Channel) -> None:
        place = self._place()
        within = parser.OFPFlowStatsRequest(PROTOCOL, table_id=0, match=place["match"])
        for flow in channel.collect(within):
            if flow.priority == place["priority"] and flow.cookie & COOKIE_MASK != COOKIE:
                raise ChannelError("an entry that is not Evenflow's is in its place")


@dataclass(frozen=True)
class Hop(_Flow):
    order = 0
    label: int
    actions: Actions

    def identity(self) -> int:
        return self.label

    def _place(self) -> dict[str, Any]:
        match = parser.OFPMatch(eth_src=address_of(self.label))
        return {"priority": _PATH_PRIORITY, "match": match, "cookie": COOKIE}

    def __str__(self) -> str:
        return f"path {self.label:012x}: {self.actions}"


@dataclass(frozen=True)
class Classifier(_Flow, Gate):
    """Its counter is what the demand offers, since a flow counts before its meter drops."""

    order = 2
    port: int
    match: Match
    number: int
    actions: Actions

    def identity(self) -> tuple[int, Match]:
        return self.port, self.match

    def phase(self, old: Self | None) -> Phase:
        if old is None:
            return Phase.MOVE
        before, after = old.actions, self.actions
        if before.drops or after.drops:
            return limit_phase(not before.drops, not after.drops)
        phase = limit_phase(before.meter is None, after.meter is None)
        # To lower a limit early must not move traffic early.
        return Phase.MOVE if phase is Phase.LOWER and before.group != after.group else phase

    def _place(self) -> dict[str, Any]:
        source, destination, protocol, port = self.match
        fields: dict[str, Any] = {"in_port": self.port, "eth_type": _IPV4}
        for name, prefix in (("ipv4_src", source), ("ipv4_dst", destination)):
            if prefix.prefixlen:
                fields[name] = (str(prefix.network_address), str(prefix.netmask))
        fields |= {"ip_proto": protocol} if protocol else {}
        fields |= {PORT_FIELDS[protocol]: port} if port else {}
        priority, match = _DEMAND_PRIORITY + RANKS - self.match.rank, parser.OFPMatch(**fields)
        return {"priority": priority, "match": match, "cookie": COOKIE | self.number}

    def __str__(self) -> str:
        return f"flow at port {self.port}, {self.match}: {self.actions}"

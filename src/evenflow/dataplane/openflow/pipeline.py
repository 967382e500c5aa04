"""The entries that a layout needs on one switch."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from evenflow.dataplane.changes import Entries, Entry, of_kind
from evenflow.dataplane.config import Node
from evenflow.dataplane.layout import Layout, Steering, numbered
from evenflow.dataplane.openflow.actions import Actions
from evenflow.dataplane.openflow.codec import ofp
from evenflow.dataplane.openflow.entries import (
    FIRST_GROUP,
    FIRST_METER,
    Bucket,
    Classifier,
    Group,
    Hop,
    Meter,
)


class Port(NamedTuple):
    number: int
    address: str
    up: bool


class Pipeline(NamedTuple):
    node: Node
    access: Port | None
    exits: Mapping[str, int]
    """The port of each link that has one at present."""
    is_open_vswitch: bool
    foreign: set[int]

    def entries(self, layout: Layout, installed: Entries) -> Iterator[Entry]:
        for label, link in layout.hops.items():
            if link is not None:
                yield Hop(label, Actions(port=self.exits.get(link)))
            elif self.access:
                addresses = self.access.address, (self.node.access_mac or "").lower() or None
                port = self.access.number
                yield Hop(label, Actions(source=addresses[0], destination=addresses[1], port=port))
        if self.access:
            yield from self._demands(self.access.number, layout, installed)

    def _demands(self, port: int, layout: Layout, installed: Entries) -> Iterator[Entry]:
        used = {flow.match: flow.number for flow in of_kind(installed, Classifier)}
        groups = {group.id: group.buckets for group in of_kind(installed, Group)}
        numbers = numbered(layout.ingresses.values(), used, self.foreign)
        for number, (matches, steering) in numbers.items():
            actions = self._actions(number, steering)
            if actions.meter:
                yield Meter(actions.meter, steering.limit)
            if steering.weights:
                before = [bucket.label for bucket in groups.get(FIRST_GROUP + number, ())]
                labels = refilled(before, steering.weights)
                ports = {each: self.exits.get(layout.hops[each] or "") for each in labels}
                buckets = (Bucket(each, ports[each], self.is_open_vswitch) for each in labels)
                yield Group(FIRST_GROUP + number, tuple(buckets))
            yield from (Classifier(port, match, number, actions) for match in matches)

    def _actions(self, number: int, steering: Steering) -> Actions:
        if not steering.limit:
            return Actions()
        meter = FIRST_METER + number if math.isfinite(steering.limit) else None
        if steering.weights:
            return Actions(meter, stir=self.is_open_vswitch, group=FIRST_GROUP + number)
        table = self.node.next_table
        return Actions(meter, table=table) if table else Actions(meter, port=ofp.OFPP_NORMAL)


def refilled(buckets: Sequence[int], weights: Mapping[int, int]) -> list[int]:
    """The label in each bucket. As few as possible change, so that few flows change path."""
    left = Counter(weights)
    kept: dict[int, int] = {}
    for position, label in enumerate(buckets[: left.total()]):
        if left[label] > 0:
            left[label] -= 1
            kept[position] = label
    spare = iter(sorted(left.elements()))
    return [kept[at] if at in kept else next(spare) for at in range(sum(weights.values()))]

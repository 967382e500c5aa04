"""Reading a switch's tables, and telling Evenflow's entries from the rest.

Flows are Evenflow's by their cookie. Groups and meters have none. One with an id in Evenflow's
range is its own if such a flow uses it, or if it has just the form that Evenflow writes.
"""

from ipaddress import IPv4Network
from typing import NamedTuple

from evenflow.dataplane.changes import Entry
from evenflow.dataplane.layout import MOST_DEMANDS
from evenflow.dataplane.match import Match
from evenflow.dataplane.openflow.actions import Actions, label_of
from evenflow.dataplane.openflow.channel import Channel
from evenflow.dataplane.openflow.codec import PROTOCOL, Message, ofp, parser
from evenflow.dataplane.openflow.entries import (
    COOKIE,
    COOKIE_MASK,
    FIRST_GROUP,
    FIRST_METER,
    PORT_FIELDS,
    Bucket,
    Classifier,
    Group,
    Hop,
    Meter,
    burst_for,
)
from evenflow.dataplane.readings import Count


class Tables(NamedTuple):
    own: list[Entry]
    foreign: set[int]
    """The numbers that no demand can have, as somebody else holds their group or meter."""


def dump(channel: Channel) -> Tables:
    flows = [_flow(flow) for flow in _own_flows(channel)]
    groups, meters = {flow.actions.group for flow in flows}, {flow.actions.meter for flow in flows}
    tables = Tables([*flows], set())

    def file(number: int, entry: Entry, own: bool) -> None:
        if own and 0 < number <= MOST_DEMANDS:
            tables.own.append(entry)
        else:
            tables.foreign.add(number)

    for found in channel.collect(parser.OFPGroupDescStatsRequest(PROTOCOL)):
        actions = [Actions.from_list(bucket.actions) for bucket in found.buckets]
        group = Group(found.group_id, tuple(map(Bucket.of, actions)))
        labelled = bool(actions) and actions == [bucket.actions for bucket in group.buckets]
        alike = labelled and found.type == ofp.OFPGT_SELECT
        file(group.id - FIRST_GROUP, group, alike or group.id in groups)
    for found in channel.collect(parser.OFPMeterConfigStatsRequest(PROTOCOL)):
        meter = Meter(found.meter_id, 1000.0 * sum(band.rate for band in found.bands))
        alike = [band.burst_size == burst_for(band.rate) for band in found.bands] == [True]
        file(meter.id - FIRST_METER, meter, alike or meter.id in meters)
    return tables


def offered(channel: Channel) -> dict[Match, Count]:
    demands = (flow for flow in _own_flows(channel) if flow.cookie != COOKIE)
    return {_match(flow.match): Count(flow.byte_count, flow.packet_count) for flow in demands}


def _own_flows(channel: Channel) -> list[Message]:
    ours = {"table_id": 0, "cookie": COOKIE, "cookie_mask": COOKIE_MASK}
    return channel.collect(parser.OFPFlowStatsRequest(PROTOCOL, **ours))


def _flow(flow: Message) -> Classifier | Hop:
    actions = Actions.from_instructions(flow.instructions)
    if number := flow.cookie - COOKIE:
        return Classifier(flow.match.get("in_port"), _match(flow.match), number, actions)
    return Hop(label_of(flow.match.get("eth_src")), actions)


def _match(fields: Message) -> Match:
    given = (fields.get(name, "0.0.0.0/0") for name in ("ipv4_src", "ipv4_dst"))
    source, destination = (IPv4Network(each) for each in given)
    protocol = fields.get("ip_proto", 0)
    return Match(source, destination, protocol, fields.get(PORT_FIELDS.get(protocol), 0))

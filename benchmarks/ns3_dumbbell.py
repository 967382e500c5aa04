"""The ns-3 side of `packets_vs_ns3`. It needs only ns3: a scenario in JSON goes in, figures out."""

import json
import sys
import time

from ns import ns

# UDP, IPv4 and PPP headers, which count as part of a packet on the wire.
_HEADERS = 8 + 20 + 2
_PORT = 9


def connect(shared, kind, ends, addresses):
    """A link with one drop-tail queue. Returns the address of its far end."""
    link = ns.PointToPointHelper()
    link.SetDeviceAttribute("DataRate", ns.StringValue(f"{shared[kind]}bps"))
    link.SetChannelAttribute("Delay", ns.StringValue(f"{shared[f'{kind}_delay']}s"))
    link.SetQueue("ns3::DropTailQueue", "MaxSize", ns.StringValue(f"{shared['queue']}p"))
    # Without this, a second queue under FQ-CoDel would stand before the device's.
    link.DisableFlowControl()
    interfaces = addresses.Assign(link.Install(*ends))
    addresses.NewNetwork()
    return interfaces.GetAddress(1)


def add_sources(shared, hosts, target):
    payload = shared["packet"] - _HEADERS
    source = ns.OnOffHelper("ns3::UdpSocketFactory", target)
    source.SetAttribute("PacketSize", ns.UintegerValue(payload))
    rate = shared["peak"] * payload // shared["packet"]
    source.SetAttribute("DataRate", ns.StringValue(f"{rate}bps"))
    for attribute, mean in (("OnTime", shared["on"]), ("OffTime", shared["off"])):
        exponential = f"ns3::ExponentialRandomVariable[Mean={mean}]"
        source.SetAttribute(attribute, ns.StringValue(exponential))
    source.Install(hosts).Stop(ns.Seconds(shared["seconds"]))


def build(shared):
    hosts, core = ns.NodeContainer(), ns.NodeContainer()
    hosts.Create(shared["sources"])
    core.Create(2)
    ns.InternetStackHelper().InstallAll()
    addresses = ns.Ipv4AddressHelper(ns.Ipv4Address("10.0.0.0"), ns.Ipv4Mask("255.255.255.0"))
    sink = connect(shared, "bottleneck", (core.Get(0), core.Get(1)), addresses)
    for host in range(shared["sources"]):
        connect(shared, "access", (hosts.Get(host), core.Get(0)), addresses)
    ns.Ipv4GlobalRoutingHelper.PopulateRoutingTables()
    target = ns.InetSocketAddress(sink, _PORT).ConvertTo()
    ns.PacketSinkHelper("ns3::UdpSocketFactory", target).Install(core.Get(1))
    add_sources(shared, hosts, target)


def main():
    shared = json.loads(sys.argv[1])
    build(shared)
    helper = ns.FlowMonitorHelper()
    monitor = helper.InstallAll()
    # A second more lets the queues drain, so that what has not arrived was lost.
    ns.Simulator.Stop(ns.Seconds(shared["seconds"] + 1))
    began = time.process_time()
    ns.Simulator.Run()
    seconds = time.process_time() - began
    flows = [pair.second for pair in monitor.GetFlowStats()]
    sent, received = (sum(getattr(f, name) for f in flows) for name in ("txPackets", "rxPackets"))
    delay = sum(flow.delaySum.GetSeconds() for flow in flows) / received
    figures = {"sent": sent, "delay": delay, "loss": 1 - received / sent, "speed": sent / seconds}
    print(json.dumps(figures), flush=True)
    ns.Simulator.Destroy()


if __name__ == "__main__":
    main()

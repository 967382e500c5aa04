"""Devices one at a time, as agents drive them."""

import time
from contextlib import ExitStack
from functools import partial
from queue import SimpleQueue

import pytest
from msgspec.structs import replace
from support.sites import AROUND, DIRECT, FRAME, MEGA, eventually, site_of

from evenflow.dataplane.changes import Phase, differences
from evenflow.dataplane.device import DeviceError, carry_out
from evenflow.dataplane.devices import open_devices
from evenflow.dataplane.lab.needs import run
from evenflow.dataplane.layout import lay_out
from evenflow.dataplane.linux.netlink import inside
from evenflow.dataplane.program import Program, Route

pytestmark = pytest.mark.lab

CARRYING = Program(paths=frozenset([AROUND, DIRECT]))
SENDING = Program({"bulk": Route("t", {AROUND: 64}, 50 * MEGA)})


@pytest.fixture
def devices(site):
    """Each opened by itself."""
    with ExitStack() as stack:
        opened = {
            node: stack.enter_context(open_devices(site.config, [node]))[node] for node in "sat"
        }
        for node in "at":
            opened[node].apply(CARRYING)
        yield opened


def goes_around(site):
    with site.counting() as packets:
        arrived = site.udp_flows(40)
    return arrived == 40 and packets["a-t"] >= 40


def test_forwarding_outlasts_the_agent_and_its_successor_changes_nothing(site, devices):
    with open_devices(site.config, ["s"]) as first:
        assert first["s"].apply(SENDING)
    eventually(lambda: goes_around(site))
    assert devices["s"].apply(SENDING) == []


def test_an_unchanged_program_needs_no_device(site):
    with open_devices(site.config, ["s"]) as opened:
        assert opened["s"].apply(SENDING)
    assert opened["s"].apply(Program(dict(SENDING.routes))) == []


@pytest.mark.parametrize("weights", [{}, {AROUND: 64}], ids=["ordinary routing", "steered"])
def test_offered_traffic_is_counted_before_the_limit_and_across_changes(site, devices, weights):
    devices["s"].apply(Program({"bulk": Route("t", weights, 0.2 * MEGA), "voice": Route("t")}))
    site.settle()
    with site.stream(1000) as traffic:
        time.sleep(0.3)
    sent, received = traffic.tally()
    assert 0 < received < sent / 2
    devices["s"].apply(Program({"voice": Route("t"), "bulk": Route("t", {DIRECT: 64})}))
    expected = {"bulk": (sent * FRAME, sent), "voice": (0, 0)}
    eventually(lambda: devices["s"].read().offered == expected)


def test_a_full_queue_shows_as_drops_and_delay(site, devices):
    link, namespace = site.config.links["s-t"], site.config.nodes["s"].namespace
    queue = ("-n", namespace, "qdisc", "change", "dev", link.queue or link.port, "root", "tbf")
    devices["s"].apply(Program({"bulk": Route("t", {DIRECT: 64})}))
    site.settle()
    before = devices["s"].read().links["s-t"]
    run("tc", *queue, "rate", "1mbit", "burst", "3200", "limit", "25000")
    try:
        with site.stream(1000) as traffic:
            eventually(lambda: 0.18 < devices["s"].read().links["s-t"].delay(MEGA) <= 0.2)
            time.sleep(0.1)
    finally:
        run("tc", *queue, "rate", "100mbit", "burst", "125000", "limit", "1250000")
    after = devices["s"].read().links["s-t"]
    assert after.backlog == 0
    assert after.drops - before.drops == pytest.approx(traffic.tally().lost, abs=3)
    assert after.sent.packets - before.sent.packets == pytest.approx(
        traffic.tally().received, abs=5
    )


def test_a_link_is_reported_down_and_up_and_its_paths_come_back(site, devices):
    events = SimpleQueue()
    devices["s"].apply(SENDING)
    devices["a"].watch(lambda *event: events.put(event))
    site.lab.set_link("a-t", up=False)
    try:
        assert events.get(timeout=10) == ("a-t", False)
        assert not devices["a"].read().links["a-t"].up
        devices["a"].apply(Program(paths=frozenset([AROUND])))
    finally:
        site.lab.set_link("a-t", up=True)
    assert events.get(timeout=10) == ("a-t", True)
    eventually(lambda: goes_around(site))


@pytest.fixture
def routers(tmp_path):
    with site_of("linux", tmp_path) as site:
        yield site


def sysctl(site, node, setting):
    run("ip", "netns", "exec", site.config.nodes[node].namespace, "sysctl", "-w", setting)


def test_a_router_says_what_it_lacks(routers):
    sysctl(routers, "s", "net.ipv4.fib_multipath_hash_policy=0")
    advice = "sysctl -w net.ipv4.fib_multipath_hash_policy=1"
    with pytest.raises(DeviceError, match=advice), open_devices(routers.config):
        pass
    nowhere = {"s": replace(routers.config.nodes["s"], namespace=f"{routers.lab.plan.name}-none")}
    config = replace(routers.config, nodes=nowhere)
    with pytest.raises(DeviceError, match="no such network namespace"), open_devices(config):
        pass


def test_this_host_with_a_strict_reverse_path_filter_and_no_room_in_the_mtu(routers):
    def program(node, wanted):
        here = {node: replace(routers.config.nodes[node], namespace=None)}
        with open_devices(
            replace(routers.config, nodes=routers.config.nodes | here), [node]
        ) as opened:
            opened[node].apply(wanted)

    sysctl(routers, "t", "net.ipv4.conf.all.rp_filter=1")
    routers.tool("s", f"ip link set {routers.config.links['s-a'].port} mtu 1500")
    for node, wanted in {"t": CARRYING, "a": CARRYING, "s": SENDING}.items():
        inside(routers.config.nodes[node].namespace, partial(program, node, wanted))
    assert goes_around(routers)
    assert routers.carries_full_sized_tcp()


@pytest.fixture
def switches(tmp_path):
    with site_of("openflow", tmp_path) as site:
        with open_devices(site.config, ["a", "t"]) as others:
            for device in others.values():
                device.apply(CARRYING)
        yield site


def test_paths_stay_if_a_switch_is_lost_before_it_can_go_back(switches):
    beside = ("s-a", "a-t#2")
    programs = dict.fromkeys("ta", Program(paths=frozenset([beside])))
    programs["s"] = Program({"bulk": Route("t", {beside: 64})})

    def batches():
        for node, program in programs.items():
            device, layout = opened[node], lay_out(switches.config, node, program)
            changes = differences(device.installed(), device.entries(layout, device.installed()))
            yield [(device, change) for change in changes if change.phase is not Phase.CLEAN]
        (switches.lab.folder / "s0.mgmt").unlink()
        opened["s"].channel.close()
        opened["s"].read()

    with open_devices(switches.config) as opened, pytest.raises(DeviceError) as failure:
        carry_out(batches())
    assert "the rollback failed too, at node 's'" in str(failure.value)
    switches.settle()
    with switches.counting() as packets:
        assert switches.udp_flows(40) == 40
    assert packets["a-t#2"] == 40


def forget_and_hang_up(site):
    for line in (
        "del-flows cookie=0x6576656e666c0000/0xffffffffffff0000",
        "del-groups",
        "del-meters",
    ):
        site.tool("s", line)
    site.tool("s", "add-group group_id=4009754700,type=select")  # As if Evenflow had left it.
    assert "reg0" not in site.tool("s", "dump-flows").lower()
    site.lab.ovs("ovs-appctl", "bridge/reconnect", "s0")


def test_a_switch_that_we_call_is_resynchronised(switches):
    with open_devices(switches.config, ["s"]) as opened:
        opened["s"].apply(SENDING)
        before = switches.tables()
        forget_and_hang_up(switches)
        eventually(lambda: switches.tables() == before)
        eventually(lambda: goes_around(switches))


def test_a_switch_that_calls_us_is_known_by_its_id_and_resynchronised(switches):
    node = replace(switches.config.nodes["s"], connect=None, datapath_id=1)
    config, lab = replace(switches.config, nodes=switches.config.nodes | {"s": node}), switches.lab
    run("ip", "-n", node.namespace, "link", "set", "lo", "up")

    def direct(bridge):
        calling = (
            "set-controller",
            bridge,
            "tcp:127.0.0.1:6653",
            "--",
            "set",
            "controller",
            bridge,
        )
        lab.ovs("ovs-vsctl", *calling, "max_backoff=1000", "connection_mode=out-of-band")

    def serve():
        with open_devices(config, ["s"]) as opened:
            assert "127.0.0.1:6653" in run("ip", "netns", "exec", node.namespace, "ss", "-ltn")
            opened["s"].apply(SENDING)
            before = switches.tables()
            forget_and_hang_up(switches)
            eventually(lambda: switches.tables() == before)

    direct("s0")
    inside(node.namespace, serve)

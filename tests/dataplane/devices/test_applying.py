"""What `evenflow apply` does to the tables of real devices, and in which order."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest
from msgspec.structs import replace
from support.cli import evenflow
from support.results import written
from support.sites import AROUND, BESIDE, DIRECT, MEGA, UNDER_LOAD, eventually, result_of

from evenflow.dataplane.devices import open_devices
from evenflow.dataplane.plan import commit, plan_for
from evenflow.dataplane.program import label
from evenflow.dataplane.survey import present_routes
from evenflow.formats.result_files import load

pytestmark = pytest.mark.lab

FIRST = result_of("throughput", bulk={DIRECT: 35, AROUND: 15})
SECOND = result_of("throughput", bulk={BESIDE: 20, DIRECT: 20}, voice={BESIDE: 5})


def test_the_plan_changes_nothing_and_a_second_commit_neither(site):
    before = site.tables()
    shown = evenflow(*site.arguments(result_of("mlu", bulk={DIRECT: 70, AROUND: 30})))
    assert "70.00% in the result, 70.31% after rounding" in shown.out
    assert "Add --commit" in shown.out
    assert site.tables() == before
    assert site.apply(SECOND)["steps"]
    after = site.tables()
    assert site.apply(SECOND)["steps"] == []
    assert site.tables() == after != before


def test_stale_entries_go_and_foreign_ones_stay(site):
    foreign = [
        "add-group group_id=7,type=select,bucket=output:1",
        "add-meter meter=7,kbps,band=type=drop,rate=1000",
        "add-flow priority=42000,cookie=7,ip,nw_dst=192.0.2.1,actions=meter:7,group:7",
    ]
    if site.linux:
        foreign = [
            "ip nexthop add id 7 dev lan0",
            "ip route add 192.0.2.0/24 nhid 7 table 7",
            "ip route add 192.0.2.0/24 dev lan0 proto 239",
            "ip route add fd65:7665:6e66::7 dev lan0",
            "ip rule add priority 21000 to 192.0.2.1 lookup 7",
            "tc qdisc replace dev lan0 clsact",
            "tc filter add dev lan0 ingress protocol ip prio 7 u32 match ip dst 192.0.2.1 "
            "action mirred egress redirect dev lo",
        ]
    for line in foreign:
        site.tool("s", line)
    before = site.tables()
    site.apply(SECOND)
    site.apply(FIRST)
    assert before < site.tables()
    mark = f"{label(BESIDE) & 0xFFFF:x}" if site.linux else label(BESIDE).to_bytes(6)[1:].hex(":")
    assert not [row for _, row in site.tables() if f":{mark}" in row or "5060" in row]
    _, _, *config = site.arguments(FIRST)
    assert evenflow("apply", "--clear", *config, "--commit").status == 0
    assert site.tables() == before


def test_an_error_on_the_way_is_rolled_back_without_loss(site):
    """Somebody else's entry sits where the voice demand's belongs."""
    obstacle = "priority=42451,in_port=1,udp,nw_src=10.1.0.0/24,nw_dst=10.2.0.0/24,tp_dst=5060"
    add, remove = f"add-flow {obstacle},actions=drop", f"del-flows {obstacle} --strict"
    if site.linux:
        obstacle = "dev lan0 ingress prio 58160"
        add = f"tc filter add {obstacle} protocol arp u32 match u32 7 7 classid 1:1"
        remove = f"tc filter del {obstacle}"
    site.apply(FIRST)
    site.tool("s", add)
    before = site.tables()
    with site.stream(500) as traffic:
        failed = evenflow(*site.arguments(SECOND, settle=UNDER_LOAD), "--commit")
    after = site.tables()
    site.tool("s", remove)
    assert failed.status == 1
    assert "node 's': cannot write" in failed.err
    assert "port 5060" in failed.err
    assert "every change was rolled back" in failed.err
    assert after == before
    assert traffic.tally().lost == 0 < traffic.tally().sent


def test_a_signal_after_traffic_has_moved_is_rolled_back(site):
    site.apply(result_of("mlu", bulk={DIRECT: 1}))
    before = site.tables()
    arguments = site.arguments(result_of("mlu", bulk={AROUND: 1}), settle=0.5)

    def has_moved():
        with open_devices(site.config, ["s"]) as devices:
            return any(label(AROUND) in each.weights for each in devices["s"].steering().values())

    def interrupt():
        eventually(has_moved)
        os.kill(os.getpid(), signal.SIGTERM)

    handler = signal.signal(signal.SIGTERM, lambda *_: pytest.fail("the signal was not taken"))
    try:
        with ThreadPoolExecutor() as thread:
            thread.submit(interrupt)
            stopped = evenflow(*arguments, "--commit")
    finally:
        signal.signal(signal.SIGTERM, handler)
    assert (stopped.status, stopped.err) == (
        1,
        "error: interrupted; every change was rolled back\n",
    )
    assert site.tables() == before


def test_entries_that_somebody_removed_come_back(site):
    site.apply(FIRST)
    lines = ("ip link del evenflow0", "ip link del evenflow-ifb") if site.linux else ("del-meters",)
    for line in lines:
        site.tool("s", line)
    assert site.apply(FIRST)["steps"]
    with site.counting() as packets:
        assert site.udp_flows(100) == 100
    assert packets["a-t"] > 10
    assert site.apply(FIRST)["steps"] == []


def states_on_the_way(site, document):
    """The routes before and after each step, each traced afresh through the devices' tables."""
    result = load(written(document, site.folder))

    def routes():
        with open_devices(site.config) as witnesses:
            return present_routes(site.config, witnesses, plan.traffic)

    with open_devices(site.config) as devices:
        plan = plan_for(result, site.config, devices)
        states = [routes()]
        for step in plan.steps:
            commit([step], devices, 0)
            states.append(routes())
    assert all(route.weights for state in states for route in state.values()), "a path was broken"
    assert states[-1] != states[0]
    return states


def heaviest_mix(states, rate_of):
    """In Mbit/s, when each demand may be on either side of a step."""

    def on(link, route):
        return rate_of(route) * sum(n for path, n in route.weights.items() if link in path) / 64

    return max(
        sum(max(on(link, old[name]), on(link, new[name])) for name in old) / MEGA
        for old, new in pairwise(states)
        for link in ("s-t", "s-t#2", "s-a")
    )


@pytest.mark.parametrize(
    "goal",
    [
        {"bulk": {DIRECT: 20}, "voice": {DIRECT: 80, AROUND: 80}},
        {"bulk": {AROUND: 100}, "voice": {DIRECT: 50, BESIDE: 50}},
    ],
    ids=["rates", "paths"],
)
def test_limits_fall_before_others_rise_or_move_in(site, goal):
    site.apply(result_of("throughput", bulk={DIRECT: 100}, voice={AROUND: 90}))
    states = states_on_the_way(site, result_of("throughput", **goal))
    assert heaviest_mix(states, lambda route: route.limit) <= 100
    for name, rates in goal.items():
        assert states[-1][name].limit == sum(rates.values()) * MEGA


def test_traffic_that_must_be_carried_swaps_in_stages(site):
    site.apply(result_of("mlu", bulk={DIRECT: 80}, voice={AROUND: 80}))
    states = states_on_the_way(site, result_of("mlu", bulk={AROUND: 80}, voice={DIRECT: 80}))
    assert heaviest_mix(states, lambda _: 80 * MEGA) <= 101
    assert states[-1]["bulk"].weights == {AROUND: 64}


def test_hosts_that_take_turns_reach_the_same_tables(site):
    site.apply(FIRST)
    arguments = (*site.arguments(SECOND), "--commit", "--json")
    for until in ("prepare", "lower", "move", "raise", None):
        for node in "sat":
            options = ("--node", node, *(("--until", until) if until else ()))
            phases = {step["phase"] for step in evenflow(*arguments, *options).document["steps"]}
            assert phases <= {until or "clean"}
    assert site.apply(SECOND)["steps"] == []


def test_hostile_names_stay_text(site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "$(touch owned); `touch owned`\n\x1b[2J[bold]'\""
    result = result_of("mlu", **{name: {AROUND: 1}})
    result["demands"][0]["paths"][0]["links"] = ["s-a", name]
    next(link for link in result["links"] if link["id"] == "a-t")["id"] = name
    links = {name if old == "a-t" else old: link for old, link in site.config.links.items()}
    done = evenflow(*site.arguments(result, links=links), "--commit")
    assert "$(touch owned); `touch owned`\\n\\x1b[2J[bold]" in done.out
    assert "\x1b" not in done.out
    with site.counting() as packets:
        assert site.udp_flows(100) == 100
    assert packets["a-t"] > 50
    assert list(tmp_path.iterdir()) == []


def test_what_does_not_fit_the_devices_is_refused_before_any_change(site):
    before, links = site.tables(), site.config.links

    def refusal(**changed):
        return evenflow(*site.arguments(FIRST, **changed), "--commit").err

    assert "'e99'" in refusal(links=links | {"s-a": replace(links["s-a"], port="e99")})
    assert "missing from links" in refusal(links={"s-t": links["s-t"]})
    swapped = links | {"s-a": links["s-t"], "s-t": links["s-a"]}
    assert "leads from 's' to 'a' in the result" in refusal(links=swapped)
    assert site.tables() == before
    site.lab.set_link("a-t", up=False)
    try:
        eventually(lambda: "node 'a': the result uses links that are down: 'a-t'" in refusal())
    finally:
        site.lab.set_link("a-t", up=True)

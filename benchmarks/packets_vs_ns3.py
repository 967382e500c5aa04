"""The packet simulator beside ns-3 on one UDP scenario: delay, loss and packets a second.

    python -m venv /tmp/ns3 && /tmp/ns3/bin/pip install --group ns3   # 520 MB; pip 25.1 or later
    python -m benchmarks.packets_vs_ns3 --ns3-python /tmp/ns3/bin/python

Twenty on-off sources, each on its own access link, share a bottleneck that they overload much of
the time. The two simulators draw their own random numbers, so they agree only to within sampling
error, which the table gives for Evenflow over several seeds. Each is timed in CPU seconds over its
run alone: no import, no compiling, and for ns-3 no set-up. ns-3 measures with its FlowMonitor, and
also models the IP stack, which Evenflow does not.
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.common import print_table
from evenflow.simulation.packets.run import simulate_packets
from evenflow.simulation.packets.scenarios.reading import FORMAT, scenario_of

# Rates are bit/s, times seconds, and the packet's size is in bytes on the wire.
SHARED = {
    "sources": 20,
    "peak": 1_000_000,
    "on": 0.1,
    "off": 0.1,
    "access": 100_000_000,
    "access_delay": 0.001,
    "bottleneck": 9_000_000,
    "bottleneck_delay": 0.005,
    "queue": 50,
    "packet": 1000,
}
_SEEDS = 5
_FIGURES = {"delay": ("Mean delay (ms)", 1e3), "loss": ("Loss (%)", 100.0)}


def evenflow_run(seconds: float, seed: int) -> dict[str, float]:
    hosts = [f"host{k}" for k in range(int(SHARED["sources"]))]
    links = [_link(host, "router", "access") for host in hosts]
    on_off = {
        "kind": "on-off",
        "rate": f"{SHARED['peak']} bit/s",
        "size": SHARED["peak"] * SHARED["on"] / 8,
        "off": SHARED["off"],
    }
    table = {
        "format": FORMAT,
        "duration": seconds,
        "seed": seed,
        "network": {
            "links": [*links, _link("router", "sink", "bottleneck")],
            "queue": SHARED["queue"],
            "packet-size": SHARED["packet"],
        },
        # ns-3 has static routes here, so there is nothing for agents or probes to do.
        "protocol": {"name": "even-split", "interval": seconds, "probe-interval": seconds},
        "traffic": [{"source": host, "target": "sink", **on_off} for host in hosts],
    }
    scenario = scenario_of(table)
    began = time.process_time()
    run = simulate_packets(scenario)
    return {
        "speed": run.packets.sent / (time.process_time() - began),
        "sent": run.packets.sent,
        "delay": float(run.total.delay_mean),
        "loss": float(run.total.loss),
    }


def _link(source: str, target: str, kind: str) -> dict[str, str]:
    rate, delay = f"{SHARED[kind]} bit/s", f"{SHARED[f'{kind}_delay']} s"
    return {"source": source, "target": target, "capacity": rate, "delay": delay}


def ns3_run(python: str, seconds: float) -> dict[str, float]:
    script = Path(__file__).with_name("ns3_dumbbell.py")
    command = [python, str(script), json.dumps(SHARED | {"seconds": seconds})]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        sys.exit(f"ns-3 did not run under {python}; see --help")
    return json.loads(done.stdout.splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--ns3-python", default=sys.executable, help="a Python that has ns3")
    parser.add_argument("--seconds", type=float, default=600.0, help="simulated time")
    arguments = parser.parse_args()
    theirs = ns3_run(arguments.ns3_python, arguments.seconds)
    evenflow_run(1.0, 0)
    runs = [evenflow_run(arguments.seconds, seed) for seed in range(_SEEDS)]
    rows = []
    others = {"sent": ("Packets sent", 1.0), "speed": ("Packets sent a CPU second", 1.0)}
    for key, (title, unit) in (_FIGURES | others).items():
        values = [unit * run[key] for run in runs]
        ours, peer = statistics.mean(values), unit * theirs[key]
        rows.append([title, peer, ours, statistics.stdev(values), f"{ours / peer:.3f}"])
    print_table(["", "ns-3", f"Evenflow, mean of {_SEEDS}", "Deviation of one run", "Ratio"], rows)


if __name__ == "__main__":
    main()

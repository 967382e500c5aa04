"""One small network with an awkward name in it, and every command that reports on it.

From the awkward node to t there are 10G and 30G side by side, and 10G by way of m. For 25G, the
optimum fills each by half, and ECMP puts 12.5G on each of the first two.
"""

import json
import re

NAME = "</script><b>x"
COMMANDS = {
    "solve": "solve LINKS DEMANDS --gap 1e-7",
    "simulate": "simulate LINKS DEMANDS",
    "scenario": "simulate SCENARIO",
    "compare": "compare LINKS DEMANDS --protocol price,even-split --objective mlu",
    "failures": "failures LINKS DEMANDS --workers 1",
    "replay": "replay LINKS SERIES --workers 1",
    "upgrades": "upgrades LINKS DEMANDS --workers 1",
}
_FILES = {
    "links.csv": f"""id,source,target,capacity
thin{NAME},{NAME},t,10G
thick,{NAME},t,30G
in,{NAME},m,10G
out,m,t,20G
spur,t,u,5G
""",
    "demands.csv": f"id,source,target,rate\nbig{NAME},{NAME},t,25G\nsmall,t,u,900M\n",
    "series.csv": "time,source,target,rate\n"
    + "".join(f"2024-03-01 0{k}:00,{NAME},t,{rate}G\n" for k, rate in enumerate((10, 25, 20))),
    "scenario.toml": f"""format = "evenflow-scenario/1"
title = "{NAME}"
duration = "2 s"
sample = "500 ms"
protocol = {{ name = "even-split" }}
traffic = [{{ id = "{NAME}", source = "{NAME}", target = "t", rate = "8M" }}]
network.links = [
  {{ source = "{NAME}", target = "t", capacity = "10M", delay = "2 ms" }},
  {{ source = "{NAME}", target = "m", capacity = "20M", delay = "1 ms" }},
  {{ source = "m", target = "t", capacity = "20M", delay = "1 ms" }},
]
""",
}


def write_inputs(folder):
    for name, text in _FILES.items():
        (folder / name).write_text(text)
    return {name.partition(".")[0].upper(): folder / name for name in _FILES}


def document_of(page):
    return json.loads(page.with_suffix(".json").read_text())


def map_data(page):
    return json.loads(re.search('id="map-data">(.*?)</script>', page.read_text())[1])

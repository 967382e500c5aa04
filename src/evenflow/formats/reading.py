"""Read a network and its demands from clean CSV, REPETITA, node-link JSON or topohub."""

import csv
import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from evenflow.errors import InputError
from evenflow.formats.gravity import gravity
from evenflow.formats.options import Options
from evenflow.model.demands import Demands
from evenflow.model.network import Network
from evenflow.model.problem import Problem

Rows = list[dict[str, Any]]


def read(network: Any, demands: Any = None, **choices: Any) -> Problem:
    options = Options(**choices)
    unit = _rate(f"1{options.unit or 'M'}", 1)
    nodes, links, own = _topology(network)
    built = _network(nodes, links, unit, options.default_capacity)
    if isinstance(demands, str) and demands == "gravity":
        wanted = gravity(built, options.seed)
    else:
        wanted = _demands(own if demands is None else _demand_rows(demands, nodes), built, unit)
    return Problem(built, replace(wanted, requested=wanted.requested * options.scale))


def _rate(value: Any, unit: float) -> float:
    match = re.fullmatch(r"([\d.]+(?:e[+-]?\d+)?) ?([kMGT]?)(bit/s|bps)?", str(value))
    if match is None:
        raise InputError(f"{value!r} is not a rate")
    size = 1000.0 ** " kMGT".index(match[2] or " ") if match[2] or match[3] else unit
    return float(match[1]) * size


def _lines(path: Any) -> list[str]:
    try:
        return [line for line in Path(path).read_text().splitlines() if line] or [""]
    except OSError as error:
        raise InputError(str(error.strerror), str(path)) from None


def _topology(network: Any) -> tuple[list[str], Rows, Rows]:
    if hasattr(network, "is_directed"):
        import networkx

        return _node_link(networkx.node_link_data(network, edges="edges"))
    if str(network).startswith("topohub:"):
        import topohub

        return _node_link(topohub.get(network[8:], use_names=True))
    lines = _lines(network)
    if lines[0].startswith("{"):
        return _node_link(json.loads("".join(lines)))
    if lines[0].startswith("NODES"):
        count = int(lines[0].split()[1])
        nodes = [line.split()[0] for line in lines[2 : 2 + count]]
        return nodes, [_repetita_row(line, nodes) for line in lines[4 + count :]], []
    rows: Rows = list(csv.DictReader(lines))
    pairs = {(row["source"], row["target"]) for row in rows}
    nodes = list(dict.fromkeys(row[end] for row in rows for end in ("source", "target")))
    return nodes, [r | {"both": (r["target"], r["source"]) not in pairs} for r in rows], []


def _repetita_row(line: str, nodes: list[str]) -> dict[str, Any]:
    label, a, b, *rest = line.split()
    row = {"id": label, "source": nodes[int(a)], "target": nodes[int(b)]}
    if len(rest) == 1:
        return row | {"rate": rest[0] + "k"}
    return row | {"weight": rest[0], "capacity": rest[1] + "k", "delay": float(rest[2]) / 1e3}


def _node_link(data: dict[str, Any]) -> tuple[list[str], Rows, Rows]:
    links = [e | {"both": not data["directed"]} for e in data.get("edges") or data["links"]]
    matrix = data["graph"].get("demands", {})
    own = [{"source": a, "target": b, "rate": x} for a in matrix for b, x in matrix[a].items()]
    return [str(node["id"]) for node in data["nodes"]], links, own


def _network(nodes: list[str], rows: Rows, unit: float, default: Any) -> Network:
    index = {name: k for k, name in enumerate(nodes)}
    links: dict[str, tuple[int, int, float, float, float, int]] = {}
    circuits: dict[tuple[int, int], int] = {}
    for row in rows:
        a, b = index[str(row["source"])], index[str(row["target"])]
        for s, t in [(a, b), (b, a)][: 0 if a == b else 2 if row.get("both") else 1]:
            name = (s == a and row.get("id")) or f"{nodes[s]}-{nodes[t]}"
            links[name + (f"#{len(links)}" if name in links else "")] = (
                s,
                t,
                _rate(row.get("capacity", default), unit),
                float(row.get("weight", 1)),
                float(row.get("delay", "nan")) / 1e3,
                circuits.setdefault((min(a, b), max(a, b)), len(circuits)),
            )
    source, target, capacity, weight, delay, circuit = np.array([*links.values()]).T.copy()
    ends = source.astype(np.int32), target.astype(np.int32)
    rest = circuit.astype(np.int32), ((),) * len(links), np.full((len(nodes), 2), np.nan)
    return Network(tuple(nodes), tuple(links), *ends, capacity, weight, delay, *rest)


def _demand_rows(demands: Any, nodes: list[str]) -> Rows:
    if isinstance(demands, dict):
        demands = [(*pair, rate) for pair, rate in demands.items()]
    if not isinstance(demands, str | Path):
        return [dict(zip(("source", "target", "rate"), row, strict=True)) for row in demands]
    lines = _lines(demands)
    if lines[0].startswith("DEMANDS"):
        return [_repetita_row(line, nodes) for line in lines[2:]]
    return list(csv.DictReader(lines))


def _demands(rows: Rows, network: Network, unit: float) -> Demands:
    for row in rows:
        row["rate"] = math.inf if row.get("rate") in (None, "") else _rate(row["rate"], unit)
    rows = [row for row in rows if row["rate"] > 0 and row["source"] != row["target"]]
    ends = ([network.node_index[str(row[end])] for row in rows] for end in ("source", "target"))
    return replace(
        Demands.between(next(ends), next(ends), [row["rate"] for row in rows]),
        weight=np.array([float(row.get("weight", 1)) for row in rows]),
        priority=np.array([int(row.get("priority", 0)) for row in rows], np.int32),
        names=[row["id"] for row in rows] if rows and "id" in rows[0] else None,
    )

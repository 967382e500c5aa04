"""Small problems built straight from the model, without any reader."""

import math
from dataclasses import replace

import numpy as np

from evenflow.model.demands import Demands
from evenflow.model.network import Network
from evenflow.model.problem import Problem


def network(links, *, two_way=True):
    """From rows (source, target, capacity[, weight]). Two-way, row i gives links 2i and 2i + 1."""
    rows = []
    for circuit, (source, target, capacity, *rest) in enumerate(links):
        weight = rest[0] if rest else 1.0
        rows.append((str(source), str(target), capacity, weight, circuit))
        if two_way:
            rows.append((str(target), str(source), capacity, weight, circuit))
    nodes = tuple(dict.fromkeys(name for row in rows for name in row[:2]))
    ids = []
    for source, target, _, _, circuit in rows:
        name = f"{source}-{target}"
        ids.append(f"{name}#{circuit}" if name in ids else name)
    return Network(
        nodes=nodes,
        link_ids=tuple(ids),
        source=np.array([nodes.index(row[0]) for row in rows], np.int32),
        target=np.array([nodes.index(row[1]) for row in rows], np.int32),
        capacity=np.array([row[2] for row in rows], float),
        weight=np.array([row[3] for row in rows], float),
        delay=np.full(len(rows), np.nan),
        circuit=np.array([row[4] for row in rows], np.int32),
        srlg=((),) * len(rows),
        coordinates=np.full((len(nodes), 2), np.nan),
    )


def problem(links, demands, *, two_way=True):
    """Demand rows are (source, target, rate[, weight[, priority]]); a rate of None is elastic."""
    net = network(links, two_way=two_way)
    rows = [(*row, *(1.0, 0)[len(row) - 3 :]) for row in demands]
    plain = Demands.between(
        [net.node_index[str(row[0])] for row in rows],
        [net.node_index[str(row[1])] for row in rows],
        [math.inf if row[2] is None else row[2] for row in rows],
    )
    weight = np.array([row[3] for row in rows], float)
    priority = np.array([row[4] for row in rows], np.int32)
    return Problem(net, replace(plain, weight=weight, priority=priority))


def random_rows(seed, *, nodes=8, extra_links=7, demands=12, elastic=0.0, load=1.0, spread=10.0):
    """Rows for `problem`: a connected network that may have parallel links and zero weights."""
    rng = np.random.default_rng(seed)
    pairs = [(int(rng.integers(node)), node) for node in range(1, nodes)]
    pairs += [tuple(rng.choice(nodes, 2, replace=False)) for _ in range(extra_links)]
    links = [
        (a, b, 1e9 * spread ** rng.random(), float(rng.choice([0, 1e-9, 1, 1, 2, 3, 5, 10])))
        for a, b in pairs
    ]
    wanted = [
        (
            *rng.choice(nodes, 2, replace=False),
            None if rng.random() < elastic else load * 1e9 * rng.lognormal(),
            float(rng.choice([1, 1, 2, 5])),
        )
        for _ in range(demands)
    ]
    return links, wanted


def random_problem(seed, **shape):
    return problem(*random_rows(seed, **shape))

"""Checks and inputs for the tests of path algorithms and of the exact solver."""

import csv


def assert_paths_join_their_demands(network, demands, paths):
    """Every path is new to its demand and leads from source to target without a loop."""
    assert paths.demand_count == len(demands)
    for demand in range(len(demands)):
        own = [paths.path(path) for path in paths.of(demand)]
        assert len({tuple(links) for links in own}) == len(own)
        for links in own:
            nodes = [demands.source[demand], *network.target[links]]
            assert network.source[links].tolist() == nodes[:-1]
            assert nodes[-1] == demands.target[demand]
            assert len(set(nodes)) == len(nodes)
            assert network.up[links].all()


def simple_paths(network, source, target, visited=()):
    """Every loop-free path over links that are up, by brute force."""
    if source == target:
        return [()]
    visited = (*visited, source)
    return [
        (link, *rest)
        for link in ((network.source == source) & network.up).nonzero()[0].tolist()
        if network.target[link] not in visited
        for rest in simple_paths(network, network.target[link], target, visited)
    ]


def grid(side):
    """Link rows of a square grid whose nodes are (x, y)."""
    steps = [(along, across) for along in range(side - 1) for across in range(side)]
    rows = [((x, y), (x + 1, y), 1e9) for x, y in steps]
    return rows + [((x, y), (x, y + 1), 1e9) for y, x in steps]


def expected_rows(corpus):
    """Each row of the corpus's right answers, with its network and demand files."""
    with (corpus / "expected.csv").open() as file:
        for row in csv.DictReader(file):
            name = row["name"]
            folder = "rocketfuel" if name.startswith("rf") else "zoo-inverseCapacity"
            stem = corpus / "repetita" / folder / name
            yield row, (f"{stem}.graph", f"{stem}.0000.demands")

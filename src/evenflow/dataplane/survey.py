"""What the devices do now, in the names of the network. They are the only record of it."""

from collections.abc import Mapping

from evenflow.dataplane.config import Config
from evenflow.dataplane.device import Device
from evenflow.dataplane.program import Path, Route, label
from evenflow.dataplane.traffic import Traffic
from evenflow.dataplane.weights import rounded


def present_routes(
    config: Config, devices: Mapping[str, Device], traffic: Mapping[str, Traffic]
) -> dict[str, Route]:
    """Of those demands that the devices know. A route with a path that is broken has no weights."""
    steering = {node: device.steering() for node, device in devices.items()}
    onward = {node: device.next_links() for node, device in devices.items()}
    routes = {}
    for demand, (source, _, route) in traffic.items():
        if source not in devices:
            continue
        matches = config.matches(demand, source, route.target)
        for weights, limit in [steering[source][m] for m in matches if m in steering[source]][:1]:
            paths = {_traced(config, onward, source, each): n for each, n in weights.items()}
            whole = set(map(label, paths)) == weights.keys()
            # The table may have had another size.
            routes[demand] = Route(
                route.target, rounded(paths, config.slots) if whole else {}, limit
            )
    return routes


def _traced(config: Config, onward: Mapping[str, Mapping[int, str]], node: str, tag: int) -> Path:
    path: list[str] = []
    while (link := onward.get(node, {}).get(tag)) is not None and link not in path:
        path.append(link)
        node = config.links[link].target
    return tuple(path)

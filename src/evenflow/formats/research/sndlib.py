"""SNDlib's networks and dynamic matrices, in its native format and in XML."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from evenflow.formats.contents import Contents, Node, Topology, Traffic, coordinates
from evenflow.formats.demand_table import read_demands
from evenflow.formats.graphs.attributes import Attributes
from evenflow.formats.link_table import read_links
from evenflow.formats.origin import Origin
from evenflow.formats.table.headings import DEMAND_ROLES, LINK_ROLES, Roles
from evenflow.formats.table.measures import in_stated_unit
from evenflow.formats.table.table import Table, from_records
from evenflow.formats.units import rate_unit
from evenflow.formats.wording import counted, quoted
from evenflow.formats.xml_tree import Element

_SECTION = re.compile(r"^[ \t]*(META|NODES|LINKS|DEMANDS|ADMISSIBLE_PATHS)\s*\(", re.MULTILINE)
_NAME = r"[^\s()]++"
_ENDS = rf"(?P<id>{_NAME})\s*\(\s*(?P<source>{_NAME})\s+(?P<target>{_NAME})\s*\)"
_FIELD = rf"(?:[ \t]+{_NAME})"
_ENTRIES = {
    "META": re.compile(r"(?P<key>\w+)[ \t]*=[ \t]*(?P<value>.*)"),
    "NODES": re.compile(rf"(?P<id>{_NAME})(?:\s*\((?P<position>[^()]*)\))?"),
    "LINKS": re.compile(rf"{_ENDS}\s*(?P<capacity>{_NAME}){_FIELD}*(?:\s*\([^()]*\))?"),
    "DEMANDS": re.compile(rf"{_ENDS}\s*{_NAME}\s+(?P<rate>{_NAME})(?P<hops>{_FIELD}?)"),
    "ADMISSIBLE_PATHS": re.compile(
        rf"(?P<id>{_NAME})\s*\((?P<paths>(?:\s*{_NAME}\s*\([^()]*\))*+)\s*\)"
    ),
}
_BLANKS = re.compile(r"\s*")


@dataclass
class _Instance:
    meta: dict[str, str] = field(default_factory=dict)
    nodes: list[Node] = field(default_factory=list)
    links: list[tuple[int, Attributes]] = field(default_factory=list)
    demands: list[tuple[int, Attributes]] = field(default_factory=list)
    paths: dict[str, list[list[str]]] = field(default_factory=dict)
    hop_limits: int = 0

    def contents(self, origin: Origin) -> Contents:
        return Contents(partial(self._topology, origin), self._traffic)

    def _table(self, rows: list[tuple[int, Attributes]], roles: Roles, origin: Origin) -> Table:
        table = from_records([row for _, row in rows], roles, origin, [line for line, _ in rows])
        stated = self.meta.get("unit", "")
        if stated and not rate_unit(stated) and origin.options.unit is None:
            raise origin.error(f"the unit {quoted(stated)} is not one of rate; give --unit")
        return in_stated_unit(table, stated)

    def _topology(self, origin: Origin) -> Topology:
        links = read_links(self._table(self.links, LINK_ROLES, origin))
        for link in links:
            link.capacity = link.capacity or math.nan
        hint = "SNDlib's modules for purchase are not installed capacity"
        return Topology(origin, links, self.nodes, closed=True, capacity_hint=hint)

    def _traffic(self, origin: Origin) -> Traffic:
        traffic = read_demands(self._table(self.demands, DEMAND_ROLES, origin), words={})
        position = {name: index for index, name in enumerate(traffic.ids or ())}
        for name in self.paths.keys() - position.keys():
            raise origin.error(f"there are admissible paths for an unknown demand {quoted(name)}")
        if self.hop_limits:
            origin.note(f"Not used: the hop limits of {counted(self.hop_limits, 'demand')}.")
        routes = {position[name]: paths for name, paths in self.paths.items() if paths}
        return replace(traffic, routes=routes, merge=not routes, moment=self.meta.get("time", ""))


def read_native(text: str, origin: Origin) -> Contents:
    text = re.sub(r"(?m)(?:^|[ \t])#.*", "", text)
    instance = _Instance()
    for section, line, entry in _entries(text, origin):
        fields = entry.groupdict()
        if section == "META":
            instance.meta[fields["key"]] = fields["value"].strip()
        elif section == "NODES":
            position = coordinates((fields["position"] or "").split())
            instance.nodes.append(Node(fields["id"], fields["id"], None, position, line))
        elif section == "LINKS":
            instance.links.append((line, dict(fields)))
        elif section == "DEMANDS":
            instance.hop_limits += fields.pop("hops").strip().isdigit()
            instance.demands.append((line, dict(fields)))
        else:
            paths = re.findall(r"\(([^()]*)\)", fields["paths"])
            instance.paths[fields["id"]] = [path.split() for path in paths]
    if not (instance.nodes or instance.demands):
        raise origin.error("this SNDlib file has neither nodes nor demands")
    return instance.contents(origin)


def _entries(text: str, origin: Origin) -> Iterator[tuple[str, int, re.Match[str]]]:
    position, counted_to, line = 0, 0, 1
    while title := _SECTION.search(text, position):
        position = title.end()
        while True:
            position = _BLANKS.match(text, position).end()  # type: ignore[union-attr]
            line += text.count("\n", counted_to, position)
            counted_to = position
            if text.startswith(")", position):
                break
            entry = _ENTRIES[title[1]].match(text, position)
            if entry is None:
                fault = "is not closed" if position == len(text) else "has a malformed entry"
                raise origin.error(f"the {title[1]} section {fault}", line)
            yield title[1], line, entry
            position = entry.end()


def read_xml(root: Element, origin: Origin) -> Contents:
    instance = _Instance({key: root.text_at("meta", key) for key in ("unit", "time")})
    for node in root.all("networkStructure", "nodes", "node"):
        name = node.attributes.get("id", "")
        position = coordinates([node.text_at("coordinates", axis) for axis in "xy"])
        instance.nodes.append(Node(name, name, None, position, node.line))
    for link in root.all("networkStructure", "links", "link"):
        capacity = link.text_at("preInstalledModule", "capacity")
        instance.links.append((link.line, _ends(link) | {"capacity": capacity}))
    for demand in root.all("demands", "demand"):
        rate = demand.text_at("demandValue")
        instance.demands.append((demand.line, _ends(demand) | {"rate": rate}))
        instance.hop_limits += demand.text_at("maxPathLength").isdigit()
        if paths := demand.all("admissiblePaths", "admissiblePath"):
            links = [[link.text.strip() for link in path.all("linkId")] for path in paths]
            instance.paths[demand.attributes.get("id", "")] = links
    return instance.contents(origin)


def _ends(element: Element) -> Attributes:
    ends: Attributes = {end: element.text_at(end) for end in ("source", "target")}
    return ends | {"id": element.attributes.get("id", "")}

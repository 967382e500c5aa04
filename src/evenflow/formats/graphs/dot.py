"""Graphviz DOT, by recursive descent over the grammar in Graphviz's manual.

pydot takes milliseconds for each edge, and twice as long for each level of subgraphs, so a few
hundred bytes would stall it for hours.
"""

import re
from dataclasses import dataclass, field
from itertools import pairwise, product

from evenflow.formats import limits
from evenflow.formats.contents import Contents
from evenflow.formats.graphs.attributes import (
    AttributeBudget,
    Attributes,
    Graph,
    graph_contents,
    node,
)
from evenflow.formats.graphs.tokens import Token, tokens
from evenflow.formats.origin import Origin
from evenflow.formats.wording import quoted

_GRAMMAR = re.compile(
    r"(?P<skip>\s+|//.*|#.*|/\*(?s:.*?)\*/)"
    r"|(?P<mark>--|->|[{}\[\]=;,:+])"
    r'|"(?P<string>(?:[^"\\]|\\(?s:.))*+)"'
    r"|<(?P<html>(?:[^<>]|<[^<>]*+>)*+)>"
    r"|(?P<word>-?(?:[\w.]|[^\x00-\x7f]|(?<=\d[eE])[+-](?=\d))+)"
)
_ENDS = ("source", "target")
_END = Token("end", "the end of the file", 0)


@dataclass
class _Scope:
    """A graph or subgraph: its default attributes, and the nodes named within it."""

    defaults: dict[str, Attributes]
    depth: int = 0
    members: dict[str, None] = field(default_factory=dict)

    def inner(self) -> "_Scope":
        return _Scope(
            {kind: dict(values) for kind, values in self.defaults.items()}, self.depth + 1
        )


def read_dot(text: str, origin: Origin) -> Contents:
    return graph_contents(_Parser(text, origin).graph(), origin)


class _Parser:
    def __init__(self, text: str, origin: Origin) -> None:
        self.origin = origin
        self.stream = tokens(text, _GRAMMAR, origin)
        self.next = next(self.stream, _END)
        self.nodes: dict[str, Attributes] = {}
        self.result = Graph()
        self.budget = AttributeBudget(origin)
        self.strict: dict[tuple[str, ...], Attributes] | None = None

    def graph(self) -> Graph:
        self.strict = {} if self.accept("strict") else None
        self.result.directed = self.accept("digraph")
        if not self.result.directed:
            self.expect("graph")
        if not self.at("{"):
            self.name()
        scope = _Scope({"graph": {}, "node": {}, "edge": {}})
        self.block(scope)
        self.accept(";")
        if self.next is not _END:
            raise self.origin.error("there is more after the first graph", self.next.line)
        self.result.attributes = {"unit": scope.defaults["graph"].get("unit")}
        self.result.nodes = [node(name, attributes) for name, attributes in self.nodes.items()]
        return self.result

    def block(self, scope: _Scope) -> None:
        self.origin.require_at_most(scope.depth, limits.MAX_NESTING, "levels of nesting")
        self.expect("{")
        while not self.accept("}"):
            if not self.accept(";"):
                self.statement(scope)

    def statement(self, scope: _Scope) -> None:
        for kind, defaults in scope.defaults.items():
            if self.accept(kind):
                defaults.update(self.attributes())
                return
        line = self.next.line
        groups = [self.endpoints(scope)]
        while self.accept("->" if self.result.directed else "--"):
            groups.append(self.endpoints(scope))
        given = self.attributes()
        if len(groups) == 1:
            self.budget.spend(given, len(groups[0]))
            for name in groups[0]:
                self.nodes[name].update(given)
        for tails, heads in pairwise(groups):
            edges = len(self.result.edges) + len(tails) * len(heads)
            self.origin.require_at_most(edges, limits.MAX_LINKS, "links")
            longest = {"": max([*tails, *heads], key=len, default="")}
            self.budget.spend(scope.defaults["edge"] | given | longest, len(tails) * len(heads))
            for ends in product(tails, heads):
                self.add_edge(ends, scope.defaults["edge"], given, line)

    def endpoints(self, scope: _Scope) -> list[str]:
        """The nodes of a subgraph or of a list, or none for an assignment such as `a = b`."""
        if self.accept("subgraph") and not self.at("{"):
            self.name()
        if self.at("{"):
            for defaults in scope.defaults.values():
                self.budget.spend(defaults)
            self.block(inner := scope.inner())
            scope.members.update(inner.members)
            return list(inner.members)
        names: list[str] = []
        while not names or self.accept(","):
            names.append(self.name())
            if self.accept("="):
                scope.defaults["graph"][names[0]] = self.name()
                return []
            while self.accept(":"):
                self.name()
        for name in names:
            scope.members[name] = None
            if name not in self.nodes:
                self.budget.spend(scope.defaults["node"])
                self.nodes[name] = dict(scope.defaults["node"])
        return names

    def add_edge(
        self, ends: tuple[str, str], defaults: Attributes, given: Attributes, line: int
    ) -> None:
        key = ends if self.result.directed else tuple(sorted(ends))
        edge = None if self.strict is None else self.strict.get(key)
        if edge is None:
            edge = defaults | {"source": ends[0], "target": ends[1]}
            self.result.edges.append(edge)
            self.result.edge_lines.append(line)
        else:
            self.origin.note("Merged duplicate edges, as a strict graph asks.")
        if self.strict is not None:
            self.strict[key] = edge
        # In DOT, `target` is a web link's window; and only these two arrow styles change meaning.
        edge.update({name: value for name, value in given.items() if name not in _ENDS})
        if edge.pop("dir", None) in ("both", "none"):
            edge["direction"] = "two-way"

    def attributes(self) -> Attributes:
        found: Attributes = {}
        while self.accept("["):
            while not self.accept("]"):
                name = self.name()
                found[name] = self.name() if self.accept("=") else "true"
                if not self.accept(","):
                    self.accept(";")
        return found

    def name(self) -> str:
        parts: list[str] = []
        while not parts or self.accept("+"):
            kind, text, _ = self.next
            if kind in ("mark", "end"):
                raise self.unexpected("a name")
            parts.append(text.replace("\\\n", "").replace('\\"', '"') if kind == "string" else text)
            self.next = next(self.stream, _END)
        return "".join(parts)

    def at(self, text: str) -> bool:
        return self.next.kind in ("mark", "word") and self.next.text.lower() == text

    def accept(self, text: str) -> bool:
        found = self.at(text)
        if found:
            self.next = next(self.stream, _END)
        return found

    def expect(self, text: str) -> None:
        if not self.accept(text):
            raise self.unexpected(quoted(text))

    def unexpected(self, wanted: str) -> Exception:
        found = self.next.text if self.next is _END else quoted(self.next.text)
        return self.origin.error(f"DOT needs {wanted} here, not {found}", self.next.line or None)

"""Demands given as objects, from Python or from JSON."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from evenflow.formats import limits
from evenflow.formats.contents import Traffic
from evenflow.formats.demand_table import measured_rates, read_demands, require_rate
from evenflow.formats.matrix import all_pairs
from evenflow.formats.origin import Origin
from evenflow.formats.table.headings import DEMAND_ROLES
from evenflow.formats.table.measures import in_stated_unit
from evenflow.formats.table.table import from_records, text_of

_ROW = ("source", "target", "rate", "weight", "priority")
_WANTED = "demands must be rows of source, target and rate, or a mapping from pairs to rates"


def read_demand_objects(demands: Any, origin: Origin, unit: object = None) -> Traffic:
    """Rows, dicts, `{(source, target): rate}`, `{source: {target: rate}}` or a square array."""
    if isinstance(demands, np.ndarray):
        return _square(demands, origin)
    if hasattr(demands, "columns") and hasattr(demands, "to_dict"):
        demands = demands.to_dict("records")
    rows = _mapped(demands, origin) if isinstance(demands, Mapping) else demands
    if isinstance(rows, str | bytes) or not isinstance(rows, Iterable):
        raise origin.error(_WANTED)
    records = [_record(row, number, origin) for number, row in enumerate(rows, 1)]
    origin.require_at_most(len(records), limits.MAX_DEMANDS, "demands")
    routes = {
        row: _paths(paths, origin)
        for row, record in enumerate(records)
        if (paths := record.pop("tunnels", None)) is not None
    }
    table = in_stated_unit(from_records(records, DEMAND_ROLES, origin), unit)
    require_rate(table, records[0] if records else {}, None)
    traffic = read_demands(table)
    return replace(traffic, routes=routes, merge=False) if routes else traffic


def _mapped(demands: Mapping[Any, Any], origin: Origin) -> Iterable[Any]:
    for key, value in demands.items():
        if isinstance(value, Mapping) and not value.keys() & {"source", "rate"} - _nodes(origin):
            yield from ((key, target, rate) for target, rate in value.items())
        elif isinstance(key, tuple) and len(key) == 2:
            fields = value if isinstance(value, Mapping) else {"rate": value}
            yield {"source": key[0], "target": key[1], **fields}
        elif isinstance(value, Mapping):
            yield {"id": key, **value}
        else:
            raise origin.error(_WANTED)


def _nodes(origin: Origin) -> set[str]:
    return {name for name in ("source", "rate") if name in (origin.nodes or ())}


def _record(row: object, number: int, origin: Origin) -> dict[str, object]:
    if isinstance(row, Mapping):
        return {str(key): value for key, value in row.items()}
    if isinstance(row, list | tuple) and 2 <= len(row) <= len(_ROW):
        return dict(zip(_ROW, row, strict=False))
    raise origin.error(f"entry {number}: {_WANTED}")


def _paths(paths: object, origin: Origin) -> list[list[str]]:
    if not isinstance(paths, list) or not all(isinstance(path, list) for path in paths):
        raise origin.error("a demand's tunnels must be lists of link ids")
    return [[text_of(link) for link in path] for path in paths]


def _square(matrix: Any, origin: Origin) -> Traffic:
    size = len(origin.nodes or ())
    if matrix.shape != (size, size):
        raise origin.error(f"a matrix of demands must be {size} by {size}, not {matrix.shape}")
    table = from_records([{"rate": rate} for rate in matrix.ravel().tolist()], DEMAND_ROLES, origin)
    return all_pairs(origin, size, measured_rates(table))

"""Square traffic matrices, with node names around them or bare."""

import re
from collections.abc import Sequence

import numpy as np

from evenflow.formats.contents import Traffic
from evenflow.formats.csv_text import unescape
from evenflow.formats.demand_table import measured_rates
from evenflow.formats.node_names import NodeNames
from evenflow.formats.origin import Origin
from evenflow.formats.table.headings import DEMAND_ROLES, assign
from evenflow.formats.table.measures import UNKNOWN
from evenflow.formats.table.numbers import looks_numeric
from evenflow.formats.table.sheet import Row, Sheet, trimmed
from evenflow.formats.table.table import TOTAL, Table, from_grid
from evenflow.formats.wording import listed, quoted
from evenflow.model.arrays import Floats

_TARGETS_DOWN = re.compile(r"(?i)(to|dst|dest\w*|target)\W*[\\/]\W*(from|src|source|origin)")


def is_rate_like(cells: Sequence[str]) -> bool:
    """Whether most cells could be rates. One typing error must not hide the kind of table."""
    sample = cells[:200]
    return 2 * sum(looks_numeric(c) or c.lower() in UNKNOWN for c in sample) > len(sample)


def find_matrix_header(sheet: Sheet, nodes: NodeNames) -> Row | None:
    """A row of mostly node names, with rates under it."""
    for row, below in zip(sheet.head, sheet.head[1:], strict=False):
        names = [unescape(cell) for cell in trimmed(row.cells)[1:201] if cell]
        known = sum(name in nodes for name in names)
        if not names or 2 * known < len(names) or not is_rate_like(_after_label(below.cells)):
            continue
        corner = row.cells[0]
        if corner and unescape(corner) in nodes:
            # The top row of bare numbers, or a list such as A,B,10, also starts with a node.
            numeric = any(map(looks_numeric, trimmed(row.cells)))
            if numeric and not _counts_through(row, sheet):
                continue
        elif looks_numeric(corner) or len(assign(row.cells[:9], DEMAND_ROLES)) > known:
            continue
        return row
    return None


def _after_label(cells: list[str]) -> list[str]:
    start = next((index for index, cell in enumerate(cells) if cell), 0)
    return cells[start + 1 :] or [""]


def _counts_through(row: Row, sheet: Sheet) -> bool:
    """Whether numeric names head a matrix: they are all distinct, with a row under each."""
    names = trimmed(row.cells)
    rows = sum(other.line > row.line for other in sheet.rows())
    ordered = names == [str(n) for n in range(int(names[0] == "1"), len(names) + (names[0] == "1"))]
    return ordered and rows == len(names) == len(sheet.origin.nodes or ())


def read_matrix(sheet: Sheet, header: Row) -> Traffic:
    origin, nodes = sheet.origin, sheet.origin.nodes or NodeNames(())
    cells = trimmed(header.cells)
    below = [row.cells for row in sheet.head if row.line > header.line]
    label = 0
    if unescape(cells[0]) in nodes:
        # Without a corner cell, either the rows are one cell longer or they have no names.
        longer = max(len(trimmed(row)) for row in below) > len(cells)
        named = longer or not is_rate_like([row[0] for row in below])
        cells, label = (["", *cells], 0) if named else (cells, -1)
    else:
        label = next(index for index, cell in enumerate(below[0]) if cell)
    at = [i for i in range(label + 1, len(cells)) if not _is_total(cells[i], nodes)]
    columns = [unescape(cells[index]) for index in at]
    _require_distinct(columns, [header.line] * len(columns), "column", sheet)
    table = from_grid(sheet, Row(header.line, cells), {"source": label} if label >= 0 else {}, at)
    rows = table.texts("source") if label >= 0 else columns
    if len(rows) != table.size:
        cause = f"the matrix has {len(columns)} columns but {table.size} rows without names"
        raise origin.error(cause, header.line)
    kept = [row for row, name in enumerate(rows) if not _is_total(name, nodes)]
    _require_distinct([rows[row] for row in kept], [table.line(row) for row in kept], "row", sheet)
    transposed = label >= 0 and _TARGETS_DOWN.match(cells[label]) is not None
    return _traffic(table, [*columns, *(rows[row] for row in kept)], kept, transposed)


def _is_total(name: str, nodes: NodeNames) -> bool:
    return TOTAL.fullmatch(name) is not None and name not in nodes


def _require_distinct(names: list[str], lines: Sequence[int | None], of: str, sheet: Sheet) -> None:
    seen: set[str] = set()
    nodes = sheet.origin.nodes or NodeNames(())
    for name, line in zip(names, lines, strict=True):
        if name in seen:
            raise sheet.origin.error(f"{quoted(name)} heads more than one {of}", line)
        if name not in nodes:
            cause = nodes.unknown(name) if name else f"a {of} of the matrix has no name"
            raise sheet.origin.error(cause, line)
        seen.add(name)


def _traffic(table: Table, names: list[str], kept: list[int], transposed: bool) -> Traffic:
    width = len(names) - len(kept)
    rates = measured_rates(table).reshape(table.size, width)[kept]
    row, column = (index.astype(np.int32) for index in np.nonzero(rates))
    down, across = ("targets", "sources") if transposed else ("sources", "targets")
    table.origin.note(f"Read the matrix's rows as {down} and its columns as {across}.")
    if len(kept) != width:
        table.origin.note(f"The matrix is not square: it is {len(kept):,} by {width:,}.")
    return Traffic(
        origin=table.origin,
        names=names,
        source=column if transposed else row + np.int32(width),
        target=row + np.int32(width) if transposed else column,
        rate=rates[row, column],
        lines=None if table.lines is None else table.lines[kept][row],
    )


def read_bare_matrix(sheet: Sheet, first: Row, size: int) -> Traffic:
    table = from_grid(sheet, Row(first.line - 1, [""] * size), {}, list(range(size)))
    if table.size != size:
        cause = f"the matrix has {table.size:,} rows, but the network has {size:,} nodes"
        raise sheet.origin.error(cause, first.line)
    return all_pairs(sheet.origin, size, measured_rates(table))


def all_pairs(origin: Origin, size: int, rate: Floats) -> Traffic:
    """Traffic from matrices laid out row after row, which name no nodes."""
    nodes = origin.nodes or NodeNames(())
    order = listed([nodes.names[node] for node in nodes.by_number])
    origin.note(f"The matrix names no nodes; read its rows as sources in the order {order}.")
    source, target = np.divmod(np.arange(size * size, dtype=np.int32), np.int32(size))
    names = [str(number) for number in range(size)]
    return Traffic(
        origin=origin, names=names, source=source, target=target, rate=rate, numbered=True
    )

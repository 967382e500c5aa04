"""Series laid out across: a row for each time, or a column for each time."""

import re
from dataclasses import replace

import numpy as np

from evenflow.formats.contents import Traffic
from evenflow.formats.demand_table import joined_time, measured_rates, read_ends
from evenflow.formats.matrix import all_pairs
from evenflow.formats.node_names import NodeNames
from evenflow.formats.table.dates import Times, date_in, read_times
from evenflow.formats.table.headings import DEMAND_ROLES, Heading, assign, heading
from evenflow.formats.table.sheet import Row, Sheet, trimmed
from evenflow.formats.table.table import TOTAL, Table, from_grid
from evenflow.formats.units import rate_unit
from evenflow.formats.wording import quoted

_BETWEEN = re.compile(r"\s*(?:[-=]*>|→|\bto\b|_to_|-to-|--|__|[-–_:,;|/.])\s*|\s+")
_IN_BRACKETS = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


def find_pair_header(sheet: Sheet, nodes: NodeNames) -> Row | None:
    """A row in which most headings after the first name two nodes, as `A->B` does."""
    for row in sheet.head[:20]:
        headings = trimmed(row.cells)[1:41]
        pairs = sum(bool(_pairs(cell, nodes)) for cell in headings)
        if pairs and 2 * pairs >= len(headings) and not _is_data(row.cells):
            return row
    return None


def _is_data(cells: list[str]) -> bool:
    """With nodes that are numbers, a rate such as 1.5 would pass for the pair 1 and 5."""
    return bool(re.fullmatch(r"[\d.,eE+ -]*", "".join(cells[1:41])) and re.search(r"\d", cells[0]))


def _pairs(text: str, nodes: NodeNames) -> list[tuple[str, str]]:
    for name in dict.fromkeys((text, _IN_BRACKETS.sub("", text), text.strip("()"))):
        cuts = ((name[: cut.start()], name[cut.end() :]) for cut in _BETWEEN.finditer(name[:400]))
        if pairs := [(a, b) for a, b in cuts if a in nodes and b in nodes]:
            return pairs
    return []


def read_pair_columns(sheet: Sheet, header: Row) -> Traffic:
    origin, nodes = sheet.origin, sheet.origin.nodes or NodeNames(())
    cells = trimmed(header.cells)
    clocks = {role: at[0] for role, at in assign(cells[:3], DEMAND_ROLES).items()}
    clocks = {role: clocks[role] for role in ("date", "time") if role in clocks}
    if not clocks and not _pairs(cells[0], nodes):
        clocks = {"time": 0}
    first = max(clocks.values(), default=-1) + 1
    at = [i for i in range(first, len(cells)) if not TOTAL.fullmatch(cells[i])]
    ends: list[str] = []
    for index in at:
        pairs = _pairs(cells[index], nodes)
        if len(pairs) != 1:
            trouble = "can be cut into two nodes in several ways" if pairs else "is not two nodes"
            cause = f"the heading {quoted(cells[index])} {trouble}; write it as SOURCE->TARGET"
            raise origin.error(cause, header.line)
        ends += pairs[0]
    table = from_grid(sheet, Row(header.line, cells), clocks, at)
    units = {unit for index in at if rate_unit(unit := _bracketed(cells[index]))}
    if len(units) > 1:
        raise origin.error("the headings name different units; put units in the cells", header.line)
    table.columns["rate"].heading = Heading("rate", unit="".join(units))
    source = np.arange(0, len(ends), 2, dtype=np.int32)
    return Traffic(
        origin=origin,
        names=ends,
        source=source,
        target=source + np.int32(1),
        rate=measured_rates(table).reshape(table.size, len(at)),
        times=_row_times(table),
    )


def _bracketed(cell: str) -> str:
    return heading("x" + found[0]).unit if (found := _IN_BRACKETS.search(cell)) else ""


def read_matrix_lines(sheet: Sheet, first: Row, size: int) -> Traffic:
    """One matrix a line, row after row, perhaps after a time in one or two cells."""
    width = len(trimmed(first.cells))
    extra = width - size * size
    clocks = dict(zip(("date", "time")[2 - extra :], range(extra), strict=True))
    table = from_grid(sheet, Row(first.line - 1, [""] * width), clocks, list(range(extra, width)))
    short = (row for row in sheet.rows() if row.line > first.line and len(row.cells) < width)
    if row := next(short, None):
        cause = f"this matrix has {len(row.cells):,} numbers where {width:,} are expected"
        raise sheet.origin.error(cause, row.line)
    rates = measured_rates(table).reshape(table.size, size * size)
    return replace(all_pairs(sheet.origin, size, rates), times=_row_times(table))


def _row_times(table: Table) -> Times:
    days, clocks = table.texts("date"), table.texts("time")
    if "date" in table.columns and "time" in table.columns:
        cells = list(map(joined_time, days, clocks))
    elif "date" in table.columns or "time" in table.columns:
        cells = days if "date" in table.columns else clocks
    else:
        cells = [str(row + 1) for row in range(table.size)]
    return read_times(cells, table.origin.options.dates, table.error)


def time_columns(header: Row) -> list[int]:
    """The columns of a table of demands that are headed by a date or a time of day."""
    return [
        index
        for index, cell in enumerate(header.cells)
        if date_in(cell) == 0 or re.fullmatch(r"\d\d?:\d\d(:\d\d)?|[tT]?\d+", cell)
    ]


def read_time_columns(sheet: Sheet, header: Row) -> Traffic:
    at, origin = time_columns(header), sheet.origin
    found = assign(header.cells, DEMAND_ROLES)
    table = from_grid(sheet, header, {end: found[end][0] for end in ("source", "target")}, at)
    names, source, target = read_ends(table)
    return Traffic(
        origin=origin,
        names=names,
        source=source,
        target=target,
        rate=measured_rates(table).reshape(table.size, len(at)).T,
        lines=table.lines,
        times=read_times(
            [header.cells[index] for index in at],
            origin.options.dates,
            lambda _, cause: origin.error(cause, header.line),
        ),
    )

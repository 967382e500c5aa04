"""Cells to numbers, whichever marks separate their decimals and thousands."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evenflow.formats.limits import MAX_NUMBER
from evenflow.formats.table.columns import JOINT, Column
from evenflow.formats.table.sheet import Dots
from evenflow.formats.table.table import NUMERIC_ROLES, Table
from evenflow.formats.wording import quoted
from evenflow.model.arrays import Floats

_OTHER = {".": ",", ",": "."}
_CELL = re.compile(
    r"(?P<sign>[+-]?)(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’_](?=[0-9]{3}))*+)"
    r"(?P<exponent>[eE][+-]?[0-9]+)? *(?P<unit>[^#]*?)(?: +#.*)?",
    re.DOTALL,
)
_PLAIN = re.compile(r"[0-9.,eE+\-\0]*+")
_LIKE_THOUSANDS = {mark: re.compile(rf"[{mark}][0-9]{{3}}(?![0-9eE])") for mark in ".,"}
_LONGEST = 400


def _spelling(mark: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}([{_OTHER[mark]} '’_])(?:\d\d\1)*\d{{3}}(?:\1\d{{3}})*"
    return re.compile(rf"(?:\d*|{groups})(?:[{mark}]\d*)?")


def _proof(mark: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """Shapes that only make sense with this decimal mark, such as 2.5, 0.125 or 1,000,000."""
    m, other = re.escape(mark), re.escape(_OTHER[mark])
    after = r"\d\d?(?![\d.,])|\d{4}|\d+[eE][+-]?\d"
    before = (
        rf"(?<=\d{{4}}{m})|(?<=\d[{other} '’_\xa0\u202f]\d{{3}}{m})|(?<![\d]\d{m})(?<![1-9]{m})"
    )
    return re.compile(rf"{m}(?:{after}|(?:{before})\d)"), re.compile(rf"{other}\d{{2,3}}{other}\d")


_SPELLINGS = {mark: _spelling(mark) for mark in ".,"}
_PROOFS = {mark: _proof(mark) for mark in ".,"}


class CellError(Exception):
    """Why a cell cannot be read, to follow its name and text in a message."""


@dataclass(frozen=True)
class Measure:
    name: str
    words: Mapping[str, float]
    """Cells that are not numbers but mean something, in lower case; the empty one too."""
    unit: Callable[[str], float]
    """The size of a unit as spelled in a cell, or with "" that of bare numbers."""
    signed: bool = False


@dataclass(frozen=True, eq=False)
class NumberReader:
    """Reads a table's numeric columns, which settle the decimal mark between them."""

    table: Table

    def read(self, role: str, measure: Measure) -> Floats:
        if role not in self.table.columns:
            return np.full(self.table.size, measure.words[""])
        column = self.table.columns[role]
        values = np.empty(self.table.size * column.width)
        start = 0
        for block in column.blocks:
            numbers = self._plain(block, measure)
            if numbers is None:
                numbers = self._one_by_one(block, measure, column, start)
            values[start : start + len(numbers)] = numbers
            start += len(numbers)
        return values

    def _plain(self, block: str, measure: Measure) -> Floats | None:
        """A whole block at once, if it has only bare numbers that are beyond doubt."""
        if not _PLAIN.fullmatch(block):
            return None
        mark = "," if "," in block else "."
        try:
            if _LIKE_THOUSANDS[mark].search(block) and self._decimal_mark(mark) != mark:
                return None
            values = np.fromiter(map(float, block.replace(",", ".").split(JOINT)), np.float64)
            usable = values.min() >= 0 and values.max() < MAX_NUMBER
            if not usable or (mark == "," and "." in block):
                return None
            return _scaled(values, measure.unit(""))
        except (ValueError, CellError):
            return None

    def _one_by_one(self, block: str, measure: Measure, column: Column, start: int) -> Floats:
        cells = block.split(JOINT)
        known: dict[str, tuple[float, float]] = {}
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = self._cell(cell, measure)
            except CellError as error:
                row, place = divmod(start + cells.index(cell), column.width)
                where = f" (number {place + 1} in the row)" if column.width > 1 else ""
                cause = f"the {measure.name} {quoted(cell.strip())}{where} {error}"
                raise self.table.error(row, cause) from None
        values, sizes = np.array([known[cell] for cell in cells]).T
        return _scaled(values, sizes)

    def _cell(self, cell: str, measure: Measure) -> tuple[float, float]:
        text = unicodedata.normalize("NFKC", cell).strip().removeprefix("'").replace("−", "-")
        if text.lower() in measure.words:
            return measure.words[text.lower()], 1.0
        match = _CELL.fullmatch(text) if len(text) < _LONGEST else None
        if match is None:
            raise CellError("is not a number" if text else "is missing")
        value = float(match["sign"] + self._digits(match) + (match["exponent"] or ""))
        if value < 0 and not measure.signed:
            raise CellError("is negative")
        if abs(value) >= MAX_NUMBER:
            raise CellError("is too large")
        return value + 0.0, measure.unit(match["unit"])

    def _digits(self, match: re.Match[str]) -> str:
        digits = match["digits"]
        if digits.isdigit():
            return digits
        marks = [mark for mark in ".," if _SPELLINGS[mark].fullmatch(digits)]
        if not marks:
            raise CellError("is not a number")
        mark = marks[0]
        if len(marks) == 2 and (seen := next((m for m in ".," if m in digits), None)):
            mark = seen if match["exponent"] else self._decimal_mark(seen)
        return re.sub(rf"[^0-9{mark}]", "", digits).replace(",", ".")

    def _decimal_mark(self, seen: str) -> str:
        """The mark for a cell such as 1,500, which has `seen` before exactly three digits."""
        table = self.table
        if seen == "." and table.dots is Dots.DECIMAL:
            return "."
        chosen = {"point": ".", "comma": ",", None: None}[table.origin.options.decimal]
        mark = self._proven[0] if len(self._proven) == 1 else chosen
        if mark is None and seen == "." and not self._proven and table.dots is not Dots.DOUBTFUL:
            table.origin.note("Read points as in 1.500 as decimal; --decimal comma changes that.")
            return "."
        if mark is None:
            raise CellError(
                f"is ambiguous, as '{seen}' may mark decimals or thousands; "
                "give --decimal point or --decimal comma"
            )
        if mark != seen:
            table.origin.note(f"Read '{seen}' in numbers such as 1{seen}500 as marking thousands.")
        return mark

    @cached_property
    def _proven(self) -> list[str]:
        columns = [self.table.columns[role] for role in NUMERIC_ROLES if role in self.table.columns]
        blocks = [block for column in columns for block in column.blocks]
        typed = self.table.dots in (Dots.DECIMAL, Dots.TYPED)
        return [
            mark
            for mark, shapes in _PROOFS.items()
            if any(
                shape.search(block)
                for block in blocks
                if not (typed and "," not in block)
                for shape in (shapes[1:] if typed and mark == "." else shapes)
            )
        ]


def _scaled(values: Floats, sizes: Floats | float) -> Floats:
    """The products, made whole where only rounding keeps 1.1 G from being 1100 M."""
    if isinstance(sizes, float) and sizes == 1:
        return values
    products = values * sizes
    whole = np.rint(products)
    near = np.isclose(products, whole, rtol=math.ulp(1.0), atol=0) & (sizes != 1)
    return np.where(near, whole, products)


def looks_numeric(cell: str) -> bool:
    """Whether a cell starts as a number does, whatever its marks and unit."""
    return len(cell) < _LONGEST and _CELL.fullmatch(cell.strip()) is not None

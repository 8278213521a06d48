"""A table's cells under their headings, before a reader chooses the columns that it needs."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from lumastack_formats.errors import InputError
from lumastack_formats.tables.numerals import NO_VALUE, Ambiguous, Notation, is_number

Row = tuple[int, list[str]]
"""A line's number and its cells."""

_INDEX = (
    r"index|idx|#|no\.?|nr\.?|id|unnamed: ?\d+|level_0|pix(el)?s?([\W_]*(#|no|num\w*|index))?\.?"
)
_REMARKS = r"(notes?|remarks?|comments?|memo|labels?|status|flags?|date|time(stamp)?)([\W_].*)?"
_LIKE_A_NUMBER = re.compile(r"(?!\d+([-/.])\d+\1\d|\d+:\d\d)[-+<>~]?\.?\d")


@dataclass(frozen=True)
class Sheet:
    path: Path
    names: list[str]
    """The heading of each column, or "" where there is none."""
    rows: list[Row]
    """Each has a cell for every column."""
    delimiter: str = " "
    units: dict[int, str] = field(default_factory=dict)
    """By column, the unit that followed its numbers."""
    subheadings: dict[int, str] = field(default_factory=dict)
    """By column, the row of units under the headings."""
    groups: dict[int, str] = field(default_factory=dict)
    """By column, the row over the headings."""
    preamble: str = ""
    """All the text before the first row."""

    def cells(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self.rows]

    def headed(self, pattern: str, among: Sequence[int] | None = None) -> list[int]:
        """The columns whose whole heading fits, in any letter case."""
        columns = range(len(self.names)) if among is None else among
        return [n for n in columns if re.fullmatch(pattern, self.names[n], re.IGNORECASE)]

    def description(self, column: int) -> str:
        """A column's heading with its unit, wherever that was written."""
        parts = self.names[column], self.subheadings.get(column), self.units.get(column)
        return " ".join(filter(None, parts))

    def numeric(self) -> list[int]:
        """The columns that hold any number, remarks aside."""
        # An unquoted 1,200 or 0,5 spills into the next column, and must be seen there.
        remarks = self.headed(_REMARKS) if self.delimiter != "," else []
        columns = [n for n in range(len(self.names)) if any(map(is_number, self.cells(n)))]
        kept = [n for n in columns if n not in remarks]
        return kept if len(kept) > 1 else columns

    def measured(self) -> list[int]:
        """The `numeric` columns, and those that have lost all their numbers."""
        numeric, remarks = set(self.numeric()), set(self.headed(_REMARKS))
        return [
            n
            for n in range(len(self.names))
            if n in numeric or (n not in remarks and self._has_lost_its_numbers(n))
        ]

    def counts_rows(self, column: int) -> bool:
        """Whether it runs 0, 1, 2 or 1, 2, 3 and so on, in any order."""
        cells = self.cells(column)
        found = {re.sub(r"[.,]0+$", "", cell) for cell in cells}
        return any(found == {str(n + first) for n in range(len(cells))} for first in (0, 1))

    def is_index(self, column: int) -> bool:
        """Whether its heading, or the lack of one among headings, says that it numbers the rows."""
        if self.names[column]:
            return bool(self.headed(_INDEX, [column]))
        return any(self.names) and self.counts_rows(column)

    def numbers(self, column: int, rows: Sequence[Row] | None = None) -> list[float]:
        rows = self.rows if rows is None else rows
        cells = [cells[column] for _, cells in rows]

        def refusal(cell: str, cure: str) -> InputError:
            found = f"holds {cell[:30]!r}" if cell else "is empty"
            line = rows[cells.index(cell)][0]
            return InputError(f"{self.path}: line {line}, column {column + 1} {found}{cure}")

        for cell in cells:
            if not is_number(cell):
                raise refusal(cell, ": put a number there, or remove the column")
        try:
            values = self._notation.values(cells)
        except Ambiguous as error:
            cell, mark = error.args
            cure = "save the numbers with no thousands separator, and not with 3 decimals"
            raise refusal(cell, f", whose {mark} may mark thousands or decimals: {cure}") from None
        for cell, value in zip(cells, values, strict=True):
            if not math.isfinite(value):
                raise refusal(cell, ", which is too large: correct it")
        return values

    @cached_property
    def _notation(self) -> Notation:
        return Notation.of((cell for _, cells in self.rows for cell in cells), self.delimiter)

    def _has_lost_its_numbers(self, column: int) -> bool:
        if not (cells := [cell for cell in self.cells(column) if cell]):
            return bool(self.names[column])
        lost = sum(bool(NO_VALUE.fullmatch(c) or _LIKE_A_NUMBER.match(c)) for c in cells)
        return 2 * lost > len(self.rows)

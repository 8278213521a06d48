"""A table's cells under their headings, before a reader chooses the columns that it needs."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from lumastack_formats.errors import InputError
from lumastack_formats.tables.numerals import (
    NO_VALUE,
    Ambiguous,
    Notation,
    Verdicts,
    is_number,
    split_thousands,
    value_of,
)

Row = tuple[int, list[str]]
"""A line's number and its cells."""

_INDEX = (
    r"index|idx|#|no\.?|nr\.?|id|unnamed: ?\d+|level_0|pix(el)?s?([\W_]*(#|no|num\w*|index))?\.?"
)
_FREE_TEXT = r"(notes?|remarks?|comments?|memo)([\W_].*)?"
_REMARKS = rf"{_FREE_TEXT}|(labels?|status|flags?|conditions?|date|time(stamp)?)([\W_].*)?"
_ONE_OF_A_SERIES = r"[a-z]+[\W_]+(\d.*|[a-z])"
_LIKE_A_NUMBER = re.compile(r"(?!\d+([-/.])\d+\1\d|\d+:\d\d)[-+<>~]?\.?\d")
# Such as "20 mA drive", which is a remark if the rows repeat it.
_PHRASE = re.compile(r"[\d.]*+ ?[^\W\d_][^\W\d]*+( .*)?|\d++°[CF].*")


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
    verdicts: Verdicts = field(default_factory=dict)

    def judged(self, verdicts: Verdicts) -> "Sheet":
        """With more evidence on numbers like 37,035. Earlier verdicts, and doubts, stand."""
        return replace(self, verdicts={**verdicts, **self.verdicts}) if verdicts else self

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
        remarks = self._remarks()
        columns = [n for n in range(len(self.names)) if any(map(is_number, self.cells(n)))]
        if len(kept := [n for n in columns if n not in remarks]) < 2:
            return columns
        if self.delimiter == ",":
            for column in remarks:
                self._refuse_spill(column)
        return kept

    def measured(self) -> list[int]:
        """The `numeric` columns, and those that have lost all their numbers."""
        numeric, remarks = set(self.numeric()), set(self._remarks())
        return [
            n
            for n in range(len(self.names))
            if n in numeric or (n not in remarks and self._has_lost_its_numbers(n))
        ]

    def rough(self, column: int, groups: str = "") -> list[float]:
        """Its values, to tell what kind of column it is, or none unless all cells are numbers."""
        cells = self.cells(column)
        return [value_of(cell, groups) for cell in cells] if all(map(is_number, cells)) else []

    def counts_rows(self, column: int) -> bool:
        """Whether it runs 0, 1, 2 or 1, 2, 3 and so on, in any order."""
        counts = ([*range(first, first + len(self.rows))] for first in (0, 1))
        return any(
            sorted(self.rough(column, groups)) == count for count in counts for groups in ("", ",.")
        )

    def has_equal_steps(self, column: int) -> bool:
        """Whether it is an arithmetic progression, and not constant."""
        for groups in ("", ",."):
            steps = [b - a for a, b in pairwise(self.rough(column, groups))]
            if steps and steps[0] and all(math.isclose(s, steps[0], rel_tol=1e-5) for s in steps):
                return True
        return False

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
            values = self._notation.values(cells, self.verdicts)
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

    def _remarks(self) -> list[int]:
        """The columns so headed, less those like "Time 10" that head a curve with a peak."""

        def is_curve(column: int) -> bool:
            values = self.rough(column)
            has_peak = len(set(values)) > 3 and sorted(values) not in (values, values[::-1])
            return has_peak and bool(self.headed(_ONE_OF_A_SERIES, [column]))

        return [column for column in self.headed(_REMARKS) if not is_curve(column)]

    def _refuse_spill(self, column: int) -> None:
        """An unquoted 1,200 or 0,5 pushes a number into the remarks after it."""
        if self.rough(column) and not self.headed(_FREE_TEXT, [column]):
            return
        for line, cells in self.rows:
            if not is_number(cells[column]):
                continue
            head = cells[: column + 1]
            may_be_decimal = any(a.isdigit() and b.isdigit() for a, b in pairwise(head))
            if split_thousands(head) or (may_be_decimal and not self._notation.decimal_marks):
                raise InputError(
                    f"{self.path}: line {line}, column {column + 1} holds {cells[column][:30]!r} "
                    "among remarks, as if a comma had split a number: put such a number in quotes, "
                    "or remove the column"
                )

    def _has_lost_its_numbers(self, column: int) -> bool:
        if not (cells := [cell for cell in self.cells(column) if cell]):
            return bool(self.names[column])
        if len(set(cells)) <= min(3, len(cells) / 2) and all(map(_is_phrase, cells)):
            return False
        lost = sum(bool(NO_VALUE.fullmatch(c) or _LIKE_A_NUMBER.match(c)) for c in cells)
        return 2 * lost > len(self.rows)


def _is_phrase(cell: str) -> bool:
    return bool(_PHRASE.fullmatch(cell)) and not NO_VALUE.fullmatch(cell)

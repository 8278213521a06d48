"""Numbers as cells spell them: with either decimal mark, grouped thousands, or a unit."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

UNIT = r"nm|[µμu]m|mm|cm|mils?|in|inch(?:es)?|px|pixels?|%|cd/m[2²]|nits?"
NO_VALUE = re.compile(r"[-+]?(nan|inf(inity)?|n/?a|null|none|#[a-z/0]+[!?]|#n/a|-+|∞)", re.I)

_PLAIN = r"(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:e[-+]?\d++)?"
_GROUPED = r"[1-9]\d{0,2}(?P<group>[.,'])\d{3}(?:(?P=group)\d{3})*+(?:(?!(?P=group))[.,]\d*+)?"
_IS_PLAIN = re.compile(rf"[-+]?{_PLAIN}", re.I)
_IS_GROUPED = re.compile(rf"[-+]?{_GROUPED}")
_NUMBER = re.compile(rf"[-+]?(?:{_PLAIN}|{_GROUPED})", re.I)
EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
WHOLE = re.compile(r"[-+]?[1-9]\d{0,2}")
_WITH_UNIT = re.compile(rf"(?P<number>[-+−\d.,'\u00a0\u202f]++) ?(?P<unit>{UNIT})", re.I)
# Such as "Spectral Data 380[nm]" or "380nm(mW/m^2)".
_WAVELENGTH = re.compile(
    r"[^\d]{0,40}?(?P<number>\d[\d.,]*+) ?[\[(]?(?P<unit>nm[\])]?(?: ?[\[(].{0,40})?)", re.I
)
_NAMES = {",": "comma", ".": "point"}

Verdicts = Mapping[str, bool | None]
"""By mark, whether it groups thousands in numbers like 37,035, or None if that is in doubt."""


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def split_thousands(cells: Sequence[str]) -> list[str]:
    """The numbers like 1,200 that neighbouring cells would be, had a comma not parted them."""
    joined = (f"{one},{other}" for one, other in pairwise(cells))
    return [cell for cell in joined if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}(\.\d+)?", cell)]


def cleaned(cell: str, *, spaces_group: bool) -> str:
    """A number in ASCII, with an apostrophe for any space between thousands; a word as it is."""
    if is_number(cell := cell.strip()) and cell.isascii():
        return cell
    plain = re.sub("[\u00a0\u2009\u202f\u2019" + " " * spaces_group + "]", "'", cell)
    plain = unicodedata.normalize("NFKC", plain).replace("−", "-").rstrip("'")
    return plain if is_number(plain) else cell


def strip_units(rows: Sequence[list[str]]) -> dict[int, str]:
    """Leave bare numbers in each column whose numbers mostly have one unit and label.

    Returns those columns' units. A cell with any other unit stays a word.
    """
    forms: dict[int, dict[tuple[str, str], list[tuple[list[str], str]]]] = {}
    bare: Counter[int] = Counter()
    for cells in rows:
        for column, cell in enumerate(cells):
            if is_number(cell):
                bare[column] += 1
            elif found := _WITH_UNIT.fullmatch(cell) or _WAVELENGTH.fullmatch(cell):
                form = cell[: found.start("number")], found["unit"].lower().replace("]", "")
                if is_number(number := cleaned(found["number"], spaces_group=False)):
                    forms.setdefault(column, {}).setdefault(form, []).append((cells, number))
    units = {}
    for column, by_form in forms.items():
        (_, unit), places = max(by_form.items(), key=lambda item: len(item[1]))
        if len(places) > max(bare[column], 1):
            units[column] = unit
            for cells, number in places:
                cells[column] = number
    return units


@dataclass(frozen=True)
class Notation:
    """What a table's unmistakable numbers say about those like 37,035 and 37.035."""

    delimiter: str
    decimal_marks: frozenset[str]
    group_marks: frozenset[str]
    has_whole_numbers: bool

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> "Notation":
        decimal, group, has_whole = set[str](), set[str](), False
        for cell in cells:
            if _IS_PLAIN.fullmatch(cell):
                marks = {",", "."}.intersection(cell)
                has_whole |= not marks
                if not EITHER.fullmatch(cell):
                    decimal |= marks
            elif found := _IS_GROUPED.fullmatch(cell):
                group.add(found["group"])
                decimal |= {",", "."}.intersection(cell) - {found["group"]}
        return cls(delimiter, frozenset(decimal), frozenset(group), has_whole)

    def values(self, column: Sequence[str], verdicts: Verdicts) -> list[float]:
        """Of cells that are all numbers. Raises `Ambiguous` if nothing tells what a mark is."""
        doubtful: dict[str, list[str]] = {}
        for cell in column:
            if found := EITHER.fullmatch(cell):
                doubtful.setdefault(found[1], []).append(cell)
        has_whole = bool(doubtful) and any(map(WHOLE.fullmatch, column))
        groups = "".join(
            mark
            for mark, cells in doubtful.items()
            if self._groups(mark, cells, has_whole, verdicts)
        )
        return [value_of(cell, groups) for cell in column]

    def _groups(
        self, mark: str, cells: list[str], among_whole_numbers: bool, verdicts: Verdicts
    ) -> bool:
        """Whether `mark` separates thousands in these cells of one column."""
        is_decimal, is_group = mark in self.decimal_marks, mark in self.group_marks
        if is_decimal != is_group:
            return is_group
        if not is_decimal and (verdict := verdicts.get(mark)) is not None:
            return verdict
        if not is_decimal and mark == ".":
            is_continental = self.delimiter == ";" or (self.delimiter != "," and len(cells) > 4)
            is_in_doubt = mark in verdicts or (among_whole_numbers and is_continental)
            if not self.decimal_marks and not is_in_doubt:
                return False
        elif not is_decimal:
            # No format writes both 919 and 20,000 for numbers with decimals.
            if among_whole_numbers and len(cells) > 2 and any(c.endswith("0") for c in cells):
                return True
            is_continental = self.delimiter == ";" or not self.has_whole_numbers
            if is_continental and not among_whole_numbers and not self.decimal_marks:
                return False
        raise Ambiguous(cells[0], _NAMES[mark])


class Ambiguous(ValueError):
    """Its arguments are a cell, and the name of the mark in it that has two meanings."""


def value_of(cell: str, groups: str = "") -> float:
    """Of a number. In one like 37,035 the mark is decimal, unless it is among `groups`."""
    is_plain = _IS_PLAIN.fullmatch(cell) is not None
    if (groups or not is_plain) and (found := _IS_GROUPED.fullmatch(cell)):
        cell = (
            cell if is_plain and found["group"] not in groups else cell.replace(found["group"], "")
        )
    return float(cell.replace(",", "."))

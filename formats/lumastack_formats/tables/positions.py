"""LEDs' positions from a table, or from a circuit board's pick-and-place file."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.tables.axis_headings import Axes, is_y_first, named_axes, spaced
from lumastack_formats.tables.boards import is_board, leds_of_board
from lumastack_formats.tables.number_tables import read_array, read_sheet
from lumastack_formats.tables.separators import by_limit
from lumastack_formats.tables.sheet import Sheet

_EXPECTED = "positions: each row is an LED's x and y, in pixels from the top left corner"
MILLIMETRES = {"mm": 1, "cm": 10, "metres": 1e3, "µm": 1e-3, "mil": 0.0254, "inches": 25.4}
_SPELLINGS = {
    "mm": r"mm|millimet(re|er)s?",
    "cm": "cm",
    "metres": r"(?<=[ \[(])m|met(re|er)s",
    "µm": "[µμu]m",
    "mil": "mils?|thou",
    "inches": r"inch(es)?|in(?! \w)",
    "pixels": "px|pixels?",
}
_OTHER_UNIT = r"%|\b(per ?cent|normali[sz]ed|fractions?|nm|pt|ft|feet|deg(rees)?)\b"
# Such as "Unit = mm", "LED positions in mm" or "Coordinates (mm)".
_STATED_UNIT = re.compile(
    r"(?:\bunits?(?: used)? ?[=:] ?|^[#\s]{0,9}in |"
    r"\b(?:positions?|coord\w{0,7}|locations?|cent(?:er|re)s|values|units?|layout|y|all \w{1,12})"
    r"(?: of(?: the)? LEDs| are| given| measured){0,3}[ ,:]{0,3}(?:[\[(]?in |[\[(]|(?=mm)))"
    r"(\w++|%)(?![\])]? ?[:=] ?\d)",
    re.IGNORECASE | re.MULTILINE,
)
_FURTHEST = 20_000  # in pixels or millimetres


@dataclass(frozen=True, eq=False)
class Positions:
    points: NDArray[np.float64]
    """(LEDs, 2) x and y."""
    unit: str | None = None
    """One of `MILLIMETRES`, or "pixels", if the file says."""
    is_board: bool = False
    """Whether they are a circuit board's, whose Y runs upward from an origin of its own."""


def read_positions(path: Path) -> Positions:
    """Columns headed x and y, wherever they stand, or else the only two."""
    if path.suffix.lower() == ".npy":
        return Positions(np.array(read_array(path, _EXPECTED), np.float64))
    sheet = read_sheet(path, _EXPECTED, labelled=True)
    sheet = _without_numeric_heading(sheet)
    x, y, are_cells = _axes(sheet)
    axes = [x, y]
    unit = _unit(sheet, axes)
    if unit not in ("µm", "mil"):
        sheet = sheet.judged(by_limit((c for n in axes for c in sheet.cells(n)), _FURTHEST))
    is_below = all(cell.startswith("-") for cell in sheet.cells(y))
    board = is_board(sheet, axes, has_board_numbers=is_below or unit in MILLIMETRES)
    rows = leds_of_board(sheet) if board else sheet.rows
    points = np.transpose([sheet.numbers(axis, rows) for axis in axes])
    if are_cells and all(map(_is_counted, points.T)):
        raise InputError(
            f"{path} counts the LEDs' rows and columns: give their places in pixels, or give "
            "backlight.columns and backlight.rows in place of positions"
        )
    return Positions(points, unit, board)


def _without_numeric_heading(sheet: Sheet) -> Sheet:
    """A data frame heads its columns 0 and 1, which is also a place where an LED may be."""
    (line, first), *rows = sheet.rows
    if any(sheet.names) or first != ["0", "1"] or not rows:
        return sheet
    others = [cells for _, cells in rows]
    cells = [cell for row in others for cell in row]
    if all("." in cell for cell in cells) and any(cell.endswith(".0") for cell in cells):
        return replace(sheet, rows=rows)  # A whole 0 would have been written 0.0.
    shares_x, shares_y = ([row[n] == first[n] for row in others] for n in (0, 1))
    if first not in others and any(shares_y) and (any(shares_x) or all(shares_y)):
        return sheet  # It is a corner of the LEDs' grid.
    raise InputError(
        f"{sheet.path}: line {line}, 0 and 1, may be a data frame's headings or an LED: "
        "head the columns x and y, in its place or above it"
    )


def _is_counted(values: NDArray[np.float64]) -> bool:
    distinct = np.unique(values)
    return distinct[0] in (0, 1) and bool(
        (distinct == distinct[0] + np.arange(len(distinct))).all()
    )


def _axes(sheet: Sheet) -> Axes:
    columns = [n for n in sheet.numeric() if not sheet.is_index(n)]
    if axes := named_axes(sheet.names):
        return axes
    if len(columns) != 2 and len(sheet.numeric()) == 2 and not any(sheet.names):
        columns = sheet.numeric()
    if len(columns) != 2:
        raise InputError(
            f"{sheet.path} has {len(sheet.numeric())} columns of numbers: head two of them x and y"
        )
    first, second = columns
    if {sheet.names[n].lower() for n in columns} == {"i", "j"}:
        raise InputError(f"{sheet.path} is headed i and j, and either may run across: use x and y")
    is_swapped = is_y_first(sheet.names[first], sheet.names[second])
    return Axes(second, first) if is_swapped else Axes(first, second)


def _unit(sheet: Sheet, axes: list[int]) -> str | None:
    """From the two columns, or else from a column of units or a title."""
    stated = _STATED_UNIT.findall(sheet.preamble)
    stated += [cell for column in sheet.headed("units?") for cell in set(sheet.cells(column))]
    headings = [f"{sheet.description(n)},{spaced(sheet.names[n])}" for n in axes]
    for text in (",".join(headings), "".join(f", {word}" for word in stated)):
        units = [u for u, word in _SPELLINGS.items() if re.search(rf"\b({word})\b", text, re.I)]
        if len(units) > 1:
            raise InputError(f"{sheet.path} mixes {units[0]} and {units[1]}: use one unit")
        if units:
            return units[0]
        others = [found[0] for found in re.finditer(_OTHER_UNIT, text, re.IGNORECASE)]
        if others := others + [sheet.units[axis] for axis in axes if axis in sheet.units]:
            raise InputError(
                f"{sheet.path} gives positions in {others[0]}: give pixels or millimetres"
            )
    return None

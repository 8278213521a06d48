"""LEDs' positions from a table, or from a circuit board's pick-and-place file."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.tables.number_tables import read_array, read_sheet
from lumastack_formats.tables.sheet import Row, Sheet

_EXPECTED = "positions: each row is an LED's x and y, in pixels from the top left corner"
MILLIMETRES = {"mm": 1, "cm": 10, "µm": 1e-3, "mil": 0.0254, "inches": 25.4}
_SPELLINGS = {
    "mm": r"mm|millimet(re|er)s?",
    "cm": "cm",
    "µm": "[µμu]m",
    "mil": "mils?|thou",
    "inches": r"inch(es)?|in(?! \w)",
    "pixels": "px|pixels?",
}
# The words for each axis, from the surest.
_AXES = (
    ({"x", "posx", "xpos", "midx", "centerx"}, {"y", "posy", "ypos", "midy", "centery"}),
    ({"horizontal", "left", "across"}, {"vertical", "top", "down"}),
    ({"column", "columns", "col", "cols"}, {"row", "rows", "line"}),
)
_CENTRE = {"mid", "center", "centre"}
_DESIGNATOR = r"ref(erence)?|designator|ref ?des|part"
_SIDE = "side|layer|tb"
_BOARD_X = r"(posx|(mid|cent(er|re))[ -]?x)(\W.*)?"
_LED = re.compile(r"(?<![a-z])LED|WS28|SK6\d|SK98|APA10", re.IGNORECASE)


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
    axes = _axes(sheet)
    parts = sheet.headed(_DESIGNATOR)
    is_turned = sheet.headed(r"rot(ation)?(\W.*)?") and sheet.headed(_SIDE)
    is_board = bool(parts and (is_turned or sheet.headed(_BOARD_X, axes)))
    rows = _leds_of_board(sheet, parts[0]) if is_board else sheet.rows
    points = np.transpose([sheet.numbers(axis, rows) for axis in axes])
    words = _words(sheet.names[axes[1]])
    if words & _AXES[-1][1] and "y" not in words and all(map(_is_counted, points.T)):
        raise InputError(
            f"{path} counts the LEDs' rows and columns: give their places in pixels, or give "
            "backlight.columns and backlight.rows in place of positions"
        )
    return Positions(points, _unit(sheet, axes), is_board)


def _words(heading: str) -> set[str]:
    return set(re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()))


def _is_counted(values: NDArray[np.float64]) -> bool:
    distinct = np.unique(values)
    return distinct[0] in (0, 1) and bool(
        (distinct == distinct[0] + np.arange(len(distinct))).all()
    )


def _axes(sheet: Sheet) -> list[int]:
    """The columns of x and of y."""
    words = [_words(name) for name in sheet.names]
    columns = [n for n in sheet.numeric() if not sheet.is_index(n)]
    for across, down in _AXES:
        x, y = (
            [n for n, each in enumerate(words) if each & axis and not each & other]
            for axis, other in ((across, down), (down, across))
        )
        if len(x) > 1:  # Altium also gives a part's origin and its first pad.
            x, y = ([n for n in found if words[n] & _CENTRE] for found in (x, y))
        if len(x) == len(y) == 1:
            return x + y
    if len(columns) != 2 and len(sheet.numeric()) == 2 and not any(sheet.names):
        columns = sheet.numeric()
    if len(columns) != 2:
        raise InputError(
            f"{sheet.path} has {len(sheet.numeric())} columns of numbers: head two of them x and y"
        )
    across, down = _AXES[0]
    is_swapped = words[columns[0]] & down and not words[columns[0]] & across
    is_swapped = is_swapped or (words[columns[1]] & across and not words[columns[1]] & down)
    return columns[::-1] if is_swapped else columns


def _unit(sheet: Sheet, axes: list[int]) -> str | None:
    """From the two columns, or else from a column of units or a line such as "Unit = mm"."""
    stated = re.findall(r"\bunits?(?: used)? ?[=:] ?(\w+)", sheet.preamble, re.IGNORECASE)
    stated += [cell for column in sheet.headed("units?") for cell in set(sheet.cells(column))]
    for texts in ([sheet.description(axis) for axis in axes], stated):
        text = ", ".join(texts).replace("_", " ")
        units = [u for u, word in _SPELLINGS.items() if re.search(rf"\b({word})\b", text, re.I)]
        if len(units) > 1:
            raise InputError(f"{sheet.path} mixes {units[0]} and {units[1]}: use one unit")
        if units:
            return units[0]
    if unit := next((sheet.units[axis] for axis in axes if axis in sheet.units), None):
        raise InputError(f"{sheet.path} gives positions in {unit}: give pixels or millimetres")
    return None


def _leds_of_board(sheet: Sheet, designator: int) -> list[Row]:
    """The parts that are called LEDs, or else the diodes, if they are all of one kind."""
    described = sheet.headed("val(ue)?|comment|package|footprint")

    def prefix(cells: list[str]) -> str:
        return cells[designator].rstrip("0123456789").upper()

    prefixes = {prefix(cells) for _, cells in sheet.rows}
    lit = [c for _, c in sheet.rows if any(_LED.search(c[n]) for n in (designator, *described))]
    wanted = {prefix(cells) for cells in lit} or prefixes & {"D"} or prefixes
    rows = [row for row in sheet.rows if prefix(row[1]) in wanted]
    kinds = sorted({" ".join([prefix(c), *(c[n] for n in described)]).upper() for _, c in rows})
    if len(kinds) > 1:
        raise InputError(
            f"{sheet.path} has several kinds of part that may be LEDs, such as {kinds[0]!r:.50} "
            f"and {kinds[1]!r:.50}: keep only the rows of the backlight's LEDs, all named alike"
        )
    for column in sheet.headed(_SIDE):
        if line := next((n for n, cells in rows if cells[column].lower().startswith("b")), None):
            raise InputError(
                f"{sheet.path}: line {line} is on the board's bottom, where X may be mirrored: "
                "give x and y as a viewer sees them, in a table of their own"
            )
    return rows

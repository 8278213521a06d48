"""Tell a map's luminance from the coordinates and row numbers around it."""

import re
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.tables.axis_headings import named_axes
from lumastack_formats.tables.numerals import is_number, value_of
from lumastack_formats.tables.separators import by_common_scale, by_smoothness
from lumastack_formats.tables.sheet import Sheet

_BOTH_AXES = r"[^\\/]*[\\/][^\\/]*"
_EVEN_SPACING = 0.1  # how far a step may be from the mean, as a share of it


def luminance_map(sheet: Sheet, expected: str) -> NDArray[np.float64]:
    """(rows, columns) luminance, from the top down."""
    columns = sheet.measured()
    has_x_and_y = sheet.headed(r"x([\W_].*)?") and sheet.headed(r"y([\W_].*)?")
    if not columns or has_x_and_y or _names_axes(sheet.names):
        raise InputError(f"{sheet.path} lists points, and is no {expected}")
    if _is_margin(sheet, columns):
        columns = columns[1:]
    if not columns:
        raise InputError(f"{sheet.path} holds no {expected}")
    columns = [*range(columns[0], columns[-1] + 1)]
    series = [sheet.cells(n) for n in columns]
    sheet = sheet.judged(by_smoothness([*series, *zip(*series, strict=True)]))
    sheet = sheet.judged(by_common_scale(cell for cells in series for cell in cells))
    table = np.transpose([sheet.numbers(n) for n in columns])
    if _lists_a_grid(table):
        raise InputError(f"{sheet.path} lists points, and is no {expected}")
    width = table.shape[1]
    if width < 3 or any(sheet.names):
        return table
    if table[0].tolist() == [*range(1, width + 1)] and table[1:].min(initial=np.inf) > 4 * width:
        raise InputError(
            f"{sheet.path}: line {sheet.rows[0][0]} seems to number the columns: remove it"
        )
    # A data frame heads its columns 0, 1, 2 and so on.
    return table[1:] if table[0].tolist() == [*range(width)] else table


def _names_axes(names: list[str]) -> bool:
    """The letters of `r,c,nits` do, but those of `L,C,R` are left, centre and right."""
    axes = named_axes(names)
    return axes is not None and (len(names[axes.x]) > 1 or len(names[-1]) > 1)


def _is_margin(sheet: Sheet, columns: list[int]) -> bool:
    """Whether the first column numbers the rows, or gives their coordinates."""
    first = columns[0]
    if sheet.is_index(first) or (sheet.headed("rows?|y", [first]) and len(columns) > 2):
        return True
    if _has_coordinates(sheet, columns):
        return True
    if sum(map(bool, sheet.names)) > 1 and not sheet.names[first]:
        raise InputError(f"{sheet.path}: column {first + 1} has no heading: head it, or remove it")
    if len(sheet.rows) > 3 and sheet.counts_rows(first) and sheet.rough(first)[1] in (1, 2):
        raise InputError(
            f"{sheet.path}: column {first + 1} seems to number the rows: head it index, or "
            "remove it"
        )
    return False


def _has_coordinates(sheet: Sheet, columns: list[int]) -> bool:
    r"""Whether a corner such as y\x has one coordinate beside it and the other below."""
    corner, *headings = (sheet.names[n] for n in columns)
    across = [value_of(name) for name in headings] if all(map(is_number, headings)) else []
    down = sheet.rough(columns[0])
    sides = re.split(r"[\\/]", corner) if re.fullmatch(_BOTH_AXES, corner) else []
    axes = named_axes([side.strip() for side in sides])
    is_plain = _rises_evenly(across) and _rises_evenly(down)
    if not axes and not (sheet.headed(r"[xy]\b.*|.*\b(mm|cm|px)\b.*", columns[:1]) and across):
        return bool(corner) and is_plain and min(len(across), len(down)) > 2
    is_turned = axes.x == 0 if axes else corner.lower().startswith("x")
    if is_turned or not _rises_evenly(down) or (across and not is_plain):
        raise InputError(
            f"{sheet.path} has coordinates beside {corner[:30]!r}, which do not rise evenly with x "
            "across and y down: remove them, and give evenly spaced rows from the top down"
        )
    return True


def _rises_evenly(values: list[float]) -> bool:
    steps = [b - a for a, b in pairwise(values)]
    mean = sum(steps) / max(len(steps), 1)
    return mean > 0 and all(abs(step - mean) <= _EVEN_SPACING * mean for step in steps)


def _lists_a_grid(table: NDArray[np.float64]) -> bool:
    """Whether two of three columns step through every point of a grid, in order."""
    if table.shape[1] != 3:
        return False
    for slow, fast in (table.T[:2].tolist(), table.T[1::-1].tolist()):
        outer, inner = sorted(set(slow)), sorted(set(fast))
        is_full = min(len(outer), len(inner)) > 1 and len(outer) * len(inner) == len(table)
        if is_full and [*zip(slow, fast, strict=True)] == [*product(outer, inner)]:
            return True
    return False

"""Tell a spectrum's samples from the other rows of numbers that stand around them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from lumastack_formats.errors import InputError
from lumastack_formats.tables.numerals import is_number, value_of
from lumastack_formats.tables.sheet import Sheet

_SHORTEST_NM = 100


def like_wavelengths(cells: Sequence[str]) -> bool:
    """Whether they run one way through a spectrometer's range in nm, as light hardly does."""
    cells = [cell for cell in cells if cell]
    values = [value_of(cell) for cell in cells if is_number(cell)]
    if len(values) < max(len(cells), 5) or min(values) < 180 or max(values) > 1200:
        return False
    steps = [b > a for a, b in pairwise(values) if a != b]
    is_monotonic = max(sum(steps), len(steps) - sum(steps)) >= 0.9 * len(steps)
    return is_monotonic and len(steps) > 3 and max(values) - min(values) >= 20


def without_numeric_heading(sheet: Sheet) -> Sheet:
    """Less a first row that is a data frame's 0, 1, 2, or a meter's status line."""
    (_, first), *rows = sheet.rows
    rest = replace(sheet, rows=rows)
    if len(rows) < 2 or not is_number(first[0]) or value_of(first[0]) >= _SHORTEST_NM:
        return sheet
    if min(rest.rough(0), default=0) < _SHORTEST_NM:
        return sheet
    if first == [str(n) for n in range(len(first))]:
        return rest if any(sheet.names) else replace(rest, names=first)
    is_wider = sum(map(bool, first)) > max(sum(map(bool, cells)) for _, cells in rows)
    return rest if is_wider and not any(sheet.names) else sheet


def finest_block(sheet: Sheet, axis: int) -> Sheet:
    """Sekonic lists a spectrum at every 5 nm, and then again at every 1 nm."""
    cells = sheet.cells(axis)
    if axis not in sheet.units or cells.count(cells[0]) != 2:
        return sheet
    again = cells.index(cells[0], 1)
    blocks = sorted((sheet.rows[:again], sheet.rows[again:]), key=len)
    coarse, fine = ({cells[axis] for _, cells in block} for block in blocks)
    is_same_range = cells[again - 1] == cells[-1]
    return replace(sheet, rows=blocks[1]) if coarse < fine and is_same_range else sheet


def refuse_sample_as_headings(sheet: Sheet, axis: int) -> None:
    """A first sample that has lost its index looks like headings after an empty corner."""
    heading = sheet.names[axis]
    if is_number(heading) and value_of(heading) >= _SHORTEST_NM:
        raise InputError(
            f"{sheet.path} has numbers for headings, with {heading[:30]} over its wavelengths: "
            "fill that row's first cell if it is a sample, or head the wavelengths nm"
        )


def refuse_other_rows(sheet: Sheet, nm: list[float], lights: list[Sequence[float]]) -> None:
    """Refuse light far below every wavelength, and a second block within the first one's range."""
    lines = [line for line, _ in sheet.rows]
    plausible = sorted(value for value in nm if value >= _SHORTEST_NM)
    if len(plausible) < 3:
        return
    reach = plausible[0] - 3 * median(b - a for a, b in pairwise(plausible))
    low = [n for n, value in enumerate(nm) if value < _SHORTEST_NM]
    is_apart = all(nm[n] < reach for n in low)
    strays = [n for n in low if is_apart and any(light[n] for light in lights)]
    end = next((n for n in range(1, len(nm)) if lines[n] > lines[n - 1] + 1), 0)
    block = nm[:end]
    if end > 7 and sorted(block) in (block, block[::-1]) and min(block) < nm[end] < max(block):
        strays.append(end)
    if strays:
        raise InputError(
            f"{sheet.path}: line {lines[strays[0]]} would be a sample at {nm[strays[0]]:g} nm, "
            "apart from the spectrum: keep one table in the file, and begin a remark with #"
        )

"""Tell which columns of a spectrometer's table are wavelengths, which light, and which neither."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from lumastack_formats.errors import InputError
from lumastack_formats.tables.numerals import is_number
from lumastack_formats.tables.sheet import Sheet

_WAVELENGTH = (
    r"(wave ?lengths?|wave|wl|wellenl(ä|ae)nge|longueur|lambda|λ|nm)([\W_].*)?|[^/]*[\[(]nm[\])]"
)
_OWN_X = rf"{_WAVELENGTH}|(.*[ _])?(x|nm|wavelength|wl)[ _.]?\d*"
_OTHER_AXIS = r"(wave ?numbers?|raman shift|frequency|photon energy)(\W.*)?|.*[\[(]ev[\])]"
_BACKGROUND = r"(dark|background|reference)( ?[\[(].*| spectrum| counts)?"
_RAW = r"(sample|raw)( ?[\[(].*| spectrum| counts)?"
_JAZ = {"W": "wavelength", "D": "dark", "R": "reference", "S": "sample", "P": "processed"}
_JOULE_NM_PER_MICROMOLE = 119.6266


class Curve(NamedTuple):
    name: str
    wavelengths: Sequence[float]
    """In nm."""
    energy: Sequence[float]


def curves_in_columns(sheet: Sheet, name: str | None) -> list[Curve]:
    """A curve for each column of light, or only for that which is headed `name`."""
    if "".join(sheet.names) in ("WDSP", "WDRSP") and name not in sheet.names:
        sheet = replace(sheet, names=[_JAZ.get(letter, letter) for letter in sheet.names])
    columns = sheet.measured()
    _refuse_rows_of_spectra(sheet, columns)
    if len(unindexed := [n for n in columns if not sheet.is_index(n)]) > 3:
        for headed in (sheet, replace(sheet, names=_subheadings(sheet))):
            if headed.headed(_OWN_X, unindexed) == unindexed[::2] and len(unindexed) % 2 == 0:
                pairs = zip(unindexed[::2], unindexed[1::2], strict=True)
                return [_digitised(sheet, x, y) for x, y in pairs]
    axis = _wavelength_column(sheet, columns)
    sheet = _finest_block(sheet, axis)
    lights = [n for n in columns if n != axis]
    lights = [n for n in lights if sheet.names[n] == name] or _lights(sheet, lights, axis)
    wavelengths = sheet.numbers(axis)
    return [Curve(sheet.names[n], wavelengths, _energy(sheet, n, axis)) for n in lights]


def _subheadings(sheet: Sheet) -> list[str]:
    return [sheet.subheadings.get(column, "") for column in range(len(sheet.names))]


def _like_wavelengths(cells: Sequence[str]) -> bool:
    """Whether they run one way through a spectrometer's range in nm, as light hardly does."""
    whole = [re.match(r"\d{3,4}(?!\d)", cell) for cell in cells if cell]
    values = [int(found[0]) for found in whole if found]
    if len(values) < max(len(whole), 5) or min(values) < 180 or max(values) > 1200:
        return False
    steps = [b > a for a, b in pairwise(values) if a != b]
    is_monotonic = max(sum(steps), len(steps) - sum(steps)) >= 0.9 * len(steps)
    return is_monotonic and len(steps) > 3 and max(values) - min(values) >= 20


def _refuse_rows_of_spectra(sheet: Sheet, columns: list[int]) -> None:
    if len(columns) < 2 or any(_like_wavelengths(sheet.cells(n)) for n in columns[:2]):
        return
    for cells in (sheet.names, sheet.rows[0][1]):
        if len(columns) > len(sheet.rows) and _like_wavelengths([cells[n] for n in columns[1:]]):
            raise InputError(
                f"{sheet.path} has its wavelengths along a row: transpose it, so that each row is "
                "a wavelength"
            )


def _digitised(sheet: Sheet, x: int, y: int) -> Curve:
    """A curve with wavelengths of its own, which may end before the others."""
    rows = [row for row in sheet.rows if row[1][x] or row[1][y]]
    own = "" if re.fullmatch(r"y[ _.]?\d*", sheet.names[y], re.IGNORECASE) else sheet.names[y]
    name = sheet.names[x] if sheet.subheadings and not own else own
    name = name or sheet.groups.get(x) or sheet.groups.get(y, "")
    return Curve(name, sheet.numbers(x, rows), sheet.numbers(y, rows))


def _wavelength_column(sheet: Sheet, columns: list[int]) -> int:
    in_nm = [n for n in columns if sheet.units.get(n, "").startswith("nm")]
    for found in (sheet.headed(_WAVELENGTH, columns), in_nm):
        if len(found) == 1:
            return found[0]
    rest = [n for n in columns if not sheet.is_index(n) and not sheet.counts_rows(n)]
    if not rest or (rest[0] != columns[0] and not _like_wavelengths(sheet.cells(rest[0]))):
        raise InputError(
            f"{sheet.path} numbers its rows or pixels, and has no wavelengths: add a column of "
            "them, headed nm"
        )
    return rest[0]


def _finest_block(sheet: Sheet, axis: int) -> Sheet:
    """Sekonic lists a spectrum at every 5 nm, and then again at every 1 nm."""
    cells = sheet.cells(axis)
    if axis not in sheet.units or cells.count(cells[0]) != 2:
        return sheet
    again = cells.index(cells[0], 1)
    blocks = sorted((sheet.rows[:again], sheet.rows[again:]), key=len)
    coarse, fine = ({cells[axis] for _, cells in block} for block in blocks)
    is_same_range = cells[again - 1] == cells[-1]
    return replace(sheet, rows=blocks[1]) if coarse < fine and is_same_range else sheet


def _lights(sheet: Sheet, columns: list[int], axis: int) -> list[int]:
    """Those of `columns` that are neither an index nor a step on the way to the result."""

    def is_index(column: int) -> bool:
        is_unnamed = column < axis and not sheet.names[column]
        is_whole = all(cell.isdigit() for cell in sheet.cells(column))
        counts = sheet.counts_rows(column) and len(sheet.rows) > (2 if column < axis else 7)
        return counts or (is_whole and (is_unnamed or sheet.is_index(column)))

    other_axes = sheet.headed(_OTHER_AXIS)
    columns = [n for n in columns if not is_index(n) and n not in other_axes]
    if len(columns) > 1 and (background := sheet.headed(_BACKGROUND, columns)):
        raw = sheet.headed(_RAW, columns)
        results = [n for n in columns if n not in background + raw]
        if not results and any(any(sheet.numbers(n)) for n in background):
            raise InputError(
                f"{sheet.path} holds raw counts and their {sheet.names[background[0]]}: export the "
                "processed spectrum, or set the LED's name to the heading of one column"
            )
        columns = results or raw
    for column in columns:
        if _like_wavelengths(sheet.cells(column)):
            raise InputError(
                f"{sheet.path}: column {column + 1} looks like wavelengths too: head each curve's "
                "columns X and Y, or keep one column of wavelengths"
            )
    if not any(is_number(cell) for column in columns for cell in sheet.cells(column)):
        raise InputError(f"{sheet.path} has wavelengths, but no column of energy: add one")
    return columns


def _energy(sheet: Sheet, column: int, axis: int) -> list[float]:
    """LI-COR's meters may count photons, of which a short wavelength's carry more energy."""
    values = sheet.numbers(column)
    unit = f"{sheet.description(column)} {sheet.units.get(axis, '')}"
    if "(QNTM)" not in sheet.preamble and not re.search(r"(?<![a-z])[µμu]mol", unit):
        return values
    wavelengths = (max(nm, 1) for nm in sheet.numbers(axis))
    return [v * (_JOULE_NM_PER_MICROMOLE / nm) for v, nm in zip(values, wavelengths, strict=True)]

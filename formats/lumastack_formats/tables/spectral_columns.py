"""Read the curves in a spectrometer's table, each with its wavelengths and in units of energy."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from lumastack_formats.errors import InputError
from lumastack_formats.tables.light_columns import light_columns, without_total
from lumastack_formats.tables.separators import by_common_scale, by_limit, by_smoothness
from lumastack_formats.tables.sheet import Row, Sheet
from lumastack_formats.tables.spectral_rows import (
    finest_block,
    like_wavelengths,
    refuse_other_rows,
    refuse_sample_as_headings,
    without_numeric_heading,
)

_WAVELENGTH = (
    r"(wave ?lengths?|wave|wl|wellenl(ä|ae)nge|longueur|lambda|λ|nm)([\W_].*)?|[^/]*[\[(]nm[\])]"
)
_OWN_X = rf"{_WAVELENGTH}|(.*[ _])?(x|nm|wavelength|wl)[ _.]?\d*"
_JAZ = {"W": "wavelength", "D": "dark", "R": "reference", "S": "sample", "P": "processed"}
_JOULE_NM_PER_MICROMOLE = 119.6266
_LONGEST_NM = 100_000
_PHOTONS = re.compile(
    r"(?<![a-z])([µμu]mol|micromol|photons|photon[ _]?(flux|irr|rad)|quanta\b|p?pfd\b)", re.I
)
_WATTS = re.compile(r"(?<![A-Za-z])[mµμun]?W ?[/·*]|[\[(][mµμun]?W\b|[Ww]att")
# A title gives the spectrum's unit, and not that of one of the meter's totals.
_SPECTRAL_UNIT = re.compile(r"^\W*+(y[ -]?)?(axis )?units?\b|(/|per )nm|nm\^?[-−⁻]", re.I)


class Curve(NamedTuple):
    name: str
    wavelengths: Sequence[float]
    """In nm."""
    energy: Sequence[float]


def curves_in_columns(sheet: Sheet, name: str | None) -> list[Curve]:
    """A curve for each column of light, or only for that which is headed `name`."""
    if "".join(sheet.names) in ("WDSP", "WDRSP") and name not in sheet.names:
        sheet = replace(sheet, names=[_JAZ.get(letter, letter) for letter in sheet.names])
    sheet = without_numeric_heading(sheet)
    columns = sheet.measured()
    sheet = sheet.judged(by_smoothness(map(sheet.cells, columns)))
    _refuse_rows_of_spectra(sheet, columns)
    if len(unindexed := [n for n in columns if not sheet.is_index(n)]) > 3:
        for headed in (sheet, replace(sheet, names=_subheadings(sheet))):
            if headed.headed(_OWN_X, unindexed) == unindexed[::2] and len(unindexed) % 2 == 0:
                pairs = zip(unindexed[::2], unindexed[1::2], strict=True)
                return [_digitised(sheet, x, y) for x, y in pairs]
    axis = _wavelength_column(sheet, columns)
    refuse_sample_as_headings(sheet, axis)
    sheet = finest_block(sheet, axis)
    sheet = sheet.judged(by_limit(sheet.cells(axis), _LONGEST_NM))
    others = [n for n in columns if n != axis]
    lights = [n for n in others if sheet.names[n] == name] or light_columns(sheet, others, axis)
    sheet = sheet.judged(by_common_scale(cell for n in lights for cell in sheet.cells(n)))
    wavelengths = sheet.numbers(axis)
    curves = [
        Curve(sheet.names[n], wavelengths, _energy(sheet, n, axis))
        for n in without_total(sheet, lights)
    ]
    refuse_other_rows(sheet, wavelengths, [curve.energy for curve in curves])
    return curves


def _subheadings(sheet: Sheet) -> list[str]:
    return [sheet.subheadings.get(column, "") for column in range(len(sheet.names))]


def _refuse_rows_of_spectra(sheet: Sheet, columns: list[int]) -> None:
    if len(columns) < 2 or any(like_wavelengths(sheet.cells(n)) for n in columns[:2]):
        return
    for cells in (sheet.names, sheet.rows[0][1]):
        if len(columns) > len(sheet.rows) and like_wavelengths([cells[n] for n in columns[1:]]):
            raise InputError(
                f"{sheet.path} has its wavelengths along a row: transpose it, so that each row is "
                "a wavelength"
            )


def _digitised(sheet: Sheet, x: int, y: int) -> Curve:
    """A curve with wavelengths of its own, which may end before the others."""
    rows = [row for row in sheet.rows if row[1][x] or row[1][y]]
    sheet = sheet.judged(by_limit(sheet.cells(x), _LONGEST_NM))
    own = "" if re.fullmatch(r"y[ _.]?\d*", sheet.names[y], re.IGNORECASE) else sheet.names[y]
    name = sheet.names[x] if sheet.subheadings and not own else own
    name = name or sheet.groups.get(x) or sheet.groups.get(y, "")
    return Curve(name, sheet.numbers(x, rows), _energy(sheet, y, x, rows))


def _wavelength_column(sheet: Sheet, columns: list[int]) -> int:
    in_nm = [n for n in columns if sheet.units.get(n, "").startswith("nm")]
    for found in (sheet.headed(_WAVELENGTH, columns), in_nm):
        if len(found) == 1:
            return found[0]
    rest = [n for n in columns if not sheet.is_index(n) and not sheet.counts_rows(n)]
    if not rest or (rest[0] != columns[0] and not like_wavelengths(sheet.cells(rest[0]))):
        raise InputError(
            f"{sheet.path} numbers its rows or pixels, and has no wavelengths: add a column of "
            "them, headed nm"
        )
    return rest[0]


def _energy(sheet: Sheet, column: int, axis: int, rows: list[Row] | None = None) -> list[float]:
    """A meter may count photons, of which a short wavelength's carry more energy."""
    values = sheet.numbers(column, rows)
    if not _counts_photons(sheet, column, axis):
        return values
    wavelengths = (max(nm, 1) for nm in sheet.numbers(axis, rows))
    return [v * (_JOULE_NM_PER_MICROMOLE / nm) for v, nm in zip(values, wavelengths, strict=True)]


def _counts_photons(sheet: Sheet, column: int, axis: int) -> bool:
    """By the column's own unit, or else by a title's."""
    unit = f"{sheet.description(column)} {sheet.units.get(axis, '')}"
    if "(QNTM)" in sheet.preamble or (_PHOTONS.search(unit) and not _WATTS.search(unit)):
        return True
    headings = " ".join(map(sheet.description, range(len(sheet.names))))
    if _WATTS.search(unit) or _PHOTONS.search(headings):
        return False
    titles = [line for line in sheet.preamble.split("\n") if _SPECTRAL_UNIT.search(line)]
    if (is_counted := any(map(_PHOTONS.search, titles))) and any(map(_WATTS.search, titles)):
        raise InputError(
            f"{sheet.path} names both photons and watts in its titles: put the unit in the "
            f"heading of column {column + 1}"
        )
    return is_counted

"""Tell a table's spectra from the indices, conditions, totals and raw counts beside them."""

import re

import numpy as np

from lumastack_formats.errors import InputError
from lumastack_formats.tables.axis_headings import spaced
from lumastack_formats.tables.numerals import is_number
from lumastack_formats.tables.sheet import Sheet
from lumastack_formats.tables.spectral_rows import like_wavelengths

_OTHER_AXIS = r"(wave ?numbers?|raman shift|frequency|photon energy)(\W.*)?|.*[\[(]ev[\])]"
_BACKGROUND = r"(dark|background|reference)( ?[\[(].*| spectrum| counts)?"
_RAW = r"(sample|raw)( ?[\[(].*| spectrum| counts)?"
_TOTAL = r"(total|sum|summe|combined|all|r ?\+ ?g ?\+ ?b)([\W_].*)?"
_CONDITION = (
    r"temp|temperature?|humidity|rh|current|voltage|exposure|integration|gain|averages|scans"
    r"|duty|time|°[cf]|ma|ms"
)
_LIGHT = (
    r"red|green|blue|white|amber|yellow|cyan|magenta|lime|violet|warm|cool|[rgbwe]|[wc]w|led\d*"
    r"|lamp|light|flat|equal|ideal|clear|neutral|open|mono|energy|power|intensity|spectrum|spd"
    r"|(ir)?radiance|transmi\w+|filter\d*"
)
_SHORT = 7  # So few samples may be level, rise evenly or add up by chance.
_STEADY = 0.5  # how far a condition may drift, as a share of its greatest value
_SUM_TOLERANCE = 2e-3  # of the peak, which allows for rounding


def light_columns(sheet: Sheet, columns: list[int], axis: int) -> list[int]:
    """Those of `columns` that are spectra, given the wavelengths' column."""
    other_axes = sheet.headed(_OTHER_AXIS)
    columns = [n for n in columns if not _is_index(sheet, n, axis) and n not in other_axes]
    columns = [n for n in columns if not _is_progression(sheet, n, axis)] or columns
    columns = [n for n in columns if not _is_condition(sheet, n)] or columns
    columns = _processed(sheet, columns)
    for column in columns:
        if like_wavelengths(sheet.cells(column)):
            raise InputError(
                f"{sheet.path}: column {column + 1} looks like wavelengths too: head each curve's "
                "columns X and Y, or keep one column of wavelengths"
            )
    if not any(is_number(cell) for column in columns for cell in sheet.cells(column)):
        raise InputError(f"{sheet.path} has wavelengths, but no column of energy: add one")
    _refuse_constants(sheet, columns)
    return columns


def without_total(sheet: Sheet, columns: list[int]) -> list[int]:
    """Less a column that is headed as the others' sum. One that only equals it is refused."""
    if len(columns) < 3:
        return columns
    energy = np.array([sheet.numbers(n) for n in columns])
    energy /= np.abs(energy).max() or 1
    miss = np.abs(energy.sum(axis=0) - 2 * energy).max(axis=1)
    sums = [n for n, error in zip(columns, miss, strict=True) if error < _SUM_TOLERANCE]
    headed = sheet.headed(_TOTAL, columns)
    if len(headed) == 1 and (headed[0] in sums or len(columns) > 3):
        return [n for n in columns if n not in headed]
    if len(sums) == 1 and len(columns) > 3 and len(sheet.rows) > _SHORT:
        raise InputError(
            f"{sheet.path}: column {sums[0] + 1} is the sum of the others: head it total, or if it "
            "is an LED, give each LED this file as its `spectrum` and its heading as its `name`"
        )
    return columns


def _says(sheet: Sheet, column: int, words: str) -> bool:
    text = f"{sheet.description(column)} {spaced(sheet.names[column])}"
    return re.search(rf"(?<!\w)({words})(?!\w)", text, re.IGNORECASE) is not None


def _is_index(sheet: Sheet, column: int, axis: int) -> bool:
    is_unnamed = column < axis and not sheet.names[column]
    values = sheet.rough(column)
    is_whole = bool(values) and all(value >= 0 and value.is_integer() for value in values)
    counts = sheet.counts_rows(column) and len(sheet.rows) > (2 if column < axis else _SHORT)
    return counts or (is_whole and (is_unnamed or sheet.is_index(column)))


def _is_progression(sheet: Sheet, column: int, axis: int) -> bool:
    """Whether it changes by equal steps, and is neither called light nor a curve's wavelengths."""
    if len(sheet.rows) <= (2 if column < axis else _SHORT) or not sheet.has_equal_steps(column):
        return False
    if like_wavelengths(sheet.cells(column)):
        return column == axis - 1
    return not _says(sheet, column, _LIGHT) or _says(sheet, column, _CONDITION)


def _is_condition(sheet: Sheet, column: int) -> bool:
    """A heading such as "Temp 25 C" may name a spectrum too, but that is far from level."""
    if not _says(sheet, column, _CONDITION) or not (values := sheet.rough(column)):
        return False
    is_level = max(values) - min(values) <= _STEADY * max(map(abs, values))
    return is_level and not re.search(r"\d", sheet.names[column])


def _processed(sheet: Sheet, columns: list[int]) -> list[int]:
    """Less the steps on the way to a spectrometer's result."""
    if len(columns) < 2 or not (background := sheet.headed(_BACKGROUND, columns)):
        return columns
    raw = sheet.headed(_RAW, columns)
    # Avantes heads a column for its result even where it writes none.
    results = [n for n in columns if n not in background + raw and (not raw or any(sheet.cells(n)))]
    if not results and any(any(sheet.numbers(n)) for n in background):
        raise InputError(
            f"{sheet.path} holds raw counts and their {sheet.names[background[0]]}: export the "
            "processed spectrum, or set the LED's name to the heading of one column"
        )
    return results or raw


def _refuse_constants(sheet: Sheet, columns: list[int]) -> None:
    """Among curves, a constant may be a flat spectrum or a remark, and only its heading can say."""
    level = [n for n in columns if len(set(sheet.rough(n))) == 1]
    if len(sheet.rows) <= _SHORT or len(level) == len(columns):
        return
    for column in level:
        if re.search(r"[^\W\d]{2}", sheet.names[column]) and not _says(sheet, column, _LIGHT):
            raise InputError(
                f"{sheet.path}: column {column + 1}, {sheet.names[column][:30]!r}, is constant: "
                "remove it, or if it is a flat spectrum, add the word flat to its heading"
            )

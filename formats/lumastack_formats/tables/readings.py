"""A light meter's readings against one quantity, such as the panel's code."""

import re
from pathlib import Path

from lumastack_formats.errors import InputError
from lumastack_formats.tables.cgats import patches
from lumastack_formats.tables.number_tables import Table, read_sheet
from lumastack_formats.tables.sheet import Sheet

CODE = r".*\bcodes?\b.*"
"""The heading of a column of panel codes."""

_LUMINANCE = r"((cie|xyz)[ _]?)?y(\W.*)?|(lv?|lum(inance)?|nits?)([ _(\[].*)?|.*cd/m.*"
_X = r"(cie[ _]?)?x(\W.*)?"
_GREATEST_CHROMATICITY = 0.9
_COLOUR = r"((cie|xyz)[ _]?)?[xyzuv]['′]?(\W.*)?|cct.*|duv|tcp?(\W.*)?"


def read_curve(path: Path, top_code: int) -> list[list[float]]:
    """Rows of a panel code and its luminance. Of a .ti3 file, they are the grey patches."""
    sheet = read_sheet(path, "panel curve: each row is a code and its luminance", labelled=True)
    if (fields := sheet.headed("XYZ_Y")) and (measured := patches(sheet, fields)):
        greys = sorted((drive[0], y[0]) for drive, y in measured.items() if len(set(drive)) == 1)
        if not greys or greys[0][0] < 0 or greys[-1][0] != 100:
            raise InputError(f"{path} has no grey patches that run up to 100 % of full drive")
        return [[round(drive / 100 * top_code), float(luminance)] for drive, luminance in greys]
    return _pairs(sheet, "code", CODE)


def read_falloff(path: Path) -> list[list[float]]:
    """Rows of a distance from an LED, in pixels, and the luminance there."""
    expected = "readings: each row is a distance in pixels and a luminance"
    return _pairs(read_sheet(path, expected, labelled=True), "distance", "distance.*")


def _pairs(sheet: Sheet, quantity: str, heading: str) -> list[list[float]]:
    columns = sheet.numeric()
    given, light = sheet.headed(heading, columns), sheet.headed(_LUMINANCE, columns)
    if len(columns) == 2:
        is_swapped = given == columns[1:] or (not given and light == columns[:1])
        given, light = ([n] for n in (columns[::-1] if is_swapped else columns))
    else:
        if sheet.headed(_X):  # Letter case is too easily lost to tell Y from y.
            light = [n for n in light if max(sheet.numbers(n)) > _GREATEST_CHROMATICITY]
        taken = {*given, *light, *sheet.headed(_COLOUR)}
        others = [n for n in columns if n not in taken and not sheet.is_index(n)]
        if len({tuple(sheet.cells(n)) for n in others}) == 1:  # as R, G and B are for greys
            others = others[:1]
        given, light = (given, light or others) if given else (others, light)
    if len(given) != 1 or len(light) != 1 or given == light:
        raise InputError(
            f"{sheet.path} has {len(columns)} columns of numbers: keep the {quantity} and the "
            f"luminance, or head them {quantity} and Y"
        )
    if unit := re.search(r"%|\b(mm|cm|inch(es)?)\b", sheet.description(given[0])):
        wanted = "codes" if quantity == "code" else "pixels"
        raise InputError(f"{sheet.path}: column {given[0] + 1} is in {unit[0]}: give {wanted}")
    return Table.of(sheet, given + light).rows

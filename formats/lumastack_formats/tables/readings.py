"""A light meter's readings against one quantity, such as the panel's code."""

import re
from pathlib import Path

from lumastack_formats.errors import InputError
from lumastack_formats.tables.cgats import patches
from lumastack_formats.tables.number_tables import Table, read_sheet
from lumastack_formats.tables.separators import by_common_scale, by_limit, by_smoothness
from lumastack_formats.tables.sheet import Sheet

CODE = r".*\bcodes?\b.*"
"""The heading of a column of panel codes."""

_LUMINANCE = r"((cie|xyz)[ _]?)?y(\W.*)?|(lv?|lum(inance)?|nits?)([ _(\[].*)?|.*cd/m.*"
_Y = r"(cie[ _]?)?y(?!.*cd/m)(\W.*)?"
_X = r"(cie[ _]?)?x(\W.*)?"
_GREATEST_CHROMATICITY = 0.9
_GREATEST_KEY = 65_535  # a code, or a distance in pixels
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
    sheet = sheet.judged(by_smoothness(map(sheet.cells, columns)))
    given, light = sheet.headed(heading, columns), sheet.headed(_LUMINANCE, columns)
    if len(columns) == 2:
        is_swapped = given == columns[1:] or (not given and light == columns[:1])
        given, light = ([n] for n in (columns[::-1] if is_swapped else columns))
    else:
        if sheet.headed(_X) and light:
            light = _without_chromaticity(sheet, light)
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
    sheet = sheet.judged(by_limit(sheet.cells(given[0]), _GREATEST_KEY))
    sheet = sheet.judged(by_common_scale(sheet.cells(light[0])))
    return Table.of(sheet, given + light).rows


def _without_chromaticity(sheet: Sheet, columns: list[int]) -> list[int]:
    """Letter case is easily lost, so it tells Y from y only where their values cannot."""
    named_y = sheet.headed(_Y, columns)
    bright = [
        n for n in named_y if max(sheet.rough(n) or sheet.numbers(n)) > _GREATEST_CHROMATICITY
    ]
    if kept := [n for n in columns if n in bright or n not in named_y]:
        return kept
    has_small_x = any("x" in sheet.names[n] for n in sheet.headed(_X))
    capital = [n for n in named_y if "Y" in sheet.names[n]]
    if not has_small_x or len(capital) != 1:
        raise InputError(
            f"{sheet.path} has no Y over {_GREATEST_CHROMATICITY}, so each may be a chromaticity: "
            "head the luminance Lv"
        )
    return capital

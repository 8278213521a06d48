"""CGATS files, such as ArgyllCMS's .sp, .ccss and .ti3.

colour-science reads only X-Rite's dialect, whose fields are named nm380 and on.
"""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.tables.numerals import is_number
from lumastack_formats.tables.sheet import Row, Sheet

PRIMARIES = {"red": (100, 0, 0), "green": (0, 100, 0), "blue": (0, 0, 100)}
"""As the drive of a patch, in per cent."""

_MARKS = "BEGIN_DATA_FORMAT", "END_DATA_FORMAT", "BEGIN_DATA", "END_DATA"
_TOKEN = re.compile(r'"([^"]*)"|(#.*)|(\S+)')


def is_cgats(text: str) -> bool:
    return re.search(r"^[ \t]*+BEGIN_DATA_FORMAT\b", text, re.MULTILINE) is not None


def parse_cgats(text: str, path: Path) -> Sheet:
    """The first table, with a row for each set. Later ones hold calibration curves."""
    parts: list[list[tuple[int, str]]] = [[]]
    for number, line in enumerate(text.split("\n"), 1):
        for quoted, comment, word in _TOKEN.findall(line):
            if len(parts) <= len(_MARKS) and word == _MARKS[len(parts) - 1]:
                parts.append([])
            elif not comment:
                parts[-1].append((number, quoted or word))
    if len(parts) <= len(_MARKS):
        raise InputError(
            f"{path} is a CGATS file that is cut short: it has no {_MARKS[len(parts) - 1]}"
        )
    names, values = [name for _, name in parts[1]], parts[3]
    if not names or not values or len(values) % len(names):
        raise InputError(
            f"{path} has {len(values)} values, which fill no sets of {len(names)} fields"
        )
    sets = (values[start : start + len(names)] for start in range(0, len(values), len(names)))
    rows: list[Row] = [(each[0][0], [cell for _, cell in each]) for each in sets]
    sheet = Sheet(path, names, rows, preamble=" ".join(word for _, word in parts[0] + parts[2]))
    if (stated := keyword(sheet, "NUMBER_OF_SETS")) not in (None, len(rows)):
        raise InputError(f"{path} has {len(rows)} sets, and its NUMBER_OF_SETS says {stated:g}")
    return sheet


def keyword(sheet: Sheet, name: str) -> float | None:
    """A keyword's value, if it has one that is a number."""
    values = re.findall(rf"\b{name} (?=(\d{{1,9}}(?:\.\d+)?)(?!\S))", sheet.preamble)
    return next((float(value) for value in values if is_number(value)), None)


def patches(sheet: Sheet, fields: list[int]) -> dict[tuple[float, ...], NDArray[np.float64]]:
    """By red, green and blue drive, the mean of these fields. It is empty if no drive is given."""
    if len(drives := sheet.headed("RGB_R") + sheet.headed("RGB_G") + sheet.headed("RGB_B")) != 3:
        return {}
    readings: dict[tuple[float, ...], list[NDArray[np.float64]]] = {}
    values = np.transpose([sheet.numbers(field) for field in fields])
    for drive, row in zip(zip(*map(sheet.numbers, drives), strict=True), values, strict=True):
        readings.setdefault(drive, []).append(row)
    return {drive: np.sum(np.divide(rows, len(rows)), axis=0) for drive, rows in readings.items()}

"""Read tables of numbers as an instrument, a script or a spreadsheet saved them."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.tables.cgats import is_cgats, parse_cgats
from lumastack_formats.tables.delimited import parse_delimited
from lumastack_formats.tables.maps import luminance_map
from lumastack_formats.tables.sheet import Sheet
from lumastack_formats.tables.text import read_export


class Table(NamedTuple):
    names: list[str]
    """The heading of each column, or "" where there is none."""
    rows: list[list[float]]

    def starting_with(self, heading: str) -> "Table":
        """With a column moved to the front, if its whole heading alone fits this pattern."""
        fits = [bool(re.fullmatch(heading, name, re.IGNORECASE)) for name in self.names]
        if sum(fits) != 1:
            return self
        order = sorted(range(len(fits)), key=lambda column: not fits[column])
        return Table([self.names[n] for n in order], [[row[n] for n in order] for row in self.rows])

    @classmethod
    def of(cls, sheet: Sheet, columns: list[int]) -> "Table":
        rows = zip(*map(sheet.numbers, columns), strict=True)
        return cls([sheet.names[column] for column in columns], [list(row) for row in rows])


def read_sheet(path: Path, expected: str, *, labelled: bool = False, named: bool = False) -> Sheet:
    """The cells of a CGATS file or of delimited text. The arguments are those of `read_table`."""
    text = read_export(path)
    if is_cgats(text):
        return parse_cgats(text, path)
    if text.lstrip().startswith("<?xml"):
        raise InputError(f"{path} is XML, which is read only for IES TM-27 spectra: give CSV")
    return parse_delimited(text, path, expected, labelled=labelled, named=named)


def read_table(path: Path, expected: str, *, labelled: bool = False, named: bool = False) -> Table:
    """Two or more columns of numbers. `expected` says what the file should hold, for errors.

    Columns of remarks are passed over, and if it may be `labelled`, all that hold no number. If
    its columns are `named`, numbers after an empty corner are their names.
    """
    sheet = read_sheet(path, expected, labelled=labelled, named=named)
    return Table.of(sheet, sheet.numeric() if labelled else sheet.measured())


def read_array(path: Path, expected: str) -> NDArray[Any]:
    """The numbers of a .npy file, of any shape, or of a text table."""
    try:
        with path.open("rb") as file:
            if file.read(len(np.lib.format.MAGIC_PREFIX)) != np.lib.format.MAGIC_PREFIX:
                return luminance_map(read_sheet(path, expected), expected)
        array: NDArray[Any] = np.load(path, mmap_mode="r")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError:
        raise
    except (ValueError, EOFError) as error:
        raise InputError(f"{path} is not a whole .npy file of numbers: {error}") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{path} holds {array.dtype}, not real numbers")
    return array

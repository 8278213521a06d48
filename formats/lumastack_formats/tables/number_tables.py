"""Read tables of numbers as an instrument, a script or a spreadsheet saved them."""

import csv
import io
import re
import unicodedata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.errors import InputError
from lumastack_formats.tables.text import read_text

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_NO_VALUE = re.compile(r"[-+]?(nan|inf(inity)?|n/?a|null|none|#[a-z/0]+[!?]|#n/a|-|∞)", re.I)
# Commas come late, as they may be decimal marks; spaces last, as names hold them.
_DELIMITERS = "\t;|, "

_Row = tuple[int, list[str]]
"""A line's number and its cells."""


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


def read_table(path: Path, expected: str, *, labelled: bool = False, named: bool = False) -> Table:
    """Two or more columns of numbers. `expected` says what the file should hold, for errors.

    If it may be `labelled`, columns that hold no number at all are passed over. If its
    columns are `named`, numbers after an empty corner are their names.
    """
    text = read_text(path)
    for delimiter in _DELIMITERS:
        rows = _split(text, delimiter, path, labelled)
        measured = [index for index, (_, cells) in enumerate(rows) if _is_sample(cells)]
        if sum(bool(_NUMBER.fullmatch(rows[index][1][1])) for index in measured) >= 2:
            break
    else:
        raise InputError(f"{path} holds no {expected}")
    first, last = measured[0], measured[-1]
    width = max(len(cells) for _, cells in rows[max(first - 1, 0) : last + 1])
    headers = [cells for _, cells in rows[:first] if len(cells) == width]
    if headers and _is_damaged(headers[-1]) and (headers[-1][0] or headers[:-1] or not named):
        headers.pop()
        first -= 1
    elif first and _NUMBER.fullmatch(rows[first - 1][1][0]) and (headers or not named):
        first -= 1  # A row that has lost all but its first number is no title.
    samples = rows[first : last + 1]
    names = headers[0 if _is_units_row(headers) else -1] if headers else [""] * width
    # A last row that is cut short is damage; words there are a footer.
    samples += [r for r in rows[last + 1 :] if _NUMBER.fullmatch(r[1][0]) or _is_damaged(r[1])]
    samples = [(line, c + [""] * (width - len(c))) for line, c in samples if c not in headers]
    numeric = [any(_NUMBER.fullmatch(c[column]) for _, c in samples) for column in range(width)]
    kept = [column for column in range(width) if numeric[column] or not labelled]
    return Table([names[column] for column in kept], [_numbers(r, kept, path) for r in samples])


def read_array(path: Path, expected: str) -> NDArray[Any]:
    """The numbers of a .npy file, of any shape, or of a text table."""
    try:
        with path.open("rb") as file:
            if file.read(len(np.lib.format.MAGIC_PREFIX)) != np.lib.format.MAGIC_PREFIX:
                table = np.array(read_table(path, expected).rows)
                # A data frame heads its columns 0, 1, 2 and so on.
                is_headed = table.shape[1] > 2 and table[0].tolist() == [*range(table.shape[1])]
                return table[1:] if is_headed else table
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


def _split(text: str, delimiter: str, path: Path, labelled: bool) -> list[_Row]:
    """The rows that hold anything, less empty columns at either side."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [_clean(cell) for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num} is not CSV: {error}") from None
    rows = [(line, cells) for line, cells in rows if any(cells) and not _is_comment(cells[0])]
    for _, cells in rows:
        while not cells[-1]:
            cells.pop()
    while rows and not any(_NUMBER.fullmatch(cells[0]) for _, cells in rows):
        if not labelled and sum(not cells[0] for _, cells in rows) * 2 <= len(rows):
            break
        rows = [(line, cells[1:]) for line, cells in rows if cells[1:]]
    return rows


def _clean(cell: str) -> str:
    """Numbers in plain ASCII; names as they are."""
    plain = unicodedata.normalize("NFKC", cell).strip().replace("−", "-")
    return plain if _NUMBER.fullmatch(plain) else cell.strip()


def _is_comment(cell: str) -> bool:
    return cell.startswith("#") and not _NO_VALUE.fullmatch(cell)


def _is_damaged(cells: list[str]) -> bool:
    """Whether it is a row of numbers whose first is lost, and so neither a header nor a footer."""
    first, *rest = cells
    is_word = first and not _NO_VALUE.fullmatch(first) and not re.search(r"\d$|^\d", first)
    return bool(rest) and not is_word and all(map(_NUMBER.fullmatch, rest))


def _is_sample(cells: list[str]) -> bool:
    return len(cells) > 1 and bool(_NUMBER.fullmatch(cells[0]))


def _is_units_row(headers: list[list[str]]) -> bool:
    """Whether the last header is a row of units, which names nothing."""
    return len(set(headers[-1][1:])) < len(headers[-1]) - 1


def _numbers(row: _Row, columns: list[int], path: Path) -> list[float]:
    line, cells = row
    for column in columns:
        if not _NUMBER.fullmatch(cell := cells[column]):
            found = f"holds {cell[:30]!r}" if cell else "is empty"
            raise InputError(
                f"{path}: line {line}, column {column + 1} {found}: "
                "put a number there, or remove the column"
            )
    return [float(cells[column].replace(",", ".")) for column in columns]

"""Find the table in delimited text, among its titles, headings and footers."""

import csv
import io
import re
from collections import Counter
from itertools import dropwhile, pairwise, takewhile
from pathlib import Path

from lumastack_formats.errors import InputError
from lumastack_formats.tables.numerals import (
    NO_VALUE,
    UNIT,
    cleaned,
    is_number,
    split_thousands,
    strip_units,
)
from lumastack_formats.tables.sheet import Row, Sheet

# Commas come late, as they may be decimal marks; spaces last, as names hold them.
_DELIMITERS = "\t;|, "
_MOST_CELLS = 20_000_000
_AXIS = r"wave\w*|lambda|λ|nm|(pos)?[xy]|codes?|row|col(umn)?|distance"
_AXIS_HEADING = re.compile(rf"({_AXIS})([\W_].*)?", re.IGNORECASE)
_HEADING = re.compile(rf"({_AXIS}|red|green|blue|[rgb]|pixel)([\W_].*)?", re.IGNORECASE)
_COORDINATE = r"[cp][xy]|[xy](\d|coord|cent(er|re)|[mc]m)|c|(axis|centroid)-\d"
# In a comment, a heading must be told from a sentence.
_BARE_HEADING = re.compile(
    rf"([a-z]+[ _-])?({_AXIS}|{_COORDINATE})(_\w+| ?[\[(].*)?", re.IGNORECASE
)
# What is left of two numbers and the gap between them, if their own commas are split at.
_TORN = re.compile(rf"[\d.]++ ?({UNIT})?(?P<gap>[\t;| ]).*\d", re.IGNORECASE)
_UNIT_HEADING = re.compile(rf"{UNIT}|counts|deg|[\[(].*[\])]|", re.IGNORECASE)
_SUMMARY = re.compile(r"(total|sum|mean|average|avg|median|min(imum)?|max(imum)?|std):?", re.I)
_OCEAN_BLOCK = re.compile(r"^>{3,9} ?Begin [\w ]{0,20}Spectral Data.*", re.MULTILINE | re.I)


def parse_delimited(text: str, path: Path, expected: str, *, labelled: bool, named: bool) -> Sheet:
    """If rows may be `labelled`, words may stand before their numbers. If columns are `named`,
    numbers after an empty corner are their names."""
    lines = _without_other_blocks(text, path).split("\n")
    delimiter, rows, units = _best_split(lines, path, expected)
    places = ([n for n, cell in enumerate(cells) if is_number(cell)] for _, cells in rows)
    counts = Counter(n for found in places if len(found) > 1 for n in found)
    least = max(counts.values()) / 2 if labelled else 0
    numeric = sorted(column for column, count in counts.items() if count > least)
    if not any(_is_sample(cells, numeric[0]) for _, cells in rows):
        raise InputError(f"{path} holds no {expected}")
    has_wavelength_labels = units.get(numeric[0], "").startswith("nm")
    before, samples = _bounded(rows, numeric, labelled, named, has_wavelength_labels)

    width = max(len(cells) for _, cells in samples)
    filled = max(len([*dropwhile(lambda c: not is_number(c), cells[::-1])]) for _, cells in samples)
    above = [cells for _, cells in before]
    subheadings = above.pop() if _ends_with_units(above, filled) else []
    if above and delimiter == " " and len(above[-1]) > width:
        above[-1] = _spaced_headings(lines[before[len(above) - 1][0] - 1], above[-1], width)
    if above and len(above[-1]) > width:
        is_heading = any(map(_HEADING.fullmatch, above[-1]))
        if delimiter == " " and is_heading and width > 2:
            raise InputError(
                f"{path}: line {before[len(above) - 1][0]} has {len(above[-1])} words over "
                f"{width} columns: put each heading in quotes, or begin a title with #"
            )
        if (is_heading and not (named and delimiter == " ")) or (labelled and delimiter != " "):
            width = len(above[-1])
    elif above and len(above[-1]) == filled - 1 and _lacks_a_corner(above[-1], samples):
        above[-1] = ["", *above[-1]]
    elif above and delimiter == "," and any(map(_AXIS_HEADING.fullmatch, above[-1])):
        _refuse_split_numbers(samples, len(above[-1]), named, path)
    fitting = [n for n, cells in enumerate(above) if filled <= len(cells) <= width]
    names = above[fitting[-1]] if fitting else []
    if has_wavelength_labels and names and not _is_corner(names[numeric[0]]):
        names = []  # It is the last of the meter's own figures.
    preamble = lines[: samples[0][0] - 1]
    if not any(map(_AXIS_HEADING.fullmatch, names)):
        names = _commented_headings(preamble, delimiter, filled, width) or names
    samples = [row for row in samples if row[1] not in (names, subheadings)] or samples
    _refuse_second_table(samples, path)
    if width * len(samples) > _MOST_CELLS:
        raise InputError(f"{path} has over {_MOST_CELLS:,} cells: make it smaller")
    return Sheet(
        path,
        _padded(names, width),
        [(line, _padded(cells, width)) for line, cells in samples],
        delimiter,
        units,
        dict(enumerate(subheadings)),
        dict(enumerate(above[fitting[-1] - 1])) if fitting and fitting[-1] else {},
        "\n".join(preamble),
    )


def _without_other_blocks(text: str, path: Path) -> str:
    """Ocean Optics marks its spectrum, and may add a calibration. Lines keep their numbers."""
    marks = list(_OCEAN_BLOCK.finditer(text))
    if len(marks) > 1:
        raise InputError(
            f"{path} holds {len(marks)} blocks of spectral data: keep one in each file"
        )
    if not marks:
        return text
    start = marks[0].end()
    return "\n" * text.count("\n", 0, start) + text[start:].partition("\n>>>")[0]


def _best_split(
    lines: list[str], path: Path, expected: str
) -> tuple[str, list[Row], dict[int, str]]:
    """The delimiter that puts numbers side by side in most rows, those rows, and their units."""
    text = "\n".join("" if _is_comment(line) else line for line in lines)
    splits = []
    for delimiter in (each for each in _DELIMITERS if each in text):
        rows = _split(text, delimiter, path)
        units = strip_units([cells for _, cells in rows])
        adjacent = apart = 0
        for _, cells in rows:
            numbers = list(map(is_number, cells))
            torn = map(_TORN.fullmatch, cells) if delimiter == "," and not all(numbers) else ()
            gaps = {found["gap"] for found in torn if found}
            adjacent += any(map(all, pairwise(numbers))) and gaps <= {" "}
            apart += sum(numbers) > 1 and not gaps
        if 2 * adjacent > len(rows) and adjacent > 1:
            return delimiter, rows, units
        splits.append(((adjacent if adjacent > 1 else 0, apart), (delimiter, rows, units)))
    if not splits or max((best := max(splits, key=lambda split: split[0]))[0]) < 2:
        raise InputError(f"{path} holds no {expected}")
    return best[1]


def _is_comment(line: str) -> bool:
    first = re.split(r"[\t;|,]", line.lstrip(' \t"'), maxsplit=1)[0].strip(' "')
    return first.startswith("#") and not NO_VALUE.fullmatch(first.split()[0].strip('"'))


def _split(text: str, delimiter: str, path: Path) -> list[Row]:
    """The rows that hold anything, less empty cells at their ends."""
    if delimiter == " ":
        text = re.sub(rf"(?<=\d) ({UNIT})(?!\S)", r"\1", text)
    try:
        rows = _records(text, delimiter)
    except csv.Error:
        # A quote is not closed, as in some titles, so each line stands alone.
        try:
            rows = [(n, _cells(line, delimiter)) for n, line in enumerate(text.split("\n"), 1)]
        except csv.Error as error:
            raise InputError(f"{path} is not CSV: {error}") from None
    spaces_group = delimiter in "\t;|"
    rows = [(n, [cleaned(cell, spaces_group=spaces_group) for cell in cells]) for n, cells in rows]
    for _, cells in rows:
        while cells and not cells[-1]:
            cells.pop()
    return [(line, cells) for line, cells in rows if cells]


def _records(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = [(reader.line_num, cells) for cells in reader]
    quoted = (line for _, cells in rows for cell in cells for line in cell.split("\n")[1:])
    if any(sum(is_number(part.strip()) for part in line.split(delimiter)) > 1 for line in quoted):
        raise csv.Error("two stray quotes enclose a row of numbers")
    return rows


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _is_sample(cells: list[str], start: int) -> bool:
    return len(cells) > start + 1 and is_number(cells[start])


def _bounded(
    rows: list[Row], numeric: list[int], labelled: bool, named: bool, has_wavelength_labels: bool
) -> tuple[list[Row], list[Row]]:
    """The rows before the table, and its own. A damaged row at either end is one of its own."""
    start, columns = numeric[0], set(numeric)

    def has_number(cells: list[str]) -> bool:
        return any(is_number(cell) for n, cell in enumerate(cells) if n in columns)

    def is_damaged(cells: list[str]) -> bool:
        if not has_number(cells):
            return False
        if is_number(first := cells[start]) or (labelled and start):
            return True
        # Over and under a spectrum, R15 and CIE 1931 are the labels of other figures.
        ending = r"(?<!\d)([2-9]|1[01])\d\d(\.\d+)?$|^[\W_].*\d$" if named else r"\d$"
        like_a_number = r"^\d" if has_wavelength_labels else rf"^\d|{ending}"
        is_word = first and not NO_VALUE.fullmatch(first) and not re.search(like_a_number, first)
        rest = [cell for n, cell in enumerate(cells) if n in columns and n > start and cell]
        return not is_word and all(is_number(cell) or NO_VALUE.fullmatch(cell) for cell in rest)

    while len(rows) > 1 and start and _SUMMARY.fullmatch(rows[-1][1][0]):
        rows = rows[:-1]
    measured = [n for n, (_, cells) in enumerate(rows) if _is_sample(cells, start)] or [0]
    first, last = measured[0], measured[-1]
    while first:
        cells = rows[first - 1][1]
        has_headings = first > 1 and len(rows[first - 2][1]) == len(cells)
        is_corner = not any(cells[: start + 1]) and not has_headings
        if is_corner and (named or _is_counting(cells[start + 1 :])):
            break
        is_under_headings = has_headings and any(map(_AXIS_HEADING.fullmatch, rows[first - 2][1]))
        if not (is_damaged(cells) or (labelled and is_under_headings and has_number(cells))):
            break
        first -= 1
    # Further headings begin another table, whose rows are no damaged rows of this one.
    after = takewhile(lambda row: len(row[1]) < 2 or has_number(row[1]), rows[last + 1 :])
    return rows[:first], rows[first : last + 1] + [row for row in after if is_damaged(row[1])]


def _is_counting(cells: list[str]) -> bool:
    counts = ([str(n + first) for n in range(len(cells))] for first in (0, 1))
    return len(cells) > 1 and cells in counts


def _is_corner(cell: str) -> bool:
    return not cell or bool(_AXIS_HEADING.fullmatch(cell))


def _lacks_a_corner(headings: list[str], samples: list[Row]) -> bool:
    """R writes no heading at all over its row numbers."""
    is_numbered = _is_counting([cells[0] for _, cells in samples])
    return is_numbered and any(map(_AXIS_HEADING.fullmatch, headings))


def _ends_with_units(above: list[list[str]], filled: int) -> bool:
    """Whether the last row over the table is one of units, which names nothing."""
    if len(above) < 2 or len(above[-2]) < filled:
        return False
    *_, headings, last = above
    words = [cell for cell in last[1:] if cell]
    repeats = len(last) == len(headings) and len(set(words)) < len(words)
    return repeats or all(map(_UNIT_HEADING.fullmatch, last))


def _spaced_headings(line: str, words: list[str], width: int) -> list[str]:
    """Headings that hold spaces themselves, if wider gaps or brackets tell them apart."""
    for gap in (r"\s{2,}", r"\s++(?![\[(])"):
        if len(headings := re.split(gap, line.strip())) == width:
            return headings
    return words


def _commented_headings(lines: list[str], delimiter: str, filled: int, width: int) -> list[str]:
    """NumPy and KiCad write the headings as a comment."""
    last = next((line for line in reversed(lines) if line.strip()), "")
    if not _is_comment(last) or len(last) > csv.field_size_limit():
        return []
    for mark in (delimiter, ",", " "):
        cells = [cell.strip() for cell in _cells(last.strip().lstrip("# "), mark)]
        if mark == " " and len(cells) > width:
            cells = _spaced_headings(last.strip().lstrip("# "), cells, width)
        if filled <= len(cells) <= width and any(map(_BARE_HEADING.fullmatch, cells)):
            return cells
    return []


def _refuse_split_numbers(samples: list[Row], headings: int, named: bool, path: Path) -> None:
    """Refuse rows that outrun their headings because an unquoted 1,200 or 0,05 became two cells."""
    long = [(line, cells) for line, cells in samples if any(map(is_number, cells[headings:]))]
    splits = [split_thousands(cells[1:] if named else cells) for _, cells in long]
    suspects = [(long[0], splits[0][0])] if splits and all(splits) else []
    suspects += [
        ((line, cells), f"{one},{other}")
        for line, cells in long
        for one, other in pairwise(cells)
        if one.isdigit() and re.fullmatch(r"0\d+", other) and int(other)
    ]
    if suspects and headings > 1:
        (line, cells), number = suspects[0]
        raise InputError(
            f"{path}: line {line} has {len(cells)} columns under {headings} headings, as if "
            f"{number[:30]} were one number: put such numbers in quotes, or head every column"
        )


def _refuse_second_table(samples: list[Row], path: Path) -> None:
    for line, cells in samples:
        if not any(is_number(cell) or NO_VALUE.fullmatch(cell) for cell in cells):
            raise InputError(
                f"{path}: line {line} holds {' '.join(cells).strip()[:30]!r} between rows of "
                "numbers: keep one table in the file, and begin a remark with #"
            )


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))

"""List the picture files of a comparison or a sweep, and write its table."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from lumastack.natural_order import natural_key
from lumastack_formats.atomic import replacing
from lumastack_formats.errors import InputError
from lumastack_formats.media.signatures import PICTURE_SUFFIXES

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r\n]")


def picture_paths(inputs: Sequence[Path]) -> list[Path]:
    """List each input once, with a folder replaced by its pictures in natural order.

    Hidden files and folders within it are skipped. An input file may have any suffix.
    """
    paths = (path for each in inputs for path in (_pictures_in(each) if each.is_dir() else [each]))
    return list(dict.fromkeys(paths))


def check_table_path(path: Path) -> None:
    """Raise unless `write_table` accepts the path's suffix."""
    if path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"cannot write a table to {path}: end its name with .csv or .json")


def write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write CSV or JSON, as the suffix says. The file is replaced atomically.

    CSV has a column for every key of any row, with mappings and lists as JSON. Text that a
    spreadsheet would take for a formula gets a leading apostrophe there. A number that is not
    finite is empty, or null.
    """
    check_table_path(path)
    plain = [{key: _finite(value) for key, value in row.items()} for row in rows]
    is_csv = path.suffix.lower() == ".csv"
    text = _csv(plain) if is_csv else json.dumps(plain, indent=2, default=str) + "\n"
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def _pictures_in(folder: Path) -> list[Path]:
    pictures = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in PICTURE_SUFFIXES and path.name[0] != "." and not path.is_dir()
    ]
    if not pictures:
        raise InputError(f"{folder} holds no pictures: give a folder with some, or name the files")
    return sorted(pictures, key=natural_key)


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _csv(rows: Sequence[Mapping[str, object]]) -> str:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    # Quotes keep a name whole in a spreadsheet that also splits at semicolons or tabs.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(key)) for key in columns] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if value is None or isinstance(value, int | float):
        return value
    text = json.dumps(value) if isinstance(value, dict | list | tuple) else str(value)
    return f"'{text}" if _FORMULA.match(text) else text

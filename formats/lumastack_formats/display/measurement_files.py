"""Put the measurements that a profile file names into the profile, so that it stands alone."""

import re
from pathlib import Path
from typing import Any

from lumastack_formats.display.leds import names_spectra
from lumastack_formats.errors import InputError
from lumastack_formats.tables.number_tables import read_array, read_table
from lumastack_formats.tables.spectra_csv import read_spectra

_LIGHT_MAP = "table of luminance: give rows of numbers, from the top of the screen down"
CODE = r".*\bcodes?\b.*"
"""The heading of a column of panel codes."""
_CURVE = "panel curve: each row is a code and its luminance"
_POSITIONS = "positions: each row is an LED's x and y, in pixels from the top left corner"


def include_files(profile: dict[str, Any], folder: Path) -> None:
    """Replace each file's name, which is relative to `folder`, by its content."""
    panel = profile.get("panel")
    if isinstance(panel, dict) and isinstance(file := panel.get("curve"), str):
        panel["curve"] = read_table(folder / file, _CURVE, labelled=True).starting_with(CODE).rows
    if isinstance(panel, dict) and "filter_spectra" in panel:
        panel["filter_spectra"] = _with_filters(
            panel["filter_spectra"], panel.get("filters"), folder
        )
    backlight = profile.get("backlight")
    if not isinstance(backlight, dict):
        return
    if "leds" in backlight:
        backlight["leds"] = _with_spectra(backlight["leds"], folder)
    for key, file in backlight.items():
        if str(key).lower() in ("positions", "positions_mm") and isinstance(file, str):
            backlight[key] = _read_positions(folder / file)
    if isinstance(file := backlight.get("uniformity"), str) and Path(file).suffix:
        backlight["uniformity"] = read_array(folder / file, _LIGHT_MAP)
    if isinstance(spread := backlight.get("spread"), dict):
        for key in spread.keys() & {"kernel", "kernels"}:
            spread[key] = _with_maps(spread[key], folder)


def _with_maps(value: object, folder: Path) -> object:
    """A file's name stands for its array, alone or in a list."""
    if isinstance(value, str):
        array = read_array(folder / value, _LIGHT_MAP)
        return list(array) if array.ndim == 3 else array
    if isinstance(value, list) and all(isinstance(file, str) for file in value):
        return [_with_maps(file, folder) for file in value]
    return value


def _read_positions(path: Path) -> Any:
    """Columns headed x and y, wherever they stand, or else the only two."""
    if path.suffix.lower() == ".npy":
        return read_array(path, _POSITIONS).tolist()
    names, rows = read_table(path, _POSITIONS, labelled=True)
    axes = ["".join({"x", "y"} & set(re.split(r"[\W_]+", name.lower()))) for name in names]
    if axes.count("x") == axes.count("y") == 1:
        return [(row[axes.index("x")], row[axes.index("y")]) for row in rows]
    if len(names) != 2:
        raise InputError(f"{path} has {len(names)} columns: head two of them x and y")
    return rows


def _with_filters(filters: object, kind: object, folder: Path) -> object:
    """The value of `panel.filter_spectra`: a file with a column for each filter, or several."""
    files = filters if isinstance(filters, list) else [filters]
    if not all(map(names_spectra, files)):
        return filters
    columns = [
        {
            "name": column["name"],
            "wavelengths_nm": column["spectrum"]["wavelengths_nm"],
            "transmission": column["spectrum"]["energy"],
        }
        for file in files
        for column in read_spectra(folder / str(file))
    ]
    return _in_panel_order(columns, kind)


def _in_panel_order(columns: list[dict[str, Any]], kind: object) -> list[dict[str, Any]]:
    """If the headings name each filter once, such as "Blue %" or "T_b", they decide the order."""
    colours = ["red", "green", "blue"] if kind == "rgb" else str(kind).split("-")[:2]
    headings = [set(re.split(r"[\W_]+", str(column["name"]).lower())) for column in columns]
    order = [
        index
        for colour in colours
        for index, words in enumerate(headings)
        if words & {colour, colour[:1]}
    ]
    is_named = sorted(order) == list(range(len(columns)))
    return [columns[index] for index in order] if is_named else columns


def _with_spectra(leds: object, folder: Path) -> object:
    """The value of `backlight.leds`, with the content of each file that it names."""
    if names_spectra(leds):
        return read_spectra(folder / leds)
    return [_with_spectrum(led, folder) for led in leds] if isinstance(leds, list) else leds


def _with_spectrum(led: object, folder: Path) -> object:
    if not isinstance(led, dict) or not names_spectra(file := led.get("spectrum")):
        return led
    columns = read_spectra(folder / file)
    for column in columns:
        if len(columns) == 1 or ("name" in led and column["name"] == led["name"]):
            return {**led, "spectrum": column["spectrum"]}
    names = ", ".join(str(column["name"]) for column in columns)
    raise InputError(f"{folder / file} holds several spectra: set the LED's name to one of {names}")

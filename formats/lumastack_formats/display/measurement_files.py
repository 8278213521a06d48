"""Put the measurements that a profile file names into the profile, so that it stands alone."""

import os
import re
from pathlib import Path
from typing import Any, TypeGuard

from lumastack_formats.display.leds import names_spectra
from lumastack_formats.display.panel import Panel
from lumastack_formats.display.placement import placed
from lumastack_formats.errors import InputError
from lumastack_formats.tables.number_tables import read_array
from lumastack_formats.tables.readings import CODE as CODE
from lumastack_formats.tables.readings import read_curve
from lumastack_formats.tables.spectra_csv import read_spectra
from lumastack_formats.validation import validate

_LIGHT_MAP = "table of luminance: give rows of numbers, from the top of the screen down"


def include_files(profile: dict[str, Any], folder: Path) -> None:
    """Replace each file's name, which is relative to `folder`, by its content."""
    panel = profile.get("panel")
    if isinstance(panel, dict) and "filter_spectra" in panel:
        panel["filter_spectra"] = _with_filters(
            panel["filter_spectra"], panel.get("filters"), folder
        )
    if isinstance(panel, dict) and isinstance(file := panel.get("curve"), str):
        top_code = validate(Panel, {**panel, "curve": None}, "panel").max_code
        panel["curve"] = read_curve(folder / file, top_code)
    backlight = profile.get("backlight")
    if not isinstance(backlight, dict):
        return
    if "leds" in backlight:
        backlight["leds"] = _with_spectra(backlight["leds"], folder)
    keys = [key for key in backlight if str(key).lower() in ("positions", "positions_mm")]
    keys = [key for key in keys if backlight[key] is not None]
    if len(keys) > 1:
        raise InputError(
            f"backlight.{keys[1]} stands for {keys[0]}, which is given already: keep one"
        )
    if keys and isinstance(file := backlight[keys[0]], str):
        del backlight[keys[0]]
        key, positions = placed(folder / file, keys[0].lower(), panel)
        backlight[key] = positions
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


def _is_file(value: object, folder: Path) -> TypeGuard[str]:
    """A name with no suffix may be a mistyped word, unless there is such a file."""
    is_word = not isinstance(value, str) or value in ("rgb", "white")
    return names_spectra(value) or (not is_word and os.path.isfile(folder / str(value)))  # noqa: PTH113


def _with_filters(filters: object, kind: object, folder: Path) -> object:
    """The value of `panel.filter_spectra`: a file with a column for each filter, or several."""
    files = filters if isinstance(filters, list) else [filters]
    if not all(_is_file(file, folder) for file in files):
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
    if _is_file(leds, folder):
        return read_spectra(folder / leds)
    return [_with_spectrum(led, folder) for led in leds] if isinstance(leds, list) else leds


def _with_spectrum(led: object, folder: Path) -> object:
    if not isinstance(led, dict) or not _is_file(file := led.get("spectrum"), folder):
        return led
    columns = read_spectra(folder / file, led.get("name"))
    for column in columns:
        if len(columns) == 1 or ("name" in led and column["name"] == led["name"]):
            return {**led, "spectrum": column["spectrum"]}
    if not all(column["name"] for column in columns):
        raise InputError(
            f"{folder / file} holds {len(columns)} spectra, not all with headings: keep one, or "
            "head each column and set the LED's name to one heading"
        )
    names = ", ".join(column["name"] for column in columns)
    raise InputError(f"{folder / file} holds several spectra: set the LED's name to one of {names}")

"""Find a display by preset name, in a file, or in text that came over the network."""

import os
from collections.abc import Mapping
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from lumastack_formats.display import Display
from lumastack_formats.display.measurement_files import include_files
from lumastack_formats.errors import InputError, expect, unknown
from lumastack_formats.tables.letter_case import with_plain_case
from lumastack_formats.tables.text import parse_table, read_text
from lumastack_formats.validation import validate

DisplaySource = str | os.PathLike[str] | Mapping[str, Any] | Display


@cache
def presets() -> Mapping[str, Display]:
    """The displays that ship with Lumastack, by name."""
    files = resources.files("lumastack_formats.display").joinpath("presets").iterdir()
    tables = {f"preset {file.name}": file.read_text("utf-8") for file in files}
    displays = [validate(Display, parse_table(text, name), name) for name, text in tables.items()]
    return {display.name: display for display in sorted(displays, key=lambda d: d.name)}


def parse_display(source: str | Mapping[str, Any]) -> Display:
    """A preset name, a profile's text or its keys. It opens no file, so a server may use it."""
    if not isinstance(source, str):
        return _checked(source, "display profile")
    if source.lstrip().startswith("{") or "\n" in source.strip():
        return _checked(parse_table(source, "display profile"), "display profile")
    name = source.strip().lower()
    if name not in presets():
        raise InputError(unknown("display", source.strip(), presets()))
    return presets()[name]


def load_display(source: DisplaySource) -> Display:
    """A preset name, the path of a TOML or JSON profile, a profile's keys, or a Display."""
    if isinstance(source, Display):
        return source
    if isinstance(source, Mapping):
        return parse_display(source)
    expect(source, str | os.PathLike, "display", "a preset's name, a path, a dict or a Display")
    if isinstance(source, str) and (source in presets() or not _names_a_file(source)):
        return parse_display(source)
    path, subject = Path(source), f"display profile {os.fspath(source)}"
    table = with_plain_case(Display, parse_table(read_text(path), subject), subject)
    include_files(table, path.parent)
    return _checked(table, subject)


def _names_a_file(source: str) -> bool:
    if source.lstrip().startswith("{") or "\n" in source:
        return False
    path = Path(source)
    return path.suffix.lower() in (".toml", ".json") or len(path.parts) > 1 or path.is_file()


def _checked(table: Mapping[str, Any], subject: str) -> Display:
    """The balance is tried here and not in the model, which a host with no observer must read."""
    display = validate(Display, with_plain_case(Display, table, subject), subject)
    _check_apart(display, subject)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            display.colours().astype(np.float32)
    except (FloatingPointError, np.linalg.LinAlgError):
        raise InputError(
            f"{subject}: the numbers in {_colour_keys(display)} are too large, too small or too "
            "far apart to compute colours from: check their unit"
        ) from None
    except InputError as error:
        raise InputError(f"{subject}: {error} (from {_colour_keys(display)})") from None
    return display


def _check_apart(display: Display, subject: str) -> None:
    positions = display.backlight.positions or ()
    if len(positions) > 1 and np.ptp(positions, axis=0).max() <= 1 < min(display.picture_shape) / 2:
        raise InputError(
            f"{subject}: all {len(positions)} LEDs lie within one pixel: give backlight.positions "
            "in pixels or positions_mm in millimetres, not as shares of the picture or in metres"
        )


def _colour_keys(display: Display) -> str:
    if display.readings_xyz:
        return "readings_xyz"
    own = (key for key in ("primaries", "filter_spectra") if getattr(display.panel, key))
    return " and ".join(["backlight.leds", *(f"panel.{key}" for key in own)])

"""Give a display another number of LEDs, and keep the spread in proportion to their pitch."""

import math
import re
from typing import Any

from lumastack.sweeping.axes import LEDS, Axis, Value
from lumastack_formats.display import Display
from lumastack_formats.display.spreads import EdgeSpread
from lumastack_formats.errors import InputError

_COUNT_FACTORS = [2.0**power for power in range(-6, 3)]
_MAX_LEDS = 4096**2


def regridded(display: Display, value: Value) -> dict[str, Any]:
    """The profile's backlight table for another count of LEDs, or a grid such as `32x18`."""
    old = display.backlight
    if old.positions or getattr(old.spread, "kernels", None):
        raise InputError(
            "the profile describes each LED, so their number is fixed: "
            "give it a grid with one spread for all"
        )
    columns, rows = _grid(display, value)
    across, down = old.columns / columns, old.rows / rows
    growth = math.sqrt(across * down)
    if isinstance(old.spread, EdgeSpread):
        growth = down if old.spread.sideways else across
    keys: dict[str, Any] = old.model_dump(mode="json") | {"columns": columns, "rows": rows}
    for length in keys["spread"].keys() & {"sigma_px", "pitch_px"}:
        keys["spread"][length] *= growth
    return keys


def ladder(display: Display) -> Axis:
    """Grids that double in count, from a 64th of the display's own to 4 times it."""
    height, width = display.picture_shape
    own = display.backlight.columns, display.backlight.rows
    grids = {own} | {
        _nearest_grid(display, math.prod(own) * step) for step in _COUNT_FACTORS if step != 1
    }
    counts = {c * r: (c, r) for c, r in grids if c <= width and r <= height} | {math.prod(own): own}
    texts = (f"{columns}x{rows}" for _, (columns, rows) in sorted(counts.items()))
    return Axis(LEDS, tuple(map(Value.parse, texts)))


def _grid(display: Display, value: Value) -> tuple[int, int]:
    if match := re.fullmatch(r"([1-9]\d{0,8}) *[xX] *([1-9]\d{0,8})", value.text):
        return int(match[1]), int(match[2])
    count = value.in_place_of(display.backlight.count)
    if type(count) is not int or not 1 <= count <= _MAX_LEDS:
        raise InputError(
            f"give a count of LEDs from 1 to {_MAX_LEDS:,}, or columns and rows such as 32x18"
        )
    return _nearest_grid(display, count)


def _nearest_grid(display: Display, count: float) -> tuple[int, int]:
    """Columns and rows of about `count` cells, as square as the panel's aspect lets them be."""
    backlight, (height, width) = display.backlight, display.picture_shape
    if isinstance(backlight.spread, EdgeSpread):
        if backlight.spread.sideways:
            return backlight.columns, max(round(count / backlight.columns), 1)
        return max(round(count / backlight.rows), 1), backlight.rows
    rows = max(round(min(math.sqrt(count * height / width), count)), 1)
    return max(round(count / rows), 2 if backlight.layout == "hexagonal" else 1), rows

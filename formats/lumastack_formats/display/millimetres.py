"""Turn the sizes that a profile gives in millimetres into pixels of the picture."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lumastack_formats.display.light_maps import refuse_table_file
from lumastack_formats.display.panel import Panel
from lumastack_formats.validation import validate

IN_PIXELS = {
    "positions_mm": "positions",
    "sigma_mm": "sigma_px",
    "distance_mm": "sigma_px",
    "reach_mm": "reach_px",
    "pitch_mm": "pitch_px",
}
"""Each key in millimetres, of the backlight or its spread, and the key that it stands for."""

SIGMA_PER_DISTANCE = math.sqrt((math.sqrt(2) - 1) / (2 * math.log(2)))
"""A bare, Lambertian LED lights a diffuser as the fourth power of the cosine. This is the standard
deviation, over the distance, of the Gaussian with the same width at half height."""


def in_pixels(profile: Mapping[str, Any]) -> Mapping[str, Any]:
    """The profile's keys, with each of `IN_PIXELS` replaced."""
    if not isinstance(backlight := profile.get("backlight"), Mapping):
        return profile
    backlight = _converted(backlight, "backlight", profile.get("panel"))
    if isinstance(spread := backlight.get("spread"), Mapping):
        backlight["spread"] = _converted(spread, "backlight.spread", profile.get("panel"))
    return {**profile, "backlight": backlight}


def _converted(table: Mapping[str, Any], place: str, panel_keys: object) -> dict[str, Any]:
    converted = dict(table)
    for key in table:
        if (new := IN_PIXELS.get(str(key).lower())) is None:
            continue
        panel = validate(Panel, panel_keys, "panel")
        if panel.pitch_mm is None:
            raise ValueError(f"{place}.{key} needs panel.pitch_mm, the size of a pixel")
        if converted.get(new) is not None:
            raise ValueError(f"{place}.{key} stands for {new}, which is given already: keep one")
        share = SIGMA_PER_DISTANCE if key.lower() == "distance_mm" else 1
        millimetres = _numbers(converted.pop(key), f"{place}.{key}", new == "positions")
        with np.errstate(over="ignore"):
            pixels = millimetres * share * panel.scale / panel.pitch_mm
        if not np.isfinite(pixels).all():
            raise ValueError(f"{place}.{key} is too many times panel.pitch_mm: check both")
        converted[new] = pixels.tolist()
    return converted


def _numbers(value: Any, key: str, is_table: bool) -> Any:
    if is_table:
        refuse_table_file(value)
    try:
        numbers = np.asarray(value, np.float64)
    except (TypeError, ValueError, OverflowError):
        numbers = np.array(np.nan)
    has_form = numbers.shape[1:] == (2,) if is_table else numbers.ndim == 0 and numbers > 0
    if isinstance(value, bool) or not (has_form and np.isfinite(numbers).all()):
        wanted = "a list of [x, y]" if is_table else "a length above 0"
        raise ValueError(f"{key} must be {wanted} in millimetres, not {value!r:.40}")
    return numbers

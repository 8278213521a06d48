"""The colour of each LED colour through each subpixel, and the white that a display can show."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from lumastack_formats.colour import spectra, srgb
from lumastack_formats.display.backlight import Backlight
from lumastack_formats.display.leds import white_balance
from lumastack_formats.display.panel import Panel
from lumastack_formats.errors import InputError

Readings = Annotated[tuple[tuple[tuple[float, float, float], ...], ...], Field(max_length=64)]
"""For each LED colour, for each filter: CIE X, Y and Z."""

_NOISE = 0.01  # how far below 0, as a share of the white, a colorimeter's reading may be
_WHITE_TOLERANCE = 5e-3
_LEAST_WHITE_LEVEL = 0.05


def check_colour_keys(panel: Panel, backlight: Backlight, readings: Readings | None) -> None:
    """Refuse, with a ValueError, keys that contradict each other."""
    given = {
        "readings_xyz": readings,
        "panel.primaries": panel.primaries,
        "panel.filter_spectra": panel.filter_spectra,
    }
    if len(keys := [key for key, value in given.items() if value is not None]) > 1:
        raise ValueError(f"{keys[0]} and {keys[1]} both give the panel's colours: keep one")
    if readings is not None:
        _check_readings(readings, backlight.colours, panel.passes().shape[1])
    if panel.primaries and backlight.colours > 1:
        raise ValueError(
            "panel.primaries is for white LEDs: over coloured ones, give readings_xyz or "
            "panel.filter_spectra"
        )
    if panel.filter_spectra and (
        isinstance(backlight.leds, str) or any(led.xy for led in backlight.leds)
    ):
        raise ValueError(
            "panel.filter_spectra needs the LEDs' spectra: give each of backlight.leds a "
            "spectrum, or peak_nm with width_nm"
        )


def subpixel_colours(
    panel: Panel, backlight: Backlight, readings: Readings | None
) -> NDArray[np.float64]:
    """(LED colours, filters, 3) linear sRGB at full drive. Together they have luminance 1."""
    if readings is not None:
        xyz = np.array(readings, np.float64)
    elif panel.filter_spectra:
        xyz = filtered_xyz(panel, backlight)
        xyz *= white_balance(xyz.sum(axis=1).T)[:, None, None]
    elif panel.primaries:
        xyz = _split_white(srgb.rgb_to_xyz() @ backlight.light()[:, 0], panel.primaries_xy)[None]
    else:
        return np.asarray(backlight.light().T[:, None] * panel.passes().T)
    return np.asarray(xyz / xyz[..., 1].sum() @ np.linalg.inv(srgb.rgb_to_xyz()).T)


def filtered_xyz(panel: Panel, backlight: Backlight) -> NDArray[np.float64]:
    """(LED colours, filters, 3) CIE XYZ from the spectra of both, before balancing."""
    assert panel.filter_spectra and not isinstance(backlight.leds, str)  # noqa: PT018
    filters = [(each.wavelengths_nm, each.transmission) for each in panel.filter_spectra]
    xyz = np.array(
        [
            [spectra.emission_xyz(*led.emission(), through=each) for each in filters]
            for led in backlight.leds
        ]
    )
    if not (xyz[..., 1].sum(axis=1) > 0).all():
        raise InputError("panel.filter_spectra pass no light of one of the LEDs: check their nm")
    bare = [led.xyz()[1] / spectra.emission_xyz(*led.emission())[1] for led in backlight.leds]
    return np.asarray(xyz * np.reshape(bare, (-1, 1, 1)))


def white_level(colours: NDArray[np.float64]) -> float:
    """The luminance, up to 1, of the brightest D65 that these `subpixel_colours` give at once.

    The subpixels correct the white if they can, and else the LED colours. Where neither can, as
    on a monochrome display, the white stays as it is.
    """
    for parts in (colours.sum(axis=0).T, colours.sum(axis=1).T):
        if np.linalg.matrix_rank(parts, 1e-4) == 3:
            shares = 1 + np.linalg.pinv(parts) @ (1 - parts.sum(axis=1))
            level = float(np.clip(np.floor(1000 / shares.max()) / 1000, _LEAST_WHITE_LEVEL, 1))
            return level if level < 1 - _WHITE_TOLERANCE else 1.0
    return 1.0


def _check_readings(readings: Readings, colours: int, filters: int) -> None:
    counts: Sequence[int] = [len(row) for row in readings]
    if counts != [filters] * colours:
        raise ValueError(
            f"readings_xyz needs {colours} lists, one for each LED colour, of {filters} readings "
            f"[X, Y, Z], one for each filter; its lists hold {counts}"
        )
    xyz = np.array(readings, np.float64)
    if not (xyz[..., 1].sum(axis=0) > 0).all() or not (xyz[..., 1].sum(axis=1) > 0).all():
        raise ValueError("in readings_xyz, an LED colour or a filter gives no light")
    if xyz.min() < -_NOISE * xyz[..., 1].sum():
        raise ValueError(f"readings_xyz holds {xyz.min():g}: X, Y and Z are not negative")
    x_and_y, luminance = xyz[..., :2], xyz[..., 2]
    if x_and_y.max() < 1 and luminance.max() > 10:
        raise ValueError("readings_xyz looks like x, y and luminance: give X, Y and Z")


def _split_white(white: NDArray[np.float64], primaries: srgb.Primaries) -> NDArray[np.float64]:
    """(3, 3) CIE XYZ of each primary, such that they add up to `white`."""
    x, y = np.array(primaries, np.float64).T
    directions = np.stack([x, y, 1 - x - y])
    if abs(np.linalg.det(directions)) < 1e-4 or min(np.linalg.solve(directions, white)) <= 0:
        raise InputError("panel.primaries do not surround the LEDs' white: check their x and y")
    return np.asarray((directions * np.linalg.solve(directions, white)).T)

"""Bring a frame of absolute luminance to the light that a display is asked for."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.colour import pq, srgb
from lumastack_formats.display import Display
from lumastack_formats.image.frame import Frame

DIFFUSE_WHITE_NITS = 203.0
"""The white of paper and captions in HDR video (ITU-R BT.2408)."""
_KNEE = 0.5
_LEAST_LIGHT, _MOST_LIGHT = 1e-9, 1e30


def expose(frame: Frame, display: Display, roll_off_nits: float | None = None) -> Frame:
    """The frame with the display's white as its 1. One with no absolute luminance is unchanged.

    A display that states its luminance gets the frame's own, even beyond its reach. Any other is
    taken for SDR, and the frame is tone-mapped. With `roll_off_nits`, on either kind, light up to
    that luminance is instead rolled off into the display's range.
    """
    if frame.white_nits is None:
        return frame
    frame = frame.as_rgb()
    light = frame.pixels if frame.pixels.dtype.kind == "f" else srgb.decode(frame.pixels)
    # The picture's white is the brightest D65, which may be under the display's own white.
    white = display.white_nits and display.white_nits * display.white_level()
    gain = (frame.white_nits or 1) / (white or DIFFUSE_WHITE_NITS)
    light = np.clip(light, -_MOST_LIGHT, _MOST_LIGHT) * gain
    if roll_off_nits is not None:
        light = _roll_off(light, roll_off_nits, white or DIFFUSE_WHITE_NITS)
    elif not display.white_nits:
        light = _tone_map(light)
    return replace(frame, pixels=light, white_nits=None)


def _roll_off(light: NDArray[Any], source_nits: float, white_nits: float) -> NDArray[Any]:
    """BT.2390's curve on each pixel's greatest channel. The others follow, which keeps its hue."""
    red, green, blue = np.moveaxis(light, -1, 0)
    peak = np.maximum(np.maximum(red, green), np.maximum(blue, _LEAST_LIGHT))
    if source_nits > white_nits:
        mapped = pq.roll_off(peak * white_nits, source_nits, white_nits) / white_nits
    else:
        mapped = np.minimum(peak, 1)
    return np.asarray(light * (mapped / peak)[..., None])


def _tone_map(light: NDArray[Any]) -> NDArray[Any]:
    """Keep what is under the knee, and roll the rest off smoothly towards 1 with its hue kept."""
    red, green, blue = np.moveaxis(light, -1, 0)
    peak = np.maximum(np.maximum(red, green), np.maximum(blue, _KNEE))
    excess = (peak - _KNEE) / (1 - _KNEE)
    mapped = _KNEE + (1 - _KNEE) * excess / (1 + excess)
    return np.asarray(light * (mapped / peak)[..., None])

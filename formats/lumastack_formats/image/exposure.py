"""Bring a frame of absolute luminance to the light that a display is asked for."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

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
    exposure = Exposure.of(frame.white_nits or 1, display, roll_off_nits)
    light = np.clip(light, -_MOST_LIGHT, _MOST_LIGHT) * exposure.gain
    if exposure.compresses:
        light = light * exposure.compression(np.moveaxis(light, -1, 0))[..., None]
    return replace(frame, pixels=light, white_nits=None)


class Exposure(NamedTuple):
    """What `expose` does to light: a gain, and then a compression that keeps each pixel's hue."""

    gain: float
    white_nits: float
    roll_off_nits: float | None
    compresses: bool

    @classmethod
    def of(cls, source_nits: float, display: Display, roll_off_nits: float | None) -> "Exposure":
        # The picture's white is the brightest D65, which may be under the display's own white.
        white = display.white_nits and display.white_nits * display.white_level()
        compresses = roll_off_nits is not None or not white
        white = white or DIFFUSE_WHITE_NITS
        return cls(source_nits / white, white, roll_off_nits, compresses)

    def compression(self, planes: Any, xp: Any = np, power: Callable[..., Any] = pow) -> Any:
        """Each pixel's factor, from its red, green and blue. Another array library passes `xp`."""
        red, green, blue = planes
        least = _KNEE if self.roll_off_nits is None else _LEAST_LIGHT
        peak = xp.maximum(xp.maximum(red, green), xp.maximum(blue, least))
        if self.roll_off_nits is None:  # Above the knee, light rolls off smoothly towards 1.
            excess = (peak - _KNEE) / (1 - _KNEE)
            return (_KNEE + (1 - _KNEE) * excess / (1 + excess)) / peak
        if self.roll_off_nits <= (white := self.white_nits):
            return xp.minimum(peak, 1) / peak
        return pq.roll_off(peak * white, self.roll_off_nits, white, xp, power) / white / peak

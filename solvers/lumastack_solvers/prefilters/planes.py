"""Run a filter on a frame's planes as a codec saw them: luma and chroma, on the sRGB curve."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.colour import srgb
from lumastack_formats.image.frame import Frame

Samples = NDArray[np.float32]

_LUMA = np.array([0.299, 0.587, 0.114])
_TO_YCBCR = np.array([_LUMA, ([0, 0, 1] - _LUMA) / 1.772, ([1, 0, 0] - _LUMA) / 1.402], np.float32)
_TO_RGB = np.linalg.inv(_TO_YCBCR)
_WHITE = 255
_MOST_LIGHT = 1e4
"""A filter sees no more than this, so that its squares stay finite."""


def filter_planes(frame: Frame, clean: Callable[[Samples, bool], Samples]) -> Frame:
    """The frame, of the same type, after `clean` has had each plane on a scale of 0 to 255.

    `clean` is told whether the plane is chroma.
    Light above white or below zero is kept. The bands of a spectral frame are its planes.
    """
    pixels = frame.pixels
    if pixels.dtype.kind == "f":
        codes = _encode(np.clip(pixels, -_MOST_LIGHT, _MOST_LIGHT))
    else:
        codes = pixels * np.float32(_WHITE / np.iinfo(pixels.dtype).max)
    is_rgb = frame.wavelengths is None
    planes = np.moveaxis(codes @ _TO_YCBCR.T if is_rgb else codes, 2, 0)
    change = np.stack([clean(p, is_rgb and n > 0) - p for n, p in enumerate(planes)], 2)
    cleaned = codes + (change @ _TO_RGB.T if is_rgb else change)
    if pixels.dtype.kind == "f":
        light = pixels + (_decode(cleaned) - _decode(codes))
        return replace(frame, pixels=np.maximum(light, min(pixels.min(), 0)))
    top = np.iinfo(pixels.dtype).max
    return replace(
        frame, pixels=np.rint(cleaned * (top / _WHITE)).clip(0, top).astype(pixels.dtype)
    )


def _encode(light: Samples) -> Samples:
    """The sRGB curve, continued above white and mirrored below zero."""
    return np.asarray(np.copysign(srgb.signal_of(np.abs(light)) * _WHITE, light), np.float32)


def _decode(codes: Samples) -> Samples:
    return np.asarray(np.copysign(srgb.to_linear(np.abs(codes) / _WHITE), codes), np.float32)

"""The sRGB colour space (IEC 61966-2-1), whose linear light is Lumastack's working space."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

Chromaticity = tuple[float, float]
Primaries = tuple[Chromaticity, Chromaticity, Chromaticity]

PRIMARIES: Primaries = ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06))
WHITE_XYZ = np.array([0.95047, 1.0, 1.08883])
"""D65, with luminance 1."""


def rgb_to_xyz(primaries: Primaries = PRIMARIES) -> NDArray[np.float64]:
    """(3, 3) matrix from linear light in `primaries` (CIE xy), whose white is D65, to CIE XYZ."""
    x, y = np.array(primaries, np.float64).T
    directions = np.stack([x, y, 1 - x - y])
    return np.asarray(directions * np.linalg.solve(directions, WHITE_XYZ))


def to_linear(encoded: ArrayLike) -> NDArray[np.float32]:
    """Linear light from sRGB values between 0 and 1."""
    value = np.asarray(encoded, np.float64)
    light = np.where(value <= 0.04045, value / 12.92, ((np.abs(value) + 0.055) / 1.055) ** 2.4)
    return light.astype(np.float32)


def decode(codes: NDArray[np.uint8] | NDArray[np.uint16]) -> NDArray[np.float32]:
    """Linear light from 8-bit or 16-bit sRGB codes."""
    return _decoding_table(int(np.iinfo(codes.dtype).max)).take(codes)


def encode(light: ArrayLike) -> NDArray[np.uint8]:
    """8-bit sRGB codes from linear light, which is clipped to between 0 and 1."""
    value = np.clip(np.asarray(light, np.float32), 0, 1)
    encoded = np.where(value <= 0.0031308, value * 12.92, 1.055 * value ** (1 / 2.4) - 0.055)
    return np.asarray(encoded * 255 + 0.5).astype(np.uint8)


@cache
def _decoding_table(max_code: int) -> NDArray[np.float32]:
    return to_linear(np.arange(max_code + 1) / max_code)

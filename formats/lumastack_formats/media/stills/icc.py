"""Apply a picture's ICC profile, and keep the colours that lie outside sRGB."""

from functools import lru_cache
from typing import Any

import numpy as np
import pyvips
from numpy.typing import NDArray

from lumastack_formats.colour import srgb

_INTERPRETATIONS = {1: ("b-w", "grey16"), 3: ("srgb", "rgb16"), 4: ("cmyk", "cmyk")}
_COLOUR_SPACES = {1: b"GRAY", 3: b"RGB "}


def needs_conversion(profile: bytes | None, colours: int) -> bool:
    """Whether the codes are anything but sRGB, which most embedded profiles only restate."""
    return colours == 4 or (bool(profile) and not _is_srgb(profile, colours))


def convert(codes: NDArray[Any], profile: bytes | None) -> NDArray[np.float32]:
    """(height, width, 3) linear sRGB light from grey, RGB or CMYK codes, by relative colorimetry.

    Untagged CMYK gets libvips's press profile.
    """
    interpretation = _INTERPRETATIONS[codes.shape[2]][codes.dtype == np.uint16]
    image = pyvips.Image.new_from_array(codes).copy(interpretation=interpretation)
    if profile:
        image.set_type(pyvips.GValue.blob_type, "icc-profile-data", profile)
    try:
        xyz = image.icc_import(
            embedded=True, pcs="xyz", intent="relative", black_point_compensation=True
        )
    except pyvips.Error:
        if not profile:
            raise
        return convert(codes, None)  # libvips itself passes over most unusable profiles.
    light = xyz.recomb((np.linalg.inv(srgb.rgb_to_xyz()) / 100).tolist())
    return np.reshape(light.numpy(), (*codes.shape[:2], 3))


def convert_floats(samples: NDArray[np.float32], profile: bytes) -> NDArray[Any]:
    """Linear light from grey or RGB floats, which `convert` would clip to between 0 and 1.

    The profile is measured as one curve and a matrix. Above 1 its curve goes on as a power.
    """
    colours = samples.shape[2]
    if profile[16:20] != _COLOUR_SPACES[colours]:
        return samples
    levels = np.linspace(0, 1, 1025)
    greys = (levels * 65535).round().astype(np.uint16).reshape(1, -1, 1).repeat(colours, 2)
    curve = convert(greys, profile)[0, :, 1]
    if not np.allclose(curve, levels, atol=2e-3):
        size = np.abs(samples).astype(np.float64)
        power = -np.log2(np.clip(curve[len(curve) // 2], 0.01, 1))
        samples = np.sign(samples) * np.where(size > 1, size**power, np.interp(size, levels, curve))
    return np.asarray(samples @ convert(np.eye(colours, dtype=np.uint16)[None] * 65535, profile)[0])


@lru_cache(maxsize=4)
def _is_srgb(profile: bytes, colours: int) -> bool:
    """Profiles of sRGB come under many names, so try this one on a lattice of colours."""
    levels = np.array([0, 8, 32, 80, 128, 192, 255], np.uint8)
    codes = np.stack(np.meshgrid(*[levels] * colours), -1).reshape(1, -1, colours)
    expected = srgb.decode(codes)
    tolerance = 0.0005 + 0.01 * expected.max(-1, keepdims=True)
    return bool((np.abs(convert(codes, profile) - expected) <= tolerance).all())

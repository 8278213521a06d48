"""A video's picture as its decoder left it, for a solver's device to convert and fit."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumastack_formats.image.fit import Shape, crop_and_size, suits_fixed_point
from lumastack_formats.image.framing import Framing
from lumastack_formats.layers import Recipe

MATRIX_BITS = 13
_FEWEST_PIXELS = 1 << 16  # Under this, compiling takes longer than it saves.


class Axis(NamedTuple):
    """The rows or the columns of the stored picture."""

    pixels: int
    chroma_step: int
    """Pixels from one chroma sample to the next."""
    chroma_offset: float
    """Where the first chroma sample lies, with the first pixel at 0."""
    is_reversed: bool
    """Whether it is shown from its last pixel to its first."""


class Coding(NamedTuple):
    """What the samples mean. It seldom changes within a video."""

    rows: Axis
    columns: Axis
    is_transposed: bool
    """Whether the rows are shown as columns."""
    bits: int
    is_full_range: bool
    red_and_blue: tuple[float, float]
    """Their shares of luma, Kr and Kb."""
    primaries: int
    """This and the next are code points of ITU-T H.273."""
    transfer: int

    @property
    def shape(self) -> Shape:
        """As it is shown."""
        height, width = self.rows.pixels, self.columns.pixels
        return (width, height) if self.is_transposed else (height, width)


@dataclass(frozen=True, eq=False)
class YCbCr:
    planes: tuple[NDArray[Any], ...]
    """Luma, Cb and Cr: uint8, or uint16 with the samples in the low bits."""
    coding: Coding
    time: float | None = None


def rgb_matrix(
    red_and_blue: tuple[float, float], bits: int, *, is_full_range: bool
) -> NDArray[np.float64]:
    """(3, 4) from Y, Cb, Cr and 1 to signals in which white is 1 (ITU-T H.273, 8.3)."""
    (red, blue), unit = red_and_blue, 2 ** (bits - 8)
    luma = np.array([red, 1 - red - blue, blue])
    from_rgb = [luma, ((0, 0, 1) - luma) / (2 - 2 * blue), ((1, 0, 0) - luma) / (2 - 2 * red)]
    spans = [256 * unit - 1] * 3 if is_full_range else [219 * unit, *[224 * unit] * 2]
    zeros = np.array([0 if is_full_range else 16, 128, 128]) * unit
    matrix = np.linalg.inv(from_rgb) / spans
    return np.column_stack([matrix, -matrix @ zeros])


def fixed_point_matrix(red_and_blue: tuple[float, float], *, is_full_range: bool) -> NDArray[Any]:
    """`rgb_matrix` for 8 bits, to codes with a fraction of `MATRIX_BITS`, as FFmpeg rounds it.

    FFmpeg keeps the narrow range's gains to 16 bits, and scales those for the full range.
    """
    gains = np.rint(2**16 * 255 * rgb_matrix(red_and_blue, 8, is_full_range=False)[:, :3])
    if is_full_range:
        gains = np.trunc(gains * 224 / 255)
        gains[:, 0] = 2**16
    gains = np.floor(gains * 2.0 ** (MATRIX_BITS - 16) + 0.5)
    return np.column_stack([gains, -gains @ (0 if is_full_range else 16, 128, 128)])


def suits_device(recipe: Recipe, coding: Coding) -> bool:
    """Whether these pictures need only a conversion and a moderate change of size."""
    framing, shape = Framing.of(recipe.options), recipe.display.picture_shape
    if framing.has_lenses or recipe.is_prefiltered:
        return False
    (rows, columns), size = crop_and_size(coding.shape, shape, framing.fit)
    shown = rows.stop - rows.start, columns.stop - columns.start
    is_large = max(math.prod(coding.shape), math.prod(shape)) >= _FEWEST_PIXELS
    return is_large and suits_fixed_point(shown, size)

"""Reduce a picture to two short histograms a block (after Burini 2013, sections 2.3.3, 2.3.4).

The backlight is nearly even over a small block, so there only the number of subpixels at each
level matters. Only the brightest can clip and only the darkest can leak: one histogram hangs
from the block's peak and the other stands on black. Levels are those of the `ErrorScale`.
"""

import math
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.methods.shared.lattice import column_extremes
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.banded import BandedSpread
from lumastack_solvers.model.spreads.spread import Spread
from lumastack_solvers.xla.approximate import rounded
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import dot

BRIGHT_LEVELS = tuple(1 - (step / 8) ** 2 for step in range(8))
"""As shares of a block's peak, and closest where clipping begins."""
DARK_LEVELS = 4

_BLOCKS_PER_LED = 56
_FEWEST_PER_LED, _AFFORDABLE_BLOCKS = 5.5, 32_000
# A night scene is mostly dark too, but has too many lights to treat each as a star.
_MOSTLY_DARK, _ALL_DARK = 0.85, 0.97
_FINE_WHITE = 255 * 32
_LONGEST_SIDE = 15  # a column of a block is counted in four bits
_EVEN_FIELDS = np.uint32(0x0F0F0F0F)


class Histograms(NamedTuple):
    """Counts are shares of all the picture's subpixels."""

    peak: Array
    """(down, across) level of the brightest subpixel of each block."""
    bright: Array
    """(8, down, across) counts nearest to each of `BRIGHT_LEVELS`."""
    dark: Array
    """(4, down, across) counts nearest to 0, 1, 2 and 3 times `dark_step`."""
    dark_step: Array
    spread: Spread
    """From the LEDs to the blocks' centres."""
    leakage: Array
    """At the blocks' centres, or one number for all."""
    scale: ErrorScale
    brightness: Array
    area: Array | None = None
    """(down, across) count of all of a block's subpixels, which is less at the picture's edge."""

    @staticmethod
    def of(picture: Array, optics: Optics, scale: ErrorScale, brightness: float) -> "Histograms":
        return Tiling.of(optics, scale, brightness).histograms(picture)

    def light(self, drive: Array) -> Array:
        """(down, across) backlight of a (rows, columns) drive, with the picture's white at 1."""
        return self.spread.diffuse(drive / self.brightness)

    def per_drive(self, slopes: Array) -> Array:
        """The adjoint of `light`."""
        return self.spread.adjoint(slopes) / self.brightness

    def around_leds(self, values: Array) -> Array:
        """(down, across) values to their (rows, columns) mean in each LED's light."""
        total, weight = self.spread.adjoint(jnp.stack([values, jnp.ones_like(values)]))
        return jnp.divide(total, jnp.maximum(weight, 1e-20))

    def darkness(self) -> Array:
        """(rows, columns) from 1 where an LED lights almost only subpixels that can leak, to 0."""
        area = 1 / self.peak.size if self.area is None else self.area
        return darkness_of(self.around_leds(reduce(jnp.add, self.dark) / area))

    def digest(self) -> Array:
        """(down, across) numbers of about 1 that depend on every count."""
        counts = [*self.bright, *self.dark]
        return dot([self.peak.size / (place + 1) for place in range(len(counts))], counts)

    def with_highlights(self, weight: Array) -> "Histograms":
        """With each block's bright subpixels counted more, by a (down, across) weight."""
        return self._replace(bright=self.bright * weight[None])


class Tiling(NamedTuple):
    """The blocks of one display: all that is the same in every frame."""

    side: int
    shape: tuple[int, int]
    """Of the picture."""
    veil: Array | None
    """The share of a pixel's brightest subpixel to which the others are raised."""
    empty: Histograms
    """With no counts, but for the padding's, which are negative."""

    @staticmethod
    def of(
        optics: Optics,
        scale: ErrorScale,
        brightness: float,
        *,
        coarse: bool = False,
        veil: Array | None = None,
    ) -> "Tiling":
        shape, spread = optics.spread.shape, optics.spread
        side = _coarse_side(shape, spread) if coarse else _block_side(shape, spread)
        empty = _empty(optics, scale, brightness, side)
        return Tiling(side, shape, veil, empty._replace(spread=BandedSpread.of(empty.spread)))

    def histograms(self, picture: Array) -> Histograms:
        side, empty = self.side, self.empty
        is_whole = self.shape[0] % side == self.shape[1] % side == 0
        are_codes = self.veil is None and empty.scale.is_of_codes(picture)
        levels = picture if are_codes else _levels(picture, empty.scale, self.veil)
        peak, per_level = _peak(column_extremes(levels, side))
        levels = levels if is_whole else _padded(levels, side)
        bright_thirds, dark_thirds = _by_third(_tallies(levels, per_level, empty.dark_step), side)
        bright, dark = _counted(
            bright_thirds, dark_thirds, empty.dark, 1 / (3 * math.prod(self.shape))
        )
        return empty._replace(peak=peak, bright=bright, dark=dark)


def darkness_of(share: Array) -> Array:
    """From the share of an LED's light that falls on subpixels dark enough to leak."""
    return jnp.clip((share - _MOSTLY_DARK) / (_ALL_DARK - _MOSTLY_DARK), 0, 1)


def block_shape(shape: tuple[int, int], spread: Spread) -> tuple[int, int]:
    """How many blocks there are down and across a picture of this height and width."""
    side = _block_side(shape, spread)
    return -(-shape[0] // side), -(-shape[1] // side)


def _block_side(shape: tuple[int, int], spread: Spread) -> int:
    return _side(shape, _BLOCKS_PER_LED * math.prod(spread.grid))


def _coarse_side(shape: tuple[int, int], spread: Spread) -> int:
    """For video over thousands of LEDs. A side that needs no padding is preferred."""
    least = _block_side(shape, spread)
    most = _side(shape, max(_FEWEST_PER_LED * math.prod(spread.grid), _AFFORDABLE_BLOCKS))
    whole = (side for side in (most, most - 1) if math.gcd(*shape) % side == 0)
    return max(next(whole, most), least)


def _side(shape: tuple[int, int], blocks: float) -> int:
    return min(max(int(math.sqrt(math.prod(shape) / blocks)), 2), _LONGEST_SIDE)


def block_centres(pixels: int, side: int) -> NDArray[np.int64]:
    """The middle pixel of each block along one axis."""
    return np.arange(0, pixels, side) + _lengths(pixels, side) // 2


def _lengths(pixels: int, side: int) -> NDArray[np.int64]:
    return np.minimum(side, pixels - np.arange(0, pixels, side))


@kernel()
def _levels(picture: Array, scale: ErrorScale, veil: Array | None) -> Array:
    """As uint16, with the `_white` of that type."""
    light = decode(picture)
    if veil is None:
        light = jnp.maximum(light, 0)
    else:
        brightest = jnp.maximum(jnp.maximum(light[..., 0], light[..., 1]), light[..., 2])
        light = jnp.maximum(light, (veil * jnp.maximum(brightest, 0))[..., None])
    return rounded(jnp.minimum(_FINE_WHITE * scale.rough_level(light), 2**16 - 1)).astype(
        jnp.uint16
    )


def _white(levels: Array) -> int:
    return 255 if levels.dtype == jnp.uint8 else _FINE_WHITE


@kernel("side")
def _padded(levels: Array, side: int) -> Array:
    height, width, _ = levels.shape
    return jnp.pad(levels.reshape(height, -1), ((0, -height % side), (0, 3 * (-width % side))))


def _rows(levels: Array, side: int) -> tuple[Array, ...]:
    """Each row of the blocks, as (down, subpixels). XLA would reduce over them badly."""
    return jnp.unstack(levels.reshape(len(levels) // side, side, -1), axis=1)


@kernel(serial=True)
def _peak(columns: Array) -> tuple[Array, Array]:
    """Each block's level, and for each column of subpixels 64 over its greatest number."""
    columns = columns.reshape(-1, *columns.shape[2:])
    peak = reduce(jnp.maximum, jnp.unstack(columns)).astype(jnp.float32)
    return peak / _white(columns), jnp.repeat(64 / jnp.maximum(peak, 1e-6), len(columns), axis=1)


@kernel("side")
def _empty(optics: Optics, scale: ErrorScale, brightness: float, side: int) -> Histograms:
    ys, xs = (jnp.asarray(block_centres(pixels, side)) for pixels in optics.spread.shape)
    tall, wide = (jnp.asarray(_lengths(pixels, side)) for pixels in optics.spread.shape)
    spread, leakage = optics.spread.at(ys, xs), optics.leakage_at(ys, xs)
    # The dark bins reach as high as any block can leak.
    most_leaked = (leakage * spread.diffuse(jnp.ones(spread.grid))).max() / brightness
    dark_step = jnp.maximum(scale.level(most_leaked) / (DARK_LEVELS - 0.5), 1 / 255)
    none = jnp.zeros((len(BRIGHT_LEVELS), *spread.shape))
    dark = none[:DARK_LEVELS].at[0].add(3 * (jnp.outer(tall, wide) - side**2))
    area = jnp.outer(tall, wide) / math.prod(optics.spread.shape)
    return Histograms(
        none[0], none, dark, dark_step, spread, leakage, scale, jnp.asarray(brightness), area
    )


@kernel()
def _tallies(levels: Array, per_level: Array, dark_step: Array) -> tuple[Array, Array]:
    """(down, subpixels) bright and dark counts of each column of a block."""
    rows = _rows(levels, len(levels) // len(per_level))
    bright = _tally([jnp.sqrt(jnp.maximum(64 - row * per_level, 0)) for row in rows])
    return bright, _tally([row * (1 / (_white(levels) * dark_step)) for row in rows])


def _tally(places: list[Array]) -> Array:
    """Words whose fields of four bits count the places that round to 0, 1, 2 and so on.

    A scatter would take the subpixels one at a time, where this is a vector sum. A place beyond
    the last field is shifted out of the word.
    """
    shifts = [4 * rounded(place) for place in places]
    words = [jnp.left_shift(jnp.uint32(1), shift.astype(jnp.uint32)) for shift in shifts]
    return sum(words[1:], words[0])


@kernel("side")
def _by_third(tallies: tuple[Array, Array], side: int) -> list[list[Array]]:
    """The even and the odd fields, each widened to a byte and summed over a third of a block."""
    thirds = [jnp.unstack(words.reshape(len(words), -1, side), axis=2) for words in tallies]
    return [
        [
            reduce(jnp.add, [column >> shift & _EVEN_FIELDS for column in columns])
            for shift in (0, 4)
        ]
        for columns in thirds
    ]


@kernel(serial=True)
def _counted(
    bright_thirds: list[Array], dark_thirds: list[Array], padding: Array, share: float
) -> tuple[Array, Array]:
    bright, dark = _totals(bright_thirds, len(BRIGHT_LEVELS)), _totals(dark_thirds, DARK_LEVELS)
    return bright * share, (dark + padding) * share


def _totals(thirds: list[Array], bins: int) -> Array:
    """(bins, down, across) counts of each block."""
    place = jnp.arange(bins, dtype=jnp.uint32)[:, None, None]
    even, odd = ([words[None, :, first::3] for first in range(3)] for words in thirds)
    counts = [
        jnp.where(place % 2 == 0, *pair) >> 8 * (place // 2) & 255
        for pair in zip(even, odd, strict=True)
    ]
    return reduce(jnp.add, counts).astype(jnp.int32).astype(jnp.float32)

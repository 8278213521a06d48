"""The convex problem of Burini 2013, Eq. 2.36 to 2.45, and how a picture is reduced to it.

For a target y with the weight w, in the light b, the panel leaves the error

    λ = max(w (leakage b - y), w (y - b), 0)

The cost is the mean of λ or of λ², plus `power` times the LEDs' mean drive.
"""

from functools import partial
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.srgb import decode
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.model.spreads.spread import Spread


class Errors(NamedTuple):
    """λ = max(leak_slope b - leak_offset, clip_offset - clip_slope b, 0).

    Each is (terms, down, across): the terms at one place share its light b.
    """

    leak_slope: Array
    leak_offset: Array
    clip_slope: Array
    clip_offset: Array

    def signed(self, light: Array) -> tuple[Array, Array]:
        """Leakage and clipping in (down, across) light; negative where there is none."""
        return (
            self.leak_slope * light[None] - self.leak_offset,
            self.clip_offset - self.clip_slope * light[None],
        )

    def at(self, light: Array) -> Array:
        return jnp.maximum(jnp.maximum(*self.signed(light)), 0)

    def only(self, kept: Array) -> "Errors":
        """The other terms become 0 in any light."""
        return Errors(*(jnp.where(kept, part, 0) for part in self))


class Costs(NamedTuple):
    """Minimise the sum of λ or λ², plus `power` times the mean drive, which is at most `cap`."""

    squared: bool | Array
    power: float | Array
    cap: float | Array


class Reduction(NamedTuple):
    downscale: int
    """The side of the squares that are averaged into one pixel."""
    block: int
    """The side of the squares of those pixels that share one light (Eq. 2.42, 2.43)."""
    subpixels: Literal["all", "min-max"]
    """Three terms for a pixel (Eq. 2.41), or one (Eq. 2.45)."""

    def terms(self, shape: tuple[int, int]) -> int:
        """How many a picture of this height and width has."""
        height, width = (-(-pixels // self.downscale) for pixels in shape)
        return height * width * (3 if self.subpixels == "all" else 1)


@partial(jax.jit, static_argnames="reduction")
def pose(
    picture: Array,
    optics: Optics,
    scale: ErrorScale,
    brightness: Array,
    perceptual: Array,
    reduction: Reduction,
) -> tuple[Spread, Errors]:
    """The spread to the places that are kept, and their errors in hundredths of white."""
    downscale, block, subpixels = reduction
    light = jnp.moveaxis(jnp.maximum(decode(picture), 0), -1, 0)
    target = _squares(light, downscale, "edge").mean(axis=1)
    darkest = brightest = target
    if subpixels == "min-max":
        darkest, brightest = target.min(axis=0)[None], target.max(axis=0)[None]
    leak_weight, clip_weight = (
        100 * jnp.where(perceptual, scale.slope(values), 1) for values in (darkest, brightest)
    )
    parts = leak_weight, leak_weight * darkest, clip_weight, clip_weight * brightest
    ys, xs = (_middles(pixels, downscale * block) for pixels in picture.shape[:2])
    leak_slope, leak_offset, clip_slope, clip_offset = (
        _squares(part, block, "constant").reshape(-1, len(ys), len(xs)) for part in parts
    )
    leakage = jnp.broadcast_to(optics.leakage_at(ys, xs), leak_slope.shape)
    errors = Errors(
        leak_slope * leakage / brightness, leak_offset, clip_slope / brightness, clip_offset
    )
    return optics.spread.at(ys, xs), errors


def _squares(planes: Array, side: int, padding: str) -> Array:
    """(n, height, width) as (n, side * side, down, across), padded to whole squares."""
    count, height, width = planes.shape
    padded = jnp.pad(planes, ((0, 0), (0, -height % side), (0, -width % side)), padding)
    down, across = padded.shape[1] // side, padded.shape[2] // side
    squares = padded.reshape(count, down, side, across, side).transpose(0, 2, 4, 1, 3)
    return squares.reshape(count, side * side, down, across)


def _middles(pixels: int, side: int) -> Array:
    first = np.arange(0, pixels, side)
    return jnp.asarray(first + np.minimum(side, pixels - first) // 2)

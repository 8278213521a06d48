"""The histogram of each zone, and the statistics that the rules read from it.

A level runs from 0 to 1 in 255 steps along the display's `ErrorScale`, and 1 is all the light that
the backlight has at that pixel. On an even SDR display at brightness 1, it is the sRGB code / 255.
"""

from functools import partial
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.colour.error_scale import ErrorScale
from lumastack_solvers.colour.srgb import target_light
from lumastack_solvers.methods.local_dimming.rules.zones import Zones
from lumastack_solvers.model.optics import Optics
from lumastack_solvers.xla.planes import dot, product

Counted = Literal["max", "luma", "subpixels"]
"""Each pixel's greatest subpixel, its luma, or all three subpixels."""

TOP = 255
LEVELS = np.arange(TOP + 1, dtype=np.float32) / TOP
_LUMA = (0.2126, 0.7152, 0.0722)  # ITU-R BT.709


class Census(NamedTuple):
    counts: Array
    """(zones, 256) at each of `LEVELS`. No zone is empty."""
    leakage: Array
    """(zones,) at each one's centre."""
    scale: ErrorScale

    def whole(self) -> "Census":
        """The picture as one zone."""
        return Census(self.counts.sum(axis=0)[None], self.leakage.mean()[None], self.scale)

    def shares(self) -> Array:
        """(zones, 256) counts that sum to 1."""
        return self.counts / self.counts.sum(axis=1, keepdims=True)

    def average(self, values: Array) -> Array:
        """(zones,) mean of (1 or zones, 256) values, one for each level."""
        return (self.shares() * values).sum(axis=1)

    def mean(self) -> Array:
        return self.average(jnp.asarray(LEVELS[None]))

    def peak(self) -> Array:
        return jnp.where(self.counts > 0, LEVELS[None], 0).max(axis=1)

    def cumulative(self) -> Array:
        """(zones, 256) share at or below each level."""
        running = self.counts.cumsum(axis=1)
        # A division may be done by a reciprocal, which can leave the whole just short of 1.
        return jnp.where(running == running[:, -1:], 1, running / running[:, -1:])

    def clipping(self) -> Array:
        """(zones, 256) mean squared clipping error under an even backlight of each level."""
        levels = jnp.asarray(LEVELS)
        return product(self.shares(), jnp.maximum(levels[:, None] - levels[None], 0) ** 2)

    def leaking(self) -> Array:
        """(zones, 256) mean squared leakage error under an even backlight of each level."""
        levels = jnp.asarray(LEVELS[None])
        floor = self.scale.level(self.leakage[:, None] * self.scale.light(levels))
        # The sum of (floor - level) ** 2 over the levels under the floor, from their moments.
        moments = jnp.stack([self.shares() * levels**order for order in range(3)]).cumsum(axis=2)
        under = jnp.take_along_axis(moments, (floor * TOP).astype(jnp.int32)[None], 2, mode="clip")
        return jnp.maximum(floor**2 * under[0] - 2 * floor * under[1] + under[2], 0)


def lowest_level(allowed: Array) -> Array:
    """The first level at which a (..., 256) condition holds, if it then holds for all above."""
    return jnp.minimum((~allowed).sum(axis=-1), TOP) / TOP


@partial(jax.jit, static_argnames="counted")
def take_census(
    picture: Array,
    optics: Optics,
    scale: ErrorScale,
    brightness: Array,
    zones: Zones,
    counted: Counted,
) -> Census:
    full = jnp.maximum(optics.spread.diffuse(jnp.ones(optics.spread.grid)), 1e-9)
    planes = target_light(picture)
    if counted == "max":
        planes = [jnp.maximum(jnp.maximum(planes[0], planes[1]), planes[2])]
    planes = [scale.level(jnp.clip(light * brightness / full, 0, 1)) for light in planes]
    if counted == "luma":
        planes = [dot(_LUMA, planes)]
    bins = jnp.stack([(level.ravel() * TOP + 0.5).astype(jnp.int32) for level in planes])
    each = jnp.arange(len(zones.centres))[None]
    counts = jnp.zeros((each.size, TOP + 1), jnp.int32).at[zones.owners.reshape(1, -1), bins].add(1)
    # A zone that holds no pixel's centre takes the pixel in front of its LED.
    counts = counts.at[each, bins[:, zones.centres]].add(counts.sum(axis=1)[None] == 0)
    leakage = jnp.broadcast_to(optics.leakage, full.shape).ravel()[zones.centres]
    return Census(counts, leakage, scale)

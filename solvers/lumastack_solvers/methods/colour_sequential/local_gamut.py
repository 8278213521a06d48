"""Local primary desaturation: for each segment, a small triangle around the colours near it.

A colour is held as its *parts*: the duty of each LED colour that shows it, times that LED's
X + 15 Y + 3 Z. Divided by their sum, they are barycentric coordinates in CIE 1976 u'v'.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from lumastack_solvers.colour.srgb import RGB_TO_XYZ
from lumastack_solvers.methods.shared.segments import Grid, members, segment_mean, segment_min
from lumastack_solvers.xla.planes import Planes, dot, stack

_UV_DENOMINATOR = (np.array([1, 15, 3]) @ RGB_TO_XYZ).astype(np.float32)
# Light of one 8-bit code at black. The hue of a pixel hardly brighter than this is noise.
_NOISE = 3e-4
# A triangle much smaller than this counts as one colour, which the fields share evenly.
_LEAST_SIZE = 3e-3
_NO_LIGHT = 1e-12


class LocalGamut(NamedTuple):
    """Triangles whose sides are parallel to those of the LEDs' own."""

    floor: Array
    """(3, rows, columns) the least barycentric coordinate of each LED colour in the triangle."""
    weights: Array
    """(3,) parts for one unit of each LED colour's duty."""

    @property
    def size(self) -> Array:
        """(rows, columns) length of a side over the LEDs' own; its square is the coverage."""
        return jnp.maximum(1 - self.floor.sum(axis=0), 0)

    def drive(self, levels: Array) -> Array:
        """(fields, rows, columns) summed parts to (fields, colours, rows, columns) duty."""
        corners = self.floor + jnp.eye(3)[:, :, None, None] * self.size
        return levels[:, None] * corners / self.weights[:, None, None]

    def levels(self, drive: Array) -> Array:
        """The inverse of `drive`."""
        return dot(self.weights, drive.swapaxes(0, 1))

    def split(self, duty: Planes) -> list[Array]:
        """The level of each corner that makes a colour; one outside the triangle meets its edge."""
        parts = [weight * plane for weight, plane in zip(self.weights, duty, strict=True)]
        total = parts[0] + parts[1] + parts[2]
        above = [
            jnp.maximum(part - floor * total, 0) + (_LEAST_SIZE / 3) * total
            for part, floor in zip(parts, self.floor, strict=True)
        ]
        scale = total / (above[0] + above[1] + above[2] + _NO_LIGHT)
        return [scale * part for part in above]


def enclose(duty: Array, led_light: Array, grid: Grid, prefilter: Array) -> LocalGamut:
    """The least triangles that hold the (3, height, width) colours of every nine segments."""
    weights = dot(_UV_DENOMINATOR.tolist(), led_light)
    weights = weights / weights.sum()
    parts = weights[:, None, None] * jnp.where(prefilter, _blur(duty), duty)
    parts = jax.lax.optimization_barrier(parts)
    total = parts[0] + parts[1] + parts[2]
    least = segment_min((parts + _NOISE / 3) / (total + _NO_LIGHT), grid)
    # The allowance for noise must not carry a side past the mean colour.
    mean = around(segment_mean(parts, grid)).sum(axis=0) + _NO_LIGHT * weights[:, None, None]
    return LocalGamut(jnp.minimum(around(least).min(axis=0), mean / mean.sum(axis=0)), weights)


def dimmed_drive(gamut: LocalGamut, duty: Array) -> Array:
    """(fields, colours, rows, columns) duty: each field as dim as its nine segments allow."""
    rows, columns = grid = gamut.floor.shape[1:]
    down, across = (members(*axis).T for axis in zip(duty.shape[1:], grid, strict=True))
    tiles = duty[:, down][..., across].swapaxes(2, 3).reshape(3, -1, rows, columns)
    tiles = jnp.pad(tiles, ((0, 0), (0, 0), (1, 1), (1, 1)))

    def include(neighbour: Array, levels: Array) -> Array:
        start = (0, 0, neighbour // 3, neighbour % 3)
        colours = jax.lax.dynamic_slice(tiles, start, (*tiles.shape[:2], rows, columns))
        return jnp.maximum(levels, stack(gamut.split(colours)).max(axis=1))

    drive = gamut.drive(jax.lax.fori_loop(0, 9, include, jnp.zeros_like(gamut.floor)))
    return drive / jnp.maximum(drive.max(axis=1, keepdims=True), 1)


def around(values: Array) -> Array:
    """(..., rows, columns) to (9, ..., rows, columns): each place and its eight neighbours."""
    return jnp.stack(_neighbours(values))


def _blur(planes: Array) -> Array:
    return reduce(jnp.add, _neighbours(planes)) / 9


def _neighbours(values: Array) -> list[Array]:
    rows, columns = values.shape[-2:]
    padded = jnp.pad(values, [(0, 0)] * (values.ndim - 2) + [(1, 1), (1, 1)], mode="edge")
    return [padded[..., y : y + rows, x : x + columns] for y in range(3) for x in range(3)]

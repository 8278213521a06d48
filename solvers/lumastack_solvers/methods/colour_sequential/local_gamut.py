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
from lumastack_solvers.methods.colour_sequential.bands import Bands
from lumastack_solvers.methods.shared.segments import Grid, members, segment_mean, segment_min
from lumastack_solvers.xla.approximate import rounded
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.packing import pack, unpack_grey
from lumastack_solvers.xla.planes import Planes, dot

_UV_DENOMINATOR = (np.array([1, 15, 3]) @ RGB_TO_XYZ).astype(np.float32)
# Light of one 8-bit code at black. The hue of a pixel hardly brighter than this is noise.
_NOISE = 3e-4
# A triangle much smaller than this counts as one colour, which the fields share evenly.
_LEAST_SIZE = 3e-3
_NO_LIGHT = 1e-12
_STEPS = 2**16 - 1  # of a barycentric coordinate, so that one loop can pack all three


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
    """`enclose_bands` for (3, height, width) duty."""
    given = Bands.of_duty(duty, grid[0]), led_light, grid
    gamut: LocalGamut = jax.lax.cond(
        prefilter, lambda: enclose_bands(*given, True), lambda: enclose_bands(*given, False)
    )
    return gamut


def enclose_bands(
    bands: Bands, led_light: Array, grid: Grid, blur: bool, margin: float = 0.0
) -> LocalGamut:
    """The least triangles that hold the colours of every nine segments, widened by `margin`."""
    width = bands.duty[0].shape[-1]
    parts = [bands]
    if blur and width > 1:
        left, right = _edges(bands)
        parts = [left, bands, right] if width > 2 else [left, right]
    least = [_least(part, led_light, blur and width > 1) for part in parts]
    return _triangles(least, _means(bands), led_light, grid, margin)


def demanding_pixels(gamut: LocalGamut, bands: Bands) -> Array:
    """A small picture's duty, which asks about as much of `dimmed_drive` as the whole one does.

    Each part of a segment gives its brightest pixel, and those that lie furthest towards the
    corners of its own triangle. A neighbour's triangle seldom lies far from that one.
    """
    ranks = _ranks(bands, _floors(gamut, bands), gamut.weights)
    return bands.winners(ranks, gamut.floor.shape[-1])


def dimmed_drive(gamut: LocalGamut, duty: Array) -> Array:
    """(fields, colours, rows, columns) duty: each field as dim as its nine segments allow."""
    rows, columns = grid = gamut.floor.shape[1:]
    down, across = (members(*axis).T for axis in zip(duty.shape[1:], grid, strict=True))
    tiles = duty[:, down][..., across].swapaxes(2, 3).reshape(3, -1, rows, columns)
    by_field = zip(*map(gamut.split, _neighbours(tiles)), strict=True)
    drive = gamut.drive(jnp.stack([reduce(jnp.maximum, each).max(axis=0) for each in by_field]))
    return drive / jnp.maximum(drive.max(axis=1, keepdims=True), 1)


def around(values: Array) -> Array:
    """(..., rows, columns) to (9, ..., rows, columns): each place and its eight neighbours."""
    return jnp.stack(_neighbours(values))


@kernel()
def _floors(gamut: LocalGamut, bands: Bands) -> Array:
    """(bands, 4, width) share of the total to take from each part, and -1 for the total itself."""
    floors = jnp.concatenate([gamut.floor - _LEAST_SIZE / 3, -jnp.ones_like(gamut.floor[:1])])
    return bands.at_columns(floors).swapaxes(0, 1)


@kernel()
def _ranks(bands: Bands, floors: Array, weights: Array) -> Array:
    """In one loop, which takes all four demands of a band while that is in the cache."""
    gains = [
        weight * (own - floors)
        for weight, own in zip(weights, jnp.eye(3, 4)[:, None, :, None], strict=True)
    ]
    return bands.ranks(lambda duty: jnp.maximum(dot(gains, [p[:, None] for p in duty]), 0))


@kernel()
def _means(bands: Bands) -> list[Array]:
    return bands.means(list)


@kernel()
def _edges(bands: Bands) -> tuple[Bands, Bands]:
    """The first and the last column, each between its neighbours. Beyond the edge it repeats."""
    left, right = ([p[..., np.array(x)] for p in bands.duty] for x in ((0, 0, 1), (-2, -1, -1)))
    return Bands(left), Bands(right)


@kernel("blur")
def _least(bands: Bands, led_light: Array, blur: bool) -> list[Array]:
    """(bands, width) least barycentric coordinates, packed. A blur loses the outer two columns."""
    weights = _weights(led_light)

    def coordinates(duty: Planes) -> list[Array]:
        parts = [weight * plane for weight, plane in zip(weights, duty, strict=True)]
        inverse = 1 / (parts[0] + parts[1] + parts[2] + _NO_LIGHT)
        return [(part + _NOISE / 3) * inverse for part in parts]

    rows = zip(*map(_blur, bands.duty), strict=True) if blur else bands.rows()
    by_colour = zip(*map(coordinates, rows), strict=True)
    least = [jnp.minimum(reduce(jnp.minimum, planes), 1) for planes in by_colour]
    return pack([rounded(plane * _STEPS).astype(jnp.uint16) for plane in least])


@kernel("grid")
def _triangles(
    parts: list[list[Array]], duty: list[Array], led_light: Array, grid: Grid, margin: float
) -> LocalGamut:
    planes = [unpack_grey(words, 3, 16, len(duty[0]))[:, 0, :, :, 0] for words in parts]
    least = jnp.concatenate(planes, axis=-1).astype(jnp.float32)
    weights = _weights(led_light)
    floor = around(segment_min(least, grid)).min(axis=0) / _STEPS
    # The allowance for noise must not carry a side past the mean colour.
    mean = around(jnp.stack([segment_mean(plane, grid) for plane in duty])).sum(axis=0) + _NO_LIGHT
    mean *= weights[:, None, None]
    return LocalGamut((1 - margin) * jnp.minimum(floor, mean / mean.sum(axis=0)), weights)


def _weights(led_light: Array) -> Array:
    weights = dot(_UV_DENOMINATOR.tolist(), led_light)
    return weights / weights.sum()


def _blur(plane: Array) -> list[Array]:
    """Each row's (bands, width - 2) means of 3 x 3 pixels, from one plane of `Bands`."""
    sums = [row[:, :-2] + row[:, 1:-1] + row[:, 2:] for row in jnp.unstack(plane, axis=1)]
    return [(sums[y] + sums[y + 1] + sums[y + 2]) * (1 / 9) for y in range(len(sums) - 2)]


def _neighbours(values: Array) -> list[Array]:
    rows, columns = values.shape[-2:]
    padded = jnp.pad(values, [(0, 0)] * (values.ndim - 2) + [(1, 1), (1, 1)], mode="edge")
    return [padded[..., y : y + rows, x : x + columns] for y in range(3) for x in range(3)]

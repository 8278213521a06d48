"""The picture in bands of rows, from which the LEDs' statistics take one quick pass each.

XLA vectorises a reduction over a segment badly. So each band is first reduced to one row, in a loop
that runs along it, and only that small picture is reduced by segment. Every pixel counts, which
sampling would not ensure for a star or a thin line.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from lumastack_solvers.colour.srgb import target_light
from lumastack_solvers.methods.shared.segments import at_pixels, members
from lumastack_solvers.xla.approximate import look_up
from lumastack_solvers.xla.kernel import kernel
from lumastack_solvers.xla.planes import dot

_MOST_ROWS = 16  # of a band, whose loop is unrolled
_PLACE_MASK = _MOST_ROWS**2 - 1

Measure = Callable[[list[Array]], Sequence[Array]]
"""From the duty of one row of every band, as three (bands, width) planes, to other such planes."""


class Bands(NamedTuple):
    """The duty that would show a picture. Each row of cells has the same number of bands."""

    duty: list[Array]
    """For each LED colour, (bands, rows + 2, width): a band with the rows above and below it."""

    @classmethod
    def of(cls, picture: Array, to_duty: Array, brightness: float, cells: int) -> "Bands":
        """For `cells` rows of cells. `to_duty` is a (3, 3) matrix, or the diagonal of one."""
        return cls(_duty(_in_bands(picture, cells), to_duty, brightness))

    @classmethod
    def of_duty(cls, duty: Array, cells: int) -> "Bands":
        """From (3, height, width) duty."""
        return cls([_in_bands(plane, cells) for plane in duty])

    def inside(self) -> list[Array]:
        """For each LED colour, the (bands, rows, width) duty of the bands' own rows."""
        return [plane[:, 1:-1] for plane in self.duty]

    def rows(self) -> list[list[Array]]:
        """For each row of a band, its three (bands, width) planes."""
        inside = range(1, self.duty[0].shape[1] - 1)
        return [[plane[:, row] for plane in self.duty] for row in inside]

    def reduced(self, join: Callable[[Array, Array], Array], measure: Measure) -> list[Array]:
        """Each plane of `measure`, joined down the bands to (bands, width)."""
        return [reduce(join, rows) for rows in zip(*map(measure, self.rows()), strict=True)]

    def means(self, measure: Measure) -> list[Array]:
        """The (bands, width) mean of each plane of `measure`."""
        return [total / len(self.rows()) for total in self.reduced(jnp.add, measure)]

    def at_columns(self, values: Array) -> Array:
        """(..., rows, columns) to (..., bands, width): in each place, its segment's value."""
        return at_pixels(values, self.duty[0].shape[::2])

    def ranks(self, measure: Callable[[list[Array]], Array]) -> Array:
        """The (bands, measures, width) greatest of a `measure` of 0 or more, for `winners`.

        Such floats sort as their bits do. The lowest bits give way to the pixel's row.
        """
        bits = (measure(duty).view(jnp.int32) & ~_PLACE_MASK for duty in self.rows())
        return reduce(jnp.maximum, [each | row * _MOST_ROWS for row, each in enumerate(bits)])

    def winners(self, ranks: Array, columns: int) -> Array:
        """The duty of the pixels with the greatest `ranks` in each run of each band.

        It is a small (3, height, width) picture, with as many `columns` of cells as the whole.
        """
        return _looked_up(self.duty, _places(ranks, self.duty[0].shape[1], columns))


def runs(pixels: int, cells: int) -> NDArray[np.int32]:
    """(runs, length) consecutive pixels along one axis, with as many runs in every cell.

    They cover each cell and stay inside it, so they overlap where they do not divide it.
    """
    first, last = members(pixels, cells)[:, [0, -1]].T
    sizes = last - first + 1
    count = -(-sizes.max() // min(sizes.min(), _MOST_ROWS))
    length = -(-sizes.max() // count)
    starts = first[:, None] + np.arange(count) * (sizes[:, None] - length) // max(count - 1, 1)
    return np.asarray(starts.reshape(-1, 1) + np.arange(length), np.int32)


def duty_planes(picture: Array, to_duty: Array, brightness: Array | float) -> list[Array]:
    """`wanted_duty` as three planes. With only a diagonal `to_duty`, each decodes one channel."""
    light, scaled = target_light(picture), to_duty * brightness
    return [
        jnp.maximum(dot(row, light) if row.ndim else row * own, 0)
        for row, own in zip(scaled, light, strict=True)
    ]


_duty = kernel()(duty_planes)


@kernel("rows", "cells")
def _places(ranks: Array, rows: int, cells: int) -> Array:
    """(bands * ranks, runs) index of each winner in a flattened plane with `rows` to a band."""
    bands, _, width = ranks.shape
    columns = runs(width, cells)
    in_runs = ranks.at[..., columns].get(mode="promise_in_bounds")
    best = (in_runs | jnp.arange(columns.shape[1])[None, None, None]).max(axis=-1)
    row, column = jnp.divmod(best & _PLACE_MASK, _MOST_ROWS)
    row += 1 + rows * jnp.arange(bands)[:, None, None]
    return (row * width + columns[None, None, :, 0] + column).reshape(-1, len(columns))


@kernel()
def _looked_up(planes: list[Array], places: Array) -> Array:
    return jnp.stack([look_up(plane.reshape(-1), places) for plane in planes])


@kernel("cells")
def _in_bands(image: Array, cells: int) -> Array:
    rows = runs(len(image), cells)
    rows = np.hstack([rows[:, :1] - 1, rows, rows[:, -1:] + 1]).clip(0, len(image) - 1)
    return look_up(image, jnp.asarray(rows))
